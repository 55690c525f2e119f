"""The stages from a scene to its predictions, for one map and one configuration."""

from collections import defaultdict
from dataclasses import replace
from time import perf_counter

import numpy as np

from reasonable_motion_ros.config import Config
from reasonable_motion_ros.domains import domains_for
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.graph.graph import Graph
from reasonable_motion_ros.modes import build_modes, constant_velocity
from reasonable_motion_ros.parameters import Parameters
from reasonable_motion_ros.prediction import Mode, Prediction, SolverStatistics
from reasonable_motion_ros.profiles.default import DefaultProfile
from reasonable_motion_ros.profiles.paper import PaperProfile
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.routing.book import RouteBook, RouteSet
from reasonable_motion_ros.routing.onward import Onward
from reasonable_motion_ros.routing.options import Options, gather
from reasonable_motion_ros.situation import Scene, Situation, locate

BATCH_TRACKS = 128  # enough to amortise NumPy's overhead, and few enough to stay in the CPU's cache
PREFETCH_S = (0.1, 0.4, 1.0)
NO_MODEL = "no stable model"
OVERLOAD = "overload: no time was left in this tick"

Solved = dict[int, list[RouteSet]]  # by a track's row


class Budget:
    """The time of one tick. At most half goes to new solves, so that known routes get the rest."""

    def __init__(self, seconds: float) -> None:
        self._solve_until_s = perf_counter() + seconds / 2
        self._end_s = perf_counter() + seconds
        self._has_solved = False

    def left_s(self) -> float:
        return self._end_s - perf_counter()

    def may_solve(self) -> bool:
        """The first always may, so that no track waits for ever."""
        allowed = not self._has_solved or perf_counter() < self._solve_until_s
        self._has_solved = True
        return allowed


class Pipeline:
    def __init__(
        self, graph: Graph | None, config: Config, rules: Rules, parameters: Parameters
    ) -> None:
        self.graph, self.config, self.rules, self.parameters = graph, config, rules, parameters
        self.domain_of = domains_for(graph, config)
        self.book = RouteBook(graph, config, rules)
        self.onward = Onward(graph, self.domain_of)
        self.profile = (
            PaperProfile(config)
            if config.profile == "paper"
            else DefaultProfile(graph, config, rules, parameters)
        )
        self._moving_s = 2e-4  # what `_move` has lately taken for a track

    def locate(self, scene: Scene) -> Situation:
        return locate(scene, self.graph, self.domain_of)

    def predict(
        self, situation: Situation, rows: list[int], budget: Budget
    ) -> tuple[dict[int, Prediction], list[int]]:
        """A prediction for each row, and the rows that the budget did not stretch to."""
        modes: dict[int, list[Mode]] = {}
        solved: Solved = {}
        taken = 0
        while taken < len(rows):
            count = int(min(BATCH_TRACKS, budget.left_s() / self._moving_s))
            if taken and count < min(8, len(rows) - taken):
                break
            batch = rows[taken : taken + max(count, 1)]
            taken += len(batch)
            routes = self.reason(situation, batch, budget)
            modes |= self._move(situation, routes)
            solved |= routes

        rest = [row for row in rows if row not in modes]
        reasons = [
            situation.reasons[row] or next((s.failure for s in solved[row] if s.failure), NO_MODEL)
            if row in solved
            else OVERLOAD
            for row in rest
        ]
        fallbacks = constant_velocity(
            situation, np.array(rest, dtype=int), reasons, self.config.times_s
        )
        modes |= {row: [mode] for row, mode in zip(rest, fallbacks, strict=True)}
        stamp, step_s = situation.scene.stamp, self.config.time_step_s
        predictions = {
            row: Prediction(track, stamp, step_s, modes[row], _total(solved.get(row, [])))
            for row, track in zip(rows, situation.filled_in(np.array(rows, dtype=int)), strict=True)
        }
        return predictions, [row for row in rest if row not in solved]

    def reason(self, situation: Situation, rows: list[int], budget: Budget) -> Solved:
        """The routes of these tracks, but for those that need a solve and have no time for it."""
        solved: Solved = {}
        for row, queries in zip(rows, self.profile.queries(situation, np.array(rows)), strict=True):
            known = [self.book.recall(query) for query in queries]
            if all(known) or budget.may_solve():
                solved[row] = [
                    found or self.book.solve(situation.domains[row], query)
                    for query, found in zip(queries, known, strict=True)
                ]
        return solved

    def prefetch(self, scene: Scene, budget: Budget) -> int:
        """Solve what the tracks will ask if they go on as they are. Returns how many solves."""
        solves = 0
        for ahead_s in PREFETCH_S if self.config.cache_mb else ():
            if budget.left_s() <= 0:
                break
            situation = self.locate(replace(scene, states=scene.states.after(ahead_s)))
            queries = self.profile.queries(situation, np.arange(len(scene.tracks)))
            for domain, own in zip(situation.domains, queries, strict=True):
                for query in own:
                    if budget.left_s() <= 0:
                        return solves
                    if self.book.recall(query) is None:
                        self.book.solve(domain, query)
                        solves += 1
        return solves

    def options(self, situation: Situation, solved: Solved) -> list[Options]:
        """These routes as arrays, for each domain."""
        by_domain: dict[Domain, list[tuple[int, RouteSet]]] = defaultdict(list)
        for row in sorted(solved):
            by_domain[situation.domains[row]] += [(row, s) for s in solved[row] if s.routes]
        return [gather(situation, answered) for answered in by_domain.values() if answered]

    def _move(self, situation: Situation, solved: Solved) -> dict[int, list[Mode]]:
        started_s = perf_counter()
        modes: dict[int, list[Mode]] = {}
        for options in self.options(situation, solved):
            if chosen := self.profile.choose(situation, options):
                modes |= build_modes(situation, options, chosen, self.config.times_s)
        # A small batch is mostly overhead, and counts as if it were a fair one.
        self._moving_s += 0.2 * (
            (perf_counter() - started_s) / max(len(solved), 32) - self._moving_s
        )
        return modes


def _total(sets: list[RouteSet]) -> SolverStatistics:
    if len(sets) == 1:
        return sets[0].statistics
    return SolverStatistics(*map(sum, zip(*(found.statistics for found in sets), strict=True)))

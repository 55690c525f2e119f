"""The stages from a scene to its predictions, for one map and one configuration."""

from collections import defaultdict
from dataclasses import replace
from math import ceil

import numpy as np

from reasonable_motion_ros.budget import Budget, Estimate
from reasonable_motion_ros.config import Config
from reasonable_motion_ros.domains import domains_for
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.graph.graph import Graph
from reasonable_motion_ros.modes import build_modes, constant_velocity
from reasonable_motion_ros.parameters import Parameters
from reasonable_motion_ros.prediction import Mode, Prediction, SolverStatistics
from reasonable_motion_ros.profiles.default import DefaultProfile
from reasonable_motion_ros.profiles.paper import PaperProfile
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.routing.book import RouteBook, RouteSet
from reasonable_motion_ros.routing.onward import Onward
from reasonable_motion_ros.routing.options import Options, gather
from reasonable_motion_ros.situation import Scene, Situation, locate

BATCH_TRACKS = 128  # enough to amortise NumPy's overhead, and few enough to stay in the CPU's cache
PREFETCH_S = (0.1, 0.5, 1.0)
OVERHEAD_TRACKS = 20  # a batch costs as much as this many tracks before it has any
NO_MODEL = "no stable model"
OVERLOAD = "overload: no time was left in this tick"

Solved = dict[int, list[RouteSet]]  # by a track's row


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
        self._solving, self._moving = Estimate(0.01), Estimate(3e-4)

    def locate(self, scene: Scene) -> Situation:
        return locate(scene, self.graph, self.domain_of)

    def predict(
        self, situation: Situation, rows: list[int], budget: Budget
    ) -> tuple[dict[int, Prediction], list[int]]:
        """A prediction for each row, and the rows that the budget did not stretch to."""
        modes: dict[int, list[Mode]] = {}
        solved = self.reason(situation, rows, budget)
        ready = list(solved)
        for first in range(0, len(ready), BATCH_TRACKS):
            batch = {row: solved[row] for row in ready[first : first + BATCH_TRACKS]}
            if first and budget.left_s() < self._moving_s(len(batch)) / 2:
                solved = {row: solved[row] for row in ready[:first]}
                break
            with self._moving.measuring(len(batch) + OVERHEAD_TRACKS):
                for options in self.options(situation, batch):
                    if chosen := self.profile.choose(situation, options):
                        modes |= build_modes(situation, options, chosen, self.config.times_s)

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
        """The routes of as many of these tracks as there is time to solve and then move, in order.

        Known routes come before new solves. But the first track is always answered, so that none
        waits for ever.
        """
        known: dict[int, tuple[list[Query], list[RouteSet | None]]] = {}
        ready = 0
        for row, queries in zip(
            rows, self.profile.queries(situation, np.array(rows, dtype=int)), strict=True
        ):
            if known and self._moving_s(ready + 1) > budget.left_s():
                break
            known[row] = queries, [self.book.recall(query) for query in queries]
            ready += all(known[row][1])
        solved: Solved = {}
        for row, (queries, found) in known.items():
            if not all(found):
                needed_s = self._solving.seconds * sum(not routes for routes in found)
                if row != rows[0] and needed_s + self._moving_s(ready + 1) > budget.left_s():
                    continue
                ready += 1
            solved[row] = [
                routes or self.book.recall(query) or self._solve(situation.domains[row], query)
                for query, routes in zip(queries, found, strict=True)
            ]
        return solved

    def _solve(self, domain: Domain, query: Query) -> RouteSet:
        with self._solving.measuring():
            return self.book.solve(domain, query)

    def _moving_s(self, tracks: int) -> float:
        return self._moving.seconds * (tracks + OVERHEAD_TRACKS * ceil(tracks / BATCH_TRACKS))

    def prefetch(self, scene: Scene, budget: Budget) -> int:
        """Solve what the tracks will ask if they go on as they are. Returns how many solves."""
        solves = 0
        for ahead_s in PREFETCH_S if self.config.cache_mb else ():
            if budget.left_s() < self._solving.seconds / 2:
                break
            situation = self.locate(replace(scene, states=scene.states.after(ahead_s)))
            queries = self.profile.queries(situation, np.arange(len(scene.tracks)))
            for domain, own in zip(situation.domains, queries, strict=True):
                for query in own:
                    if self.book.recall(query) is None:
                        if budget.left_s() < self._solving.seconds / 2:
                            return solves
                        self._solve(domain, query)
                        solves += 1
        return solves

    def options(self, situation: Situation, solved: Solved) -> list[Options]:
        """These routes as arrays, for each domain."""
        by_domain: dict[Domain, list[tuple[int, RouteSet]]] = defaultdict(list)
        for row in sorted(solved):
            by_domain[situation.domains[row]] += [(row, s) for s in solved[row] if s.routes]
        return [gather(situation, answered) for answered in by_domain.values() if answered]


def _total(sets: list[RouteSet]) -> SolverStatistics:
    if len(sets) == 1:
        return sets[0].statistics
    return SolverStatistics(*map(sum, zip(*(found.statistics for found in sets), strict=True)))

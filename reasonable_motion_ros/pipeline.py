"""The stages from a scene to its predictions, for one map and one configuration."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import filterfalse
from math import ceil, inf

import numpy as np

from reasonable_motion_ros.core.budget import Budget, Estimate
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.core.prediction import Mode, Prediction, SolverStatistics
from reasonable_motion_ros.domains import domains_for
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.situation import Situation, locate
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.motion.extrapolation import Extrapolator
from reasonable_motion_ros.profiles.default import DefaultProfile
from reasonable_motion_ros.profiles.paper import PaperProfile
from reasonable_motion_ros.ranking.fitted import Parameters
from reasonable_motion_ros.ranking.modes import build_modes, constant_velocity
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.routes.batch import RouteBatch, gather
from reasonable_motion_ros.routes.book import RouteBook, RouteSet
from reasonable_motion_ros.tracks.scene import Scene

BATCH_TRACKS = 128  # enough to amortise NumPy's overhead, and few enough to stay in the CPU's cache
LOCATING_SHARE = 0.2  # of the time that moving the same tracks takes
FORESIGHT_S = (0.1, 0.8)  # the next tick, and far enough to even out the load
OVERHEAD_TRACKS = 20  # a batch costs as much as this many tracks before it has any
NO_MODEL = "no stable model"
OVERLOAD = "overload: no time was left in this tick"

Asked = dict[int, list[Query]]  # by a track's row
Solved = dict[int, list[RouteSet]]  # likewise
Wanted = dict[Domain, list[Query]]  # distinct, the most urgent first


class Pipeline:
    def __init__(
        self, graph: Graph | None, config: Config, rules: Rules, parameters: Parameters
    ) -> None:
        if not isinstance(graph, Graph | None):
            raise InputError(
                f"a predictor takes a graph from load_map, not a {type(graph).__name__}"
            )
        self.graph, self.config, self.rules, self.parameters = graph, config, rules, parameters
        self.domain_of = domains_for(graph, config)
        self.book = RouteBook(graph, config, rules)
        self.onward = Extrapolator(graph, self.domain_of)
        self.profile = (
            PaperProfile(config)
            if config.profile == "paper"
            else DefaultProfile(graph, config, rules, parameters)
        )
        self._moving = Estimate(2e-4)

    def locate(self, scene: Scene) -> Situation:
        return locate(scene, self.graph, self.domain_of)

    def predict(
        self, situation: Situation, rows: list[int], budget: Budget, solving: Budget | None = None
    ) -> tuple[dict[int, Prediction], list[int]]:
        """A prediction for each row, and the rows that the budget did not stretch to."""
        modes: dict[int, list[Mode]] = {}
        solved = self.reason(situation, rows, budget, solving)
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
        if rest:
            fallbacks = constant_velocity(situation, np.array(rest), reasons, self.config.times_s)
            modes |= {row: [mode] for row, mode in zip(rest, fallbacks, strict=True)}
        stamp, step_s = situation.scene.stamp, self.config.time_step_s
        predictions = {
            row: Prediction(track, stamp, step_s, modes[row], _total(solved.get(row, [])))
            for row, track in zip(rows, situation.filled_in(np.array(rows, dtype=int)), strict=True)
        }
        return predictions, [row for row in rest if row not in solved]

    def reason(
        self, situation: Situation, rows: list[int], budget: Budget, solving: Budget | None = None
    ) -> Solved:
        """The routes of as many of these tracks as there is time to solve and then move, in order.

        Known routes come before new solves, which must also leave the work done within `solving`.
        Without that limit the first track is always answered, so that none waits for ever.
        """
        asked: Asked = {}
        known: dict[Query, RouteSet | None] = {}
        ready, left_s = 0, budget.left_s()
        for row, queries in self._queries(situation, rows).items():
            if asked and self._moving_s(ready + 1) > left_s:
                break
            asked[row], found = queries, list(map(self.book.recall, queries))
            known.update(zip(queries, found, strict=True))
            ready += all(found)
        if ready < len(asked):
            if solving is None:
                self._solve(situation, {rows[0]: asked[rows[0]]}, known, Budget(inf))
            spare_s = (solving or budget).left_s() - self._moving_s(ready + 1)
            self._solve(situation, asked, known, Budget(spare_s))
        solved = {row: [s for query in own if (s := known[query])] for row, own in asked.items()}
        return {row: found for row, found in solved.items() if len(found) == len(asked[row])}

    def foresee(
        self, situation: Situation, waiting: list[int], enough: int, budget: Budget
    ) -> Wanted:
        """The unsolved queries of the waiting tracks, then of all if they go on as they are."""
        scene, rows = situation.scene, list(range(len(situation.states)))
        asked = self._queries(situation, waiting[:BATCH_TRACKS])
        wanted = _unknown(situation, asked, self.book.recall)
        for ahead_s in FORESIGHT_S if rows else ():
            has_time = budget.left_s() > self._moving_s(len(rows)) * LOCATING_SHARE
            if has_time and sum(map(len, wanted.values())) < enough:
                later = self.locate(replace(scene, states=scene.states.after(ahead_s)))
                for domain, own in _unknown(
                    later, self._queries(later, rows), self.book.recall
                ).items():
                    wanted[domain] = list(dict.fromkeys(wanted.get(domain, []) + own))
        return wanted

    def _queries(self, situation: Situation, rows: list[int]) -> Asked:
        queries = self.profile.queries(situation, np.array(rows, dtype=int))
        return dict(zip(rows, queries, strict=True))

    def _solve(
        self,
        situation: Situation,
        asked: Asked,
        known: dict[Query, RouteSet | None],
        budget: Budget,
    ) -> None:
        """Add to what is known, as far as there is time."""
        for domain, queries in _unknown(situation, asked, known.get).items():
            answers = self.book.solve(domain, queries, budget)
            self.book.adopt(answers)
            known |= answers

    def _moving_s(self, tracks: int) -> float:
        return self._moving.seconds * (tracks + OVERHEAD_TRACKS * ceil(tracks / BATCH_TRACKS))

    def options(self, situation: Situation, solved: Solved) -> list[RouteBatch]:
        """These routes as arrays, for each domain."""
        by_domain: dict[Domain, list[tuple[int, RouteSet]]] = defaultdict(list)
        for row in sorted(solved):
            by_domain[situation.domains[row]] += [(row, s) for s in solved[row] if s.routes]
        return [gather(situation, answered) for answered in by_domain.values() if answered]


def _unknown(
    situation: Situation, asked: Asked, recall: Callable[[Query], RouteSet | None]
) -> Wanted:
    unknown: dict[Domain, dict[Query, None]] = defaultdict(dict)
    for row, queries in asked.items():
        for query in filterfalse(recall, queries):
            unknown[situation.domains[row]][query] = None
    return {domain: list(queries) for domain, queries in unknown.items()}


def _total(sets: list[RouteSet]) -> SolverStatistics:
    if len(sets) == 1:
        return sets[0].statistics
    return SolverStatistics(*map(sum, zip(*(found.statistics for found in sets), strict=True)))

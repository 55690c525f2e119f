"""The stages from a scene to its predictions, for one map and one configuration."""

from time import perf_counter

import numpy as np

from reasonable_motion_ros.config import Config
from reasonable_motion_ros.domains.driving import Driving
from reasonable_motion_ros.graph.graph import Graph
from reasonable_motion_ros.modes import build_modes, constant_velocity
from reasonable_motion_ros.prediction import Mode, Prediction, SolverStatistics
from reasonable_motion_ros.profiles.paper import PaperProfile
from reasonable_motion_ros.routing.book import RouteBook, RouteSet
from reasonable_motion_ros.routing.onward import Onward
from reasonable_motion_ros.routing.options import gather
from reasonable_motion_ros.scene import KINDS
from reasonable_motion_ros.situation import Scene, Situation, locate

BATCH_TRACKS = 128  # enough to amortise NumPy's overhead, and few enough to stay in the CPU's cache
OVERLOAD = "overload: no time was left in this tick"


class Pipeline:
    def __init__(self, graph: Graph | None, config: Config) -> None:
        self.graph, self.config = graph, config
        self.domain_of = dict.fromkeys(KINDS, Driving(config))
        self.book = RouteBook(graph, config)
        self.profile = PaperProfile(config)
        self.onward = Onward(graph, self.domain_of)
        self._moving_s = 3e-4  # what `_move` has lately taken for one track

    def locate(self, scene: Scene) -> Situation:
        return locate(scene, self.graph, self.domain_of)

    def predict(
        self, situation: Situation, rows: list[int], deadline_s: float
    ) -> tuple[dict[int, Prediction], list[int]]:
        """A prediction for each row, and the rows that were left over at the deadline."""
        modes: dict[int, list[Mode]] = {}
        solved: dict[int, list[RouteSet]] = {}
        for first in range(0, len(rows), BATCH_TRACKS):
            batch = self._reason(
                situation, rows[first : first + BATCH_TRACKS], deadline_s, not first
            )
            modes |= self._move(situation, batch)
            solved |= batch

        rest = [row for row in rows if row not in modes]
        reasons = [
            situation.reasons[row] or "no stable model" if row in solved else OVERLOAD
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

    def _reason(
        self, situation: Situation, rows: list[int], deadline_s: float, must_begin: bool
    ) -> dict[int, list[RouteSet]]:
        """The routes of as many of these tracks as leave time to move them."""
        solved: dict[int, list[RouteSet]] = {}
        if perf_counter() > deadline_s and not must_begin:
            return solved
        for row, queries in zip(rows, self.profile.queries(situation, np.array(rows)), strict=True):
            spare_s = deadline_s - perf_counter() - self._moving_s * (len(solved) + 1)
            if spare_s < 0 and (solved or not must_begin):
                break
            domain = situation.domains[row]
            solved[row] = [self.book.recall(q) or self.book.solve(domain, q) for q in queries]
        return solved

    def _move(
        self, situation: Situation, solved: dict[int, list[RouteSet]]
    ) -> dict[int, list[Mode]]:
        answered = [(row, found) for row in sorted(solved) for found in solved[row] if found.routes]
        if not answered:
            return {}
        options = gather(situation, answered)
        chosen = self.profile.choose(situation, options)
        modes = build_modes(situation, options, chosen, self.config.times_s)
        return modes


def _total(sets: list[RouteSet]) -> SolverStatistics:
    if len(sets) == 1:
        return sets[0].statistics
    return SolverStatistics(*map(sum, zip(*(found.statistics for found in sets), strict=True)))

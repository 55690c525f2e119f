"""The stages from a scene to its predictions, for one map and one configuration."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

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
from reasonable_motion_ros.routes.router import Router, RouteSet
from reasonable_motion_ros.tracks.scene import Scene

BATCH_TRACKS = 128  # enough to amortise NumPy's overhead, and few enough to stay in the CPU's cache
NO_MODEL = "no stable model"
OVERLOAD = "overload: no time was left in this tick"

Queries = dict[int, list[Query]]  # by a track's row
Routes = dict[int, list[RouteSet]]  # likewise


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
        self.router = Router(graph, config, rules, self.domain_of)
        self.extrapolator = Extrapolator(graph, self.domain_of)
        self.profile = (
            PaperProfile(config)
            if config.profile == "paper"
            else DefaultProfile(graph, config, rules, parameters, self.domain_of.values())
        )

    def predict(self, situation: Situation, rows: list[int]) -> dict[int, Prediction]:
        return self.predictions(situation, rows, self.routes(self.queries(situation, rows)))

    def locate(self, scene: Scene) -> Situation:
        return locate(scene, self.graph, self.domain_of)

    def queries(self, situation: Situation, rows: list[int]) -> Queries:
        queries = self.profile.queries(situation, np.array(rows, dtype=int))
        return dict(zip(rows, queries, strict=True))

    def routes(self, queries: Queries) -> Routes:
        sets = iter(self.router.routes([query for own in queries.values() for query in own]))
        return {row: [next(sets) for _ in own] for row, own in queries.items()}

    def predictions(
        self, situation: Situation, rows: list[int], routes: Routes
    ) -> dict[int, Prediction]:
        modes: dict[int, list[Mode]] = {}
        for options in self.batches(situation, routes):
            if chosen := self.profile.choose(situation, options):
                modes |= build_modes(situation, options, chosen, self.config.times_s)

        rest = [row for row in rows if row not in modes]
        reasons = [
            situation.reasons[row] or next((s.failure for s in routes[row] if s.failure), NO_MODEL)
            if row in routes
            else OVERLOAD
            for row in rest
        ]
        if rest:
            fallbacks = constant_velocity(situation, np.array(rest), reasons, self.config.times_s)
            modes |= {row: [mode] for row, mode in zip(rest, fallbacks, strict=True)}
        stamp, step_s = situation.scene.stamp, self.config.time_step_s
        return {
            row: Prediction(track, stamp, step_s, modes[row], _total(routes.get(row, [])))
            for row, track in zip(rows, situation.filled_in(np.array(rows, dtype=int)), strict=True)
        }

    def batches(self, situation: Situation, routes: Routes) -> Iterator[RouteBatch]:
        """These routes as arrays, for each domain."""
        by_domain: dict[Domain, list[int]] = defaultdict(list)
        for row in sorted(routes):
            by_domain[situation.domains[row]].append(row)
        for rows in by_domain.values():
            for first in range(0, len(rows), BATCH_TRACKS):
                own = rows[first : first + BATCH_TRACKS]
                if answered := [(row, s) for row in own for s in routes[row] if s.routes]:
                    yield gather(situation, answered)


def _total(sets: list[RouteSet]) -> SolverStatistics:
    if len(sets) == 1:
        return sets[0].statistics
    return SolverStatistics(*map(sum, zip(*(found.statistics for found in sets), strict=True)))

"""The stages from a scene to its predictions, in order, for one map and one configuration.

`routes` and `modes` are the paper's Algorithm 1. What is done when is up to `scheduling`.
"""

from collections.abc import Callable, Mapping

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.domains import domains_for
from reasonable_motion_ros.domains.situation import Locator, Situation
from reasonable_motion_ros.interactions.company import with_company
from reasonable_motion_ros.interactions.joint import Joint
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.motion.extrapolation import Extrapolator
from reasonable_motion_ros.profiles.default import DefaultProfile
from reasonable_motion_ros.profiles.paper import PaperProfile
from reasonable_motion_ros.ranking.fitted import Parameters
from reasonable_motion_ros.ranking.predictions import prediction_of
from reasonable_motion_ros.ranking.trace import TrackTrace
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.reasoning.given import GivenFacts
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.reasoning.scene import SceneSolver
from reasonable_motion_ros.routes.placement import placements
from reasonable_motion_ros.routes.router import Router, RouteSet
from reasonable_motion_ros.tracks.scene import Scene

Queries = dict[int, list[Query]]  # by a track's row
Routes = dict[int, list[RouteSet]]  # the answers to those


class Pipeline:
    def __init__(
        self, graph: Graph | None, config: Config, rules: Rules, parameters: Parameters
    ) -> None:
        self.graph, self.config, self.rules, self.parameters = graph, config, rules, parameters
        self.domain_of = domains_for(graph, config)
        self.locator = Locator(graph, self.domain_of, config.profile == "paper")
        self.router = Router(graph, config, rules, self.domain_of)
        self.extrapolator = Extrapolator(graph, self.domain_of)
        self.profile = (
            PaperProfile(config)
            if config.profile == "paper"
            else DefaultProfile(graph, config, rules, parameters)
        )
        self.scene_solver = self._scene_solver()

    def _scene_solver(self) -> SceneSolver | None:
        graph, config = self.graph, self.config
        if not (graph and config.interactions and config.profile != "paper"):
            return None
        return SceneSolver(self.rules, graph.map.left_hand_traffic, config.cache_mb << 15)

    def build_coming_paths(self, situation: Situation, has_time: Callable[[], bool]) -> None:
        """Those of solved routes that the next ticks will need, so that they do not have to."""
        if isinstance(self.profile, DefaultProfile):
            for agent in situation.agents:
                for query in self.profile.coming_queries(agent) if has_time() else ():
                    self.router.known(query)

    def set_facts(self, facts: GivenFacts) -> set[int]:
        """Returns the nodes whose routes they may change."""
        before, self.rules.facts = self.rules.facts, facts
        if facts.of_scene != before.of_scene:
            self.scene_solver = self._scene_solver()
        return self.router.follow_facts()

    def predict(self, situation: Situation, rows: list[int]) -> dict[int, Prediction]:
        """Stages 2 to 7: each track on its own, against the present state of the others."""
        return self.predictions(situation, rows, self.routes(self.queries(situation, rows)))

    def locate(self, scene: Scene) -> Situation:
        """1. The nodes of the graph that each track is on."""
        self.router.begin_tick()
        return self.locator.locate(scene)

    def queries(self, situation: Situation, rows: list[int]) -> Queries:
        """2. What to ask the rules for each track: from where, and how far."""
        return {row: self.profile.queries(situation.agents[row]) for row in rows}

    def routes(self, queries: Queries) -> Routes:
        """3. The stable models, grouped by their events, and each group stitched into one path."""
        sets = iter(self.router.routes([query for own in queries.values() for query in own]))
        return {row: [next(sets) for _ in own] for row, own in queries.items()}

    def predictions(
        self, situation: Situation, rows: list[int], routes: Routes
    ) -> dict[int, Prediction]:
        return {row: self.prediction(situation, row, routes.get(row)) for row in rows}

    def prediction(self, situation: Situation, row: int, sets: list[RouteSet] | None) -> Prediction:
        """Stages 4 to 7, which leave their trace in the situation. With no routes, a fallback."""
        agent, trace, modes = situation.agents[row], None, []
        if sets is not None:
            trace = situation.traces[row] = TrackTrace(agent, sets)
            trace.placements = placements(situation, agent, sets)
            modes = self.profile.modes(situation, trace) if trace.placements else []
        config = self.config
        return prediction_of(situation, agent, trace, modes, config.steps, config.time_step_s)

    def company(self, situation: Situation, rows: list[int]) -> list[int]:
        """These rows, and the others that stage 8 needs for them."""
        return with_company(situation, rows) if self.scene_solver else rows

    def together(
        self,
        situation: Situation,
        predictions: dict[int, Prediction],
        steady: Callable[[], object] = lambda: None,
        given: Mapping[int, Floats] | None = None,
        has_time: Callable[[], bool] = lambda: True,
    ) -> Joint:
        """8. Who goes first. `steady` may change the top modes before they are made to agree."""
        joint = Joint(situation, predictions, self.scene_solver, given, has_time)
        steady()
        joint.keep_orders(self.config.max_modes)
        return joint

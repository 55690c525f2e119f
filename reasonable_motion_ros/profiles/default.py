"""The `default` profile: routes weighed by evidence, at the paces that the rules admit."""

from math import inf
from typing import Final, final

from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.mode import Mode
from reasonable_motion_ros.core.numeric import vector
from reasonable_motion_ros.core.trajectory import Trajectory
from reasonable_motion_ros.core.ways import OPEN_GROUND, Way
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.motion.caps import keep_within_caps
from reasonable_motion_ros.motion.clock import Clock
from reasonable_motion_ros.motion.distance import DistanceModel
from reasonable_motion_ros.motion.evidence import Evidence
from reasonable_motion_ros.motion.facts import gate_facts, stops_that_matter, track_facts
from reasonable_motion_ros.motion.pacing import PaceModel, cases_of
from reasonable_motion_ros.motion.rollout import Plan, roll_out
from reasonable_motion_ros.motion.site_facts import SiteSurvey
from reasonable_motion_ros.motion.stops import plan_stops
from reasonable_motion_ros.ranking.events import Timeline
from reasonable_motion_ros.ranking.fitted import Parameters
from reasonable_motion_ros.ranking.free_crossings import crosses_from_m
from reasonable_motion_ros.ranking.manoeuvres import rank_manoeuvres
from reasonable_motion_ros.ranking.modes import story_of
from reasonable_motion_ros.ranking.outcomes import likely_routes, list_outcomes, swerve_of
from reasonable_motion_ros.ranking.provenance import Trace
from reasonable_motion_ros.ranking.route_weights import RouteModel
from reasonable_motion_ros.ranking.selection import select
from reasonable_motion_ros.ranking.stands import rushes, slowings
from reasonable_motion_ros.ranking.trace import (
    IN_LANE,
    NO_HALT,
    Outcome,
    Paced,
    Pick,
    RouteTrace,
    TrackTrace,
)
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.reasoning.pace import RUSHES, Pace, PaceKey, PaceSolver
from reasonable_motion_ros.reasoning.pace_facts import ON_A_CROSSWALK
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.routes.queries import coming_queries, queries_of
from reasonable_motion_ros.routes.reaches import Reaches
from reasonable_motion_ros.surroundings.lookout import Lookout


@final
class DomainModel:
    """All that the profile holds for one domain."""

    def __init__(
        self, graph: Graph | None, agent: Agent, parameters: Parameters, clock: Clock
    ) -> None:
        traits, fitted = agent.traits, parameters.of(agent.traits.name)
        self.reaches: Final = Reaches(graph, traits.domain, traits.horizon_s) if graph else None
        self.routes: Final = RouteModel(fitted.route, fitted.together)
        distance = DistanceModel(fitted.distance) if fitted.distance else None
        self.pace: Final = PaceModel(distance, fitted.shape, clock)


@final
class DefaultProfile:
    def __init__(
        self, graph: Graph | None, config: Config, rules: Rules, parameters: Parameters
    ) -> None:
        self._graph: Final = graph
        self._parameters: Final = parameters
        self._most_modes: Final = config.max_modes
        self._step_s: Final = config.time_step_s
        self._clock: Final = Clock(config.steps * config.time_step_s, config.steps)
        self._limits_mps: Final = vector(graph.speed_limit_mps if graph else [])
        self._models: Final[dict[str, DomainModel]] = {}
        self.solver: Final = PaceSolver(rules, config.cache_mb << 17)
        self._lookout: Final = Lookout(graph, self._clock.horizon_s)
        self._site: SiteSurvey | None = None
        if graph and (rules.paths or config.turn_on_red != "none"):
            self._site = SiteSurvey(graph, rules, config.turn_on_red, self.solver)

    def model_of(self, agent: Agent) -> DomainModel:
        model = self._models.get(agent.traits.name)
        if model is None:
            model = DomainModel(self._graph, agent, self._parameters, self._clock)
            self._models[agent.traits.name] = model
        return model

    def queries(self, agent: Agent) -> list[Query]:
        return queries_of(agent, self.model_of(agent).reaches)

    def coming_queries(self, agent: Agent) -> list[Query]:
        reaches = self.model_of(agent).reaches
        return coming_queries(self._graph, agent, reaches) if self._graph and reaches else []

    def modes(self, situation: Situation, trace: TrackTrace) -> list[Mode]:
        """Empty where a user's rules leave no outcome at all."""
        self.weigh_routes(situation, trace)
        for route in likely_routes(trace.routes):
            trace.failure = self.pace(situation, route).paces.failure or trace.failure
        trace.outcomes = list_outcomes(trace.routes)
        if trace.failure or not trace.outcomes:
            return []
        picks = select(situation, trace, self._most_modes)
        modes = [self._mode(trace, pick) for pick in picks]
        ways = [_way(pick.outcome, modes[place]) for place, pick in enumerate(picks)]
        rank_manoeuvres(modes, ways, picks, trace.agent.scale)
        return modes

    def weigh_routes(self, situation: Situation, trace: TrackTrace) -> None:
        """Look along each of the track's routes, and give each a probability."""
        found = self._lookout.look_ahead(situation, trace.placements)
        trace.routes = [RouteTrace(ahead, number) for number, ahead in enumerate(found)]
        self.model_of(trace.agent).routes.weigh(trace.routes)

    def pace(self, situation: Situation, route: RouteTrace) -> Paced:
        """How the track may move along a route, and the stable models of that."""
        if route.paced:
            return route.paced
        ahead, agent, horizon_s = route.ahead, route.at.agent, self._clock.horizon_s
        site_atoms = self._site.atoms(situation, ahead) if self._site else []
        pacing = self.model_of(agent).pace.plan(ahead, cases_of(situation, ahead, self._limits_mps))
        if route.at.layout.has_caps:
            keep_within_caps(route.at, pacing)
        stops, evidence = plan_stops(ahead, horizon_s), Evidence(situation, ahead, horizon_s)
        seen = stops_that_matter(ahead, stops, pacing, evidence)
        facts = track_facts(self._lookout.traffic(situation), ahead, pacing, evidence)
        of_gates = tuple([gate_facts(stop).bits for stop in seen])
        more = tuple([atom for own in site_atoms[: len(seen) + 1] for atom in own])
        paces = self.solver.solve(PaceKey(agent.traits.name, facts.bits, of_gates, more))
        route.paced = paced = Paced(pacing, stops, seen, evidence, facts, paces)
        return paced

    def _mode(self, trace: TrackTrace, pick: Pick) -> Mode:
        outcome, route, plan = pick.outcome, pick.outcome.route, _plan(pick.outcome)
        moved = roll_out(route.ahead, outcome.paced.pacing.limits, plan)
        midway_m: dict[str, float] = {}
        pace = self._driven_pace(trace, pick, moved, plan.sign_m, midway_m)
        timeline = Timeline(route.at, moved, self._step_s)
        if not route.at.is_fallback:
            timeline.add_pace(outcome, pace, swerve_of(outcome), midway_m)
        if outcome.distance_m > 0:
            timeline.add_route(route.left_m)
        halts = outcome.halt != NO_HALT or pace.rests
        provenance = Trace(route.at.layout.route, moved.station_m[-1], pace.answer, pick, halts)
        story = story_of(route.at, moved, timeline.events, provenance, trails=True)
        story.costs = story.costs[0] + pace.costs[0], story.costs[1] + pace.costs[1]
        return Mode(pick.probability, story)

    def _driven_pace(
        self,
        trace: TrackTrace,
        pick: Pick,
        moved: Trajectory,
        sign_m: float,
        midway_m: dict[str, float],
    ) -> Pace:
        """The stable model that also says what only the trajectory shows."""
        outcome, at, paces = pick.outcome, pick.outcome.route.at, pick.outcome.paced.paces
        index = outcome.pace
        index += RUSHES if rushes(moved, at.station_m + at.agent.length_m / 2 + sign_m) else 0
        pace, crosswalks = paces.find(index), pick.situation.crosswalks
        assert pace is not None
        if at.is_fallback:
            return pace
        atoms = slowings(outcome, pace, moved, midway_m)
        # Only a walker with a route along some mapped way is near enough to a crosswalk.
        may_cross = at.is_free and not trace.placements[0].is_free
        if may_cross and crosswalks and (from_m := crosses_from_m(crosswalks, at, moved)) < inf:
            midway_m["cross"] = from_m
            atoms.append(ON_A_CROSSWALK)
        return (self.solver.given(paces, sorted(atoms)).find(index) or pace) if atoms else pace


def _plan(outcome: Outcome) -> Plan:
    plan, paced = Plan(outcome.case, outcome.distance_m), outcome.paced
    if outcome.halt != NO_HALT:
        plan.halt = (
            paced.evidence.rest if outcome.halt == IN_LANE else paced.seen[outcome.halt].halt
        )
    for slot in paced.paces.must_slow:
        if 0 <= slot < len(paced.seen):
            plan.sign_m = min(plan.sign_m, paced.seen[slot].gate.line_m)
    plan.swerve = swerve_of(outcome)
    return plan


def _way(outcome: Outcome, mode: Mode) -> Way:
    at, moved = outcome.route.at, mode.story.trajectory
    way = Way(
        moved, at.station_m, OPEN_GROUND if at.is_free else outcome.route.number, outcome.halt
    )
    way.keys, way.reached = at.layout.keys, at.layout.reached(moved.station_m[-1])
    way.lane_changes, way.is_fallback = at.layout.lane_changes, at.is_fallback
    return way

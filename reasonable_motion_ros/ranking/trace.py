"""What decided a track's modes, kept as the tick runs. `explain` and `fit` read it."""

from math import inf
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.motion.evidence import Evidence
from reasonable_motion_ros.motion.pacing import Case, Pacing
from reasonable_motion_ros.motion.stops import Stop
from reasonable_motion_ros.reasoning.pace import Paces
from reasonable_motion_ros.reasoning.pace_facts import GATES, Facts
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.routes.router import RouteSet
from reasonable_motion_ros.surroundings.ahead import Ahead

NO_HALT: Final = -1
IN_LANE: Final = GATES  # in place of a gate's slot, for braking that ends at none
_NONE: Final = vec[float]()


@final
@mypyc_attr(acyclic=True)
class Paced:
    """How a track may move along one route, and what the rules say of that."""

    def __init__(
        self,
        pacing: Pacing,
        stops: list[Stop],
        seen: list[Stop],
        evidence: Evidence,
        facts: Facts,
        paces: Paces,
    ) -> None:
        self.pacing: Final = pacing
        self.stops: Final = stops  # by gate, up to the first that is blocked
        self.seen: Final = seen  # the first few of those, which the rules are told of
        self.evidence: Final = evidence
        self.facts: Final = facts  # of the track
        self.paces: Final = paces  # the stable models


@final
@mypyc_attr(acyclic=True)
class RouteTrace:
    def __init__(self, ahead: Ahead, number: int) -> None:
        self.at: Final[Placement] = ahead.at
        self.ahead: Final = ahead  # its gates and neighbours
        self.number: Final = number  # among the track's routes
        self.left_m: Final = ahead.offsets.lane_left_m(ahead.at)
        self.features = _NONE  # FEATURES, and then the CONTEXT
        self.terms = _NONE  # of its log-probability, one for each of FEATURES
        self.probability = 0.0
        self.paced: Paced | None = None  # None if it is too unlikely to give a mode


@final
@mypyc_attr(acyclic=True)
class Outcome:
    """A route at one pace."""

    def __init__(
        self, route: RouteTrace, paced: Paced, case: Case, distance_m: float, weight: float
    ) -> None:
        self.route: Final = route
        self.paced: Final = paced
        self.case: Final = case
        self.distance_m = distance_m  # at the horizon
        self.probability = weight  # at first, a weight before the rules have their say
        self.halt: i64 = NO_HALT  # or the slot of the gate at which it halts, or IN_LANE
        self.rests = False  # whether it brakes on as the track does
        self.pace: i64 = 0  # the index of its stable model
        self.swerves = False  # whether it makes its route's pass
        self.is_middle = False  # whether it is the median pace on the track's likeliest route
        self.x = self.y = inf  # where it ends
        self.manoeuvre: i64 = 0  # equal for those with the same route events, halt and pass


@final
@mypyc_attr(acyclic=True)
class TrackTrace:
    def __init__(self, agent: Agent, sets: list[RouteSet]) -> None:
        self.agent: Final = agent
        self.sets: Final = sets  # the answer to each of its queries
        self.placements: list[Placement] = []
        self.routes: list[RouteTrace] = []  # these two are empty in the `paper` profile
        self.outcomes: list[Outcome] = []
        self.failure = ""  # why a user's rules of pace gave no models, if they failed or are late


@final
@mypyc_attr(acyclic=True)
class Pick:
    """An outcome that has become a mode, and the terms of its probability."""

    def __init__(
        self, situation: Situation, trace: TrackTrace, outcome: Outcome, outcome_share: float
    ) -> None:
        self.situation: Final = situation
        self.trace: Final = trace
        self.outcome: Final = outcome
        self.outcome_share: Final = outcome_share  # of the outcomes that are nearest to it
        self.log_outcome_share = 0.0  # tempered
        self.centrality = 0.0  # the probability is proportional to exp(log_outcome_share + this)
        self.log_favour = 0.0  # the part of `centrality` that is for just carrying on
        self.probability = 0.0

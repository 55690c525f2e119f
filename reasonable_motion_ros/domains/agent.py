"""One track in one tick: what is believed of it, how its kind moves, and where on the map it is."""

from math import isnan
from typing import Any, Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.ego import Ego
from reasonable_motion_ros.core.numeric import wrap
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import LanePosition
from reasonable_motion_ros.tracks.state import State

CAR_LENGTH_M: Final = 4.5
CAR_WIDTH_M: Final = 1.8
TYPICAL_LENGTH_M: Final = {"pedestrian": 0.5, "robot": 0.6, "bicycle": 1.8, "motorcycle": 2.2}
TYPICAL_WIDTH_M: Final = {
    "truck": 2.5,
    "bus": 2.5,
    "motorcycle": 0.8,
    "bicycle": 0.6,
    "pedestrian": 0.5,
    "robot": 0.5,
    "unknown": 0.5,  # most are cones and posts
}
# How a track gets on to a start's lane.
IN_LANE: Final = 0
RETURNS: Final = 1
JOINS: Final = 2


@final
class Traits:
    """What a `Domain` says of one kind of track on one map, as plain values."""

    def __init__(self, kind: str, domain: Any, graph: Graph | None) -> None:
        gait = domain.gait
        self.kind: Final = kind
        self.domain: Final = domain
        self.name: Final = str(domain.name)
        self.scale: Final = float(gait.scale)
        self.spacing_m: Final = float(gait.spacing_m)
        self.search_mps2: Final = float(gait.search_mps2)
        self.acceleration_mps2: Final = float(gait.acceleration_mps2)
        self.kept_offset: Final = float(gait.kept_offset)
        self.settling_m: Final = float(gait.settling_m)
        self.steering_m: Final = float(gait.steering_m)
        self.fitted_up_to_mps: Final = float(gait.fitted_up_to_mps)
        self.outcomes: Final = int(gait.outcomes)
        self.roams: Final = bool(domain.roams)
        self.uses_roads: Final = bool(domain.uses_roads)
        self.horizon_s: Final = float(domain.config.horizon_s)
        self.margin_m: Final = float(domain.start_margin_m)
        self.heading_rad: Final = float(domain.start_heading_rad)
        self.slack_m: Final = float(domain.start_slack_m)
        self.most_starts: Final = int(domain.max_starts)
        self.usable: Final = _flags(domain.usable(graph, kind) if graph else ())  # by node
        self.tolerated: Final = _flags(domain.tolerated(graph, kind) if graph else ())


def _flags(values: Any) -> list[bool]:
    return [bool(value) for value in values]


@final
@mypyc_attr(acyclic=True)
class Start:
    """A lane that a track may follow."""

    def __init__(self, lane: LanePosition, course_rad: float) -> None:
        self.lane: Final = lane
        # Of the track's course against the lane; 0 where that is unknown.
        self.error_rad: Final = 0.0 if isnan(course_rad) else wrap(course_rad - lane.heading_rad)
        self.strain = 0.0  # that error, as a share of the most that is allowed
        self.belief = 1.0  # that the track follows this lane, if it had no other
        self.manner: int = IN_LANE


@final
@mypyc_attr(acyclic=True)
class Agent:
    def __init__(self, row: int, track: Any, state: State, traits: Traits) -> None:
        self.row: Final = row  # in the scene
        self.track: Final = track
        self.is_ego: Final = isinstance(track, Ego)
        self.traits: Final = traits
        self.kind: Final = traits.kind
        self.scale: Final = traits.scale
        self.state: Final = state
        self.x: Final = state.position.real
        self.y: Final = state.position.imag
        self.speed_mps: Final = state.speed_mps
        # As reported, or else typical of its kind.
        self.length_m: Final = (
            state.length_m if state.length_m > 0 else TYPICAL_LENGTH_M.get(self.kind, CAR_LENGTH_M)
        )
        self.width_m: Final = (
            state.width_m
            if state.width_m > 0
            else min(TYPICAL_WIDTH_M.get(self.kind, CAR_WIDTH_M), self.length_m)
        )
        # As in the state, until `fill_in` has taken those that are unknown from the lane.
        self.z, self.heading_rad, self.course_rad = state.z, state.heading_rad, state.course_rad
        self.nearby: list[LanePosition] = []  # all the lanes within its margin
        self.around: list[LanePosition] = []  # the roads around it, if it is astray
        self.starts: list[Start] = []  # the lanes that it is on, best first
        self.route_starts: list[Start] = []  # those that the rules are asked about, likeliest first
        self.lane_share = 0.0  # the probability that is not left to fallbacks
        self.reason = ""  # why it may follow no lane

    def fill_in(self) -> None:
        lane = self.route_starts[0].lane if self.route_starts else None
        if isnan(self.z):
            self.z = lane.z if lane else 0.0
        if isnan(self.heading_rad):
            self.heading_rad = lane.heading_rad if lane else 0.0
        if isnan(self.course_rad):
            self.course_rad = lane.heading_rad if lane else 0.0

    def climb_m(self, z: float) -> float:
        """How far above or below this height it is reported to be; 0 if that is not known."""
        return 0.0 if isnan(self.state.z) else abs(self.state.z - z)

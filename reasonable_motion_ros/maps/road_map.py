"""A map as its file describes it. Every reader returns a RoadMap; `Graph` is built from one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum

from reasonable_motion_ros.core.arrays import Floats


class LaneKind(Enum):
    ROAD = "road"
    BUS = "bus"
    BICYCLE = "bicycle"
    SHOULDER = "shoulder"
    CROSSWALK = "crosswalk"
    WALKWAY = "walkway"
    CORRIDOR = "corridor"  # an edge of an indoor route graph


DRIVEN = frozenset({LaneKind.ROAD, LaneKind.BUS, LaneKind.BICYCLE, LaneKind.SHOULDER})
WAYS = frozenset({LaneKind.CROSSWALK, LaneKind.WALKWAY})  # for those on foot


class Marking(Enum):
    """A lane's boundary, as seen from inside the lane, after any `lane_change` tag."""

    DASHED = "dashed"  # may be crossed
    UNMARKED = "unmarked"  # virtual, or the map does not say
    TRANSITIONAL = "transitional"  # dashed on this side, solid on the other
    SOLID = "solid"  # should not be crossed from this side
    BARRIER = "barrier"  # cannot be crossed: a high kerb, a fence, a wall


class Turn(Enum):
    LEFT = "left"
    STRAIGHT = "straight"
    RIGHT = "right"


class ControlKind(Enum):
    STOP = "stop_sign"
    ALL_WAY_STOP = "all_way_stop"
    YIELD = "yield"
    SIGNAL = "signal"
    CROSSWALK = "crosswalk"  # where vehicles wait for those on a crosswalk


MOTOR_CLASSES = frozenset({"bus", "truck", "motorcycle", "taxi", "emergency"})


@dataclass(slots=True, eq=False)
class Lane:
    """One direction of travel on one lane. A two-way lane gives two of these with the same id.

    `left`, `centre` and `right` have the same shape (n >= 2, 3) and run in the direction of
    travel. Their rows i lie on one cross-section of the lane.
    """

    id: int  # the map's own
    kind: LaneKind
    users: frozenset[str]  # of "vehicle", "bicycle", "pedestrian", "robot" and MOTOR_CLASSES
    left: Floats
    centre: Floats  # on a two-way road, on this direction's own side
    right: Floats
    left_marking: Marking = Marking.UNMARKED
    right_marking: Marking = Marking.UNMARKED
    two_way: bool = False
    speed_limit_mps: float | None = None
    turn: Turn | None = None  # only where the map says so
    in_junction: bool | None = None  # only where the map says so, with or without a direction
    tags: Mapping[str, str] = field(default_factory=dict)
    barred: frozenset[str] = frozenset()  # the MOTOR_CLASSES that "vehicle" does not cover here

    def admitted(self, users: frozenset[str]) -> frozenset[str]:
        """Under which of its names a road user may be here. A truck's are vehicle and truck."""
        return self.users & users if self.barred.isdisjoint(users) else frozenset()

    def shares_users(self, other: "Lane") -> bool:
        """Whether anybody may use both lanes."""
        return not self.users.isdisjoint(other.users) or any(
            self.admitted(names) and other.admitted(names)
            for names in (frozenset({"vehicle", motor}) for motor in MOTOR_CLASSES)
        )


@dataclass(slots=True, eq=False)
class Control:
    """A rule that may make traffic on one lane stop."""

    id: int  # the map's own; for a signal, the id under which its state is reported
    kind: ControlKind
    lane: int  # index into RoadMap.lanes
    line: Floats | None = None  # the stop line, (n, 3); None where the map draws none
    priority_lanes: tuple[int, ...] = ()  # the lanes that have right of way over this one


@dataclass(slots=True, frozen=True)
class Note:
    """Something in the file that was skipped or is doubtful."""

    id: int
    reason: str


@dataclass(slots=True, frozen=True)
class Gap:
    """Two lanes that touch without sharing points."""

    from_id: int
    to_id: int
    gap_m: float
    at: tuple[float, float]  # where the first one ends


@dataclass(slots=True, eq=False)
class RoadMap:
    """Lanes and their relations. Relations hold indices into `lanes`."""

    lanes: list[Lane]
    successors: list[tuple[int, int]]  # (lane, the lane that follows it)
    neighbours: list[tuple[int, int]]  # (lane, the lane on its left), both running the same way
    controls: list[Control] = field(default_factory=list)
    name: str = ""  # the file or topic
    projection: str = "local"  # in words; says so where it is a guess
    has_height: bool = False
    left_hand_traffic: bool = False
    skipped: list[Note] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    barriers: list[Floats] = field(default_factory=list)  # fences, walls and rails; (n, 3) each
    bridged: list[Gap] = field(default_factory=list)  # these are among the successors
    doubts: list[str] = field(default_factory=list)  # of which files of a folder are the map

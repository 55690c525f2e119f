"""Which of a track's modes go the same way, and so make up one manoeuvre.

A mode is on the way of one that gets further if its path and its route's events are the start of
the other's. So a slow mode that ends before a fork is on the way of every branch, and it counts
towards the likeliest. One that stands, or that the rules halt, is on the way of none that goes on.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.mode import Mode
from reasonable_motion_ros.core.numeric import Cursor, Vec, norm, stations_along, zeros
from reasonable_motion_ros.core.trajectory import REST_MPS, STANDS_WITHIN_M, Trajectory

SAME_LANE_M: Final = 1.5  # between cars on two routes, which are each smoothed in their own way
SAME_LINE_M: Final = 0.3  # on one route, where only a swerve sets them apart, and on open ground
PROBES: Final = 6  # over the horizon; a swerve lasts longer than from one to the next
GOES_ON: Final = 0
STANDS: Final = 1
HALTS: Final = 2  # plus the slot of the place
OPEN_GROUND: Final = -1  # in place of a route


@final
@mypyc_attr(acyclic=True)
class Way:
    """Where one mode goes."""

    def __init__(self, trajectory: Trajectory, start_m: float, route: int, halt: int) -> None:
        """`halt` is the slot of the place at which its stable model halts, or negative."""
        self.trajectory: Final = trajectory
        self.start_m: Final = start_m  # the station of the track
        self.distance_m: Final = trajectory.station_m[-1] - start_m
        self.route: Final = route  # equal for modes on one
        stands = trajectory.end_mps < REST_MPS and self.distance_m < STANDS_WITHIN_M
        self.ending: Final = STANDS if stands else HALTS + halt if halt >= 0 else GOES_ON
        self.keys: list[int] = []  # of its route's events up to each
        self.reached = 0  # how many of those it reaches
        self.lane_changes = 0  # of its route, reached or not
        self.is_fallback = False

    def leads(self, other: "Way", scale: float) -> bool:
        """Whether the other is on this one's way."""
        reached = other.reached
        return other is self or (
            self.distance_m >= other.distance_m
            and self.is_fallback == other.is_fallback
            # One that has not got to a line yet may still halt there.
            and (self.ending == other.ending or (other.ending == GOES_ON and self.ending >= HALTS))
            and reached <= len(self.keys)
            and (not reached or self.keys[reached - 1] == other.keys[reached - 1])
            # A fork lies ahead of a slow mode too. Another's lane change does not.
            and (self.lane_changes <= other.lane_changes or self.reached == reached)
            and self._passes_along(other, scale)
        )

    def _passes_along(self, other: "Way", scale: float) -> bool:
        """Whether the other is always where this one was after as far."""
        is_exact = other.route == self.route or other.route == OPEN_GROUND
        within_m = (SAME_LINE_M if is_exact else SAME_LANE_M) * scale
        own, theirs = self.trajectory, other.trajectory
        cursor = Cursor(own.station_m)
        for probe in range(i64(1), PROBES + 1):
            step = probe * (theirs.steps - 1) // PROBES
            cursor.seek(theirs.station_m[step] - other.start_m + self.start_m)
            dx, dy = cursor.read(own.x) - theirs.x[step], cursor.read(own.y) - theirs.y[step]
            if norm(dx, dy) > within_m:
                return False
        return True


def furthest_on_way(ways: list[Way], weights: Vec, scale: float) -> list[int]:
    """For each mode, the index of the one whose way it counts towards: that with the most on it."""
    leader_of, most = list(range(len(ways))), zeros(len(ways))
    for leader, way in enumerate(ways):
        followers = [index for index, other in enumerate(ways) if way.leads(other, scale)]
        carried = 0.0
        for index in followers:
            carried += weights[index]
        for index in followers:
            if carried > most[index]:
                leader_of[index], most[index] = leader, carried
    return leader_of


def regrouped(modes: list[Mode], x: float, y: float) -> list[int]:
    """`furthest_on_way` for finished modes of a track at this place."""
    ways: list[Way] = []
    for row, mode in enumerate(modes):
        own, trace = mode.story.trajectory, mode.trace
        for step, along_m in enumerate(stations_along(own.x, own.y)):
            own.station_m[step] = along_m + norm(own.x[0] - x, own.y[0] - y)
        halts = bool(trace and trace.pace and trace.pace.holds("halts"))
        way = Way(own, 0.0, row if mode.node_ids else OPEN_GROUND, 0 if halts else -1)
        events = [event[:2] for event in trace.route.events] if trace else []
        way.keys = [hash(tuple(events[: count + 1])) for count in range(len(events))]
        way.reached = min(sum([event[:2] in events for event in mode.events]), len(events))
        way.lane_changes = sum([name == "lane_change" for name, _ in events])
        way.is_fallback = bool(mode.fallback)
        ways.append(way)
    return furthest_on_way(ways, vec[float]([mode.probability for mode in modes]), 1.0)

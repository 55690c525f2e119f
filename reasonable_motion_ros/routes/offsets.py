"""A track's offset from its path: it starts as observed, in place and direction, and settles."""

from math import cos, exp, sin, tan
from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import clip, sign, square, wrap
from reasonable_motion_ros.routes.placement import Placement

LANE_CHANGE_S: Final = 2.8  # in which the offset falls to a third
QUICKEST_CHANGE_S: Final = 1.6
SHORTEST_CHANGE_M: Final = 9.0
ROOM_PER_CHANGE: Final = 1.3
SETTLING_S: Final = 3.0
STEERING_S: Final = 2.0
STEERING_MPS2: Final = 3.5  # sideways, to steer out a heading error
MAX_ERROR_RAD: Final = 1.1
MAX_SWERVE_M: Final = 1.5
EDGE_MARGIN_M: Final = 0.5
SWERVE: Final = 0.43  # the peak of x exp(-x²)
KEPT_AT_MOST_M: Final = 1.0
# The faster a driver goes, the more of its place in the lane it keeps; fitted to recorded traffic.
KEPT_PER_MPS: Final = 0.02
KEPT_UP_TO_MPS: Final = 25.0
OWN_LINE_M: Final = 0.7
CYCLISTS_KEEP: Final = 0.95  # they hold their line at the lane's edge
FADED: Final = 16.0  # the exponent past which nothing is left


@final
@mypyc_attr(acyclic=True)
class Offsets:
    """Of a track on one route. The two parts that fade are Gaussian in the distance along it."""

    def __init__(self, at: Placement) -> None:
        agent = at.agent
        turned_rad = wrap(agent.course_rad - at.heading_rad)
        error_rad = clip(turned_rad, -MAX_ERROR_RAD, MAX_ERROR_RAD)
        self._slope: Final = tan(error_rad)
        self._kept_m: Final = 0.0 if at.side else _kept_m(at)
        self._fading_m: Final = at.lateral_m - self._kept_m
        settling_m = _settling_m(at)
        brisk_m = abs(error_rad) * square(at.speed_mps) * (2 / STEERING_MPS2)
        steering_m = max(_leisurely_m(at, self._slope, settling_m), brisk_m)
        # Be on the path before a hairpin, round which an offset would swing wide or fold over.
        bend_m = square(at.easy_mps) * (0.15 + agent.scale)
        self._settling_m: Final = min(settling_m, max(bend_m, 1.5 * abs(at.lateral_m) + 0.1))
        steering_m = max(min(steering_m, max(bend_m, brisk_m)), agent.traits.steering_m / 3)
        self._settling: Final = 1 / square(self._settling_m)
        self._steering: Final = 1 / square(steering_m)
        # What is left over from locating the track on the path.
        x, y, _ = at.pose(0.0)
        self.misplaced_x: Final = agent.x - x + at.lateral_m * sin(at.heading_rad)
        self.misplaced_y: Final = agent.y - y - at.lateral_m * cos(at.heading_rad)
        self.misaligned_rad: Final = turned_rad - error_rad

    def offset_m(self, along_m: float) -> float:
        return self.with_slope(along_m)[0]

    def with_slope(self, along_m: float) -> tuple[float, float]:
        settled, steered = self._settling * square(along_m), self._steering * square(along_m)
        fading_m = self._fading_m * exp(-settled) if settled < FADED else 0.0
        slope = self._slope * exp(-steered) if steered < FADED else 0.0
        offset_m = self._kept_m + fading_m + slope * along_m
        return offset_m, slope - 2 * (slope * steered + fading_m * along_m * self._settling)

    def lane_left_m(self, at: Placement) -> float:
        """How far the track has gone when it enters the neighbour that its route starts on."""
        along_m = 0.0
        for tenths in range(21 if at.side else 0):
            along_m = tenths / 10 * self._settling_m
            if (self.offset_m(along_m) - at.lateral_m) * at.side >= at.to_line_m:
                break
        return along_m


def _kept_m(at: Placement) -> float:
    """The part of its offset that a track keeps for good."""
    share = CYCLISTS_KEEP if at.agent.kind == "bicycle" else at.agent.traits.kept_offset
    if share >= 0.5:
        return share * at.lateral_m
    held_m = clip(at.lateral_m, -OWN_LINE_M, OWN_LINE_M) * KEPT_PER_MPS
    kept_m = share * at.lateral_m + held_m * min(at.speed_mps, KEPT_UP_TO_MPS)
    return clip(kept_m, -KEPT_AT_MOST_M, KEPT_AT_MOST_M)


def _settling_m(at: Placement) -> float:
    if not at.side:
        return max(at.agent.traits.settling_m, SETTLING_S * at.speed_mps)
    room_m = (at.layout.abreast_until_m - at.station_m) / ROOM_PER_CHANGE
    quickest_m = max(QUICKEST_CHANGE_S * at.speed_mps, SHORTEST_CHANGE_M)
    return max(min(LANE_CHANGE_S * at.speed_mps, room_m), quickest_m)


def _leisurely_m(at: Placement, slope: float, settling_m: float) -> float:
    """Over which a heading error is steered out, as far as the lane has room."""
    steepness = max(abs(slope), 1e-6)
    spare_m = at.half_width_m - EDGE_MARGIN_M - sign(slope) * at.lateral_m
    spare_m = clip(spare_m, 0.0, MAX_SWERVE_M * at.agent.scale)
    wanted_m = max(at.agent.traits.steering_m, STEERING_S * at.speed_mps)
    steering_m = min(wanted_m, spare_m / (SWERVE * steepness))
    if at.side and slope * at.lateral_m < 0:  # a drift towards the new lane goes on
        return max(steering_m, min(settling_m, abs(at.lateral_m) / steepness))
    return steering_m

"""Other tracks as boxes in the coordinates of a route's path, whatever lane they are in."""

from math import cos, inf, isnan, sin
from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import norm, square, zeros
from reasonable_motion_ros.domains.agent import CAR_WIDTH_M, Agent
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.surroundings.traffic import STANDS_MPS

ASIDE_M: Final = 6.0  # a body further than this from a path's side is of no concern to it
MARGIN_M: Final = 0.15  # of a car; two bodies nearer than this touch
# Over which a path's curvature is measured; a straight body sticks out of a bend.
BEND_M: Final = 3.0
STEP_M: Final = 0.5  # a person this near to a path is as good as on it
GOES_ALONG: Final = 0.7  # the least cosine against the path of one who goes its way
PATH_SAMPLES: Final = 25  # over a reach; the nearest one finds a body


@final
@mypyc_attr(acyclic=True)
class Body:
    """Distances are those that the centre of the route's own track goes."""

    def __init__(self, at: Placement, other: Agent, station_m: float, lateral_m: float) -> None:
        own, path_rad = at.agent, at.path.heading_at(station_m)
        self.agent: Final = other
        self.alignment: Final = cos(other.course_rad - path_rad)
        self._sine: Final = sin(other.course_rad - path_rad)
        along, across = abs(self.alignment), abs(self._sine)
        length_m, width_m = other.length_m / 2, other.width_m / 2
        level_m = own.length_m / 2 + length_m * along + width_m * across
        if not other.state.length_m > 0 and other.width_m < CAR_WIDTH_M:
            length_m = min(length_m, 2 * width_m)  # a guessed length makes nothing wider
        curvature = abs(at.path.heading_at(station_m + BEND_M) - path_rad) / BEND_M
        overhang_m = square(max(own.length_m / 2, length_m * along)) * curvature / 2

        self.from_m = station_m - at.station_m - level_m  # until the track's front is level with it
        self.until_m = station_m - at.station_m + level_m  # until the track's rear is past it
        self.lateral_m = lateral_m  # of its centre, to the left of the path
        # How far apart the two centres are when the sides touch.
        self.abreast_m = own.width_m / 2 + length_m * across + width_m * along + overhang_m
        # Whether it stands, or is a person who will not be out of the way in time.
        self.stays = other.speed_mps < STANDS_MPS

        self.touch_m = inf  # how far the track goes before it touches it
        self.line_m = 0.0  # the track's offset on getting there, if it does not swerve
        self.in_line = False  # whether it has to be passed
        self.waits = False  # whether it is in the queue for a gate
        self.moves_up = False  # whether it is about to leave its place

    @property
    def speed_mps(self) -> float:
        """Along the path, so negative if it is oncoming."""
        return 0.0 if self.stays else self.agent.speed_mps * self.alignment

    @property
    def centre_m(self) -> float:
        return (self.from_m + self.until_m) / 2

    def sweep(self, at: Placement) -> None:
        """Grow the box of a person who will not be clear in time to the ground that they cover."""
        along_mps, across_mps = self.speed_mps, self.agent.speed_mps * self._sine
        horizon_s, gap_m = at.agent.traits.horizon_s, max(self.from_m, 0.0)
        arrival_s = min(gap_m / max(at.speed_mps - along_mps, 1e-3), horizon_s)
        now_m = min(abs(self.lateral_m), abs(self.lateral_m - at.lateral_m))
        then_m = abs(self.lateral_m + across_mps * arrival_s)
        if max(now_m, then_m) > self.abreast_m + STEP_M or along_mps >= at.speed_mps > 0:
            return
        # Braking evenly halves the mean speed, so one who comes nearer has longer to do so.
        stopped_s = min(gap_m / max(at.speed_mps / 2 - along_mps, 1e-3), horizon_s)
        self.from_m += along_mps * (stopped_s if along_mps < 0 else arrival_s / 2)
        self.until_m += max(along_mps, 0.0) * horizon_s
        self.lateral_m += across_mps * horizon_s / 2
        self.abreast_m += abs(across_mps) * horizon_s / 2
        self.stays = True


def bodies_along(
    at: Placement, others: list[Agent], reach_m: float, has_height: bool
) -> list[Body]:
    """Those of the others that are ahead on a route and near its path, nearest first."""
    own, (end_x, end_y, _) = at.agent, at.pose(reach_m)
    # A path lies within the ellipse that has its two ends as foci.
    others = [
        other
        for other in others
        if norm(other.x - own.x, other.y - own.y) + norm(other.x - end_x, other.y - end_y)
        < reach_m + other.length_m + 2 * ASIDE_M
    ]
    bodies: list[Body] = []
    if not others:
        return bodies
    x, y, step_m = zeros(PATH_SAMPLES), zeros(PATH_SAMPLES), reach_m / (PATH_SAMPLES - 1)
    for sample in range(len(x)):
        x[sample], y[sample], _ = at.pose(float(sample) * step_m)
    for other in others:
        least_m2, guess_m = inf, 0.0
        for sample in range(len(x)):
            if (apart_m2 := square(x[sample] - other.x) + square(y[sample] - other.y)) < least_m2:
                least_m2, guess_m = apart_m2, float(sample) * step_m
        station_m, lateral_m = at.path.locate(other.x, other.y, at.station_m + guess_m)
        if station_m <= at.station_m or (has_height and not _is_level(at, other, station_m)):
            continue
        body = Body(at, other, station_m, lateral_m)
        if abs(lateral_m) < body.abreast_m + ASIDE_M:
            bodies.append(body)
            cuts_across = other.kind == "bicycle" and body.alignment < GOES_ALONG
            if not body.stays and (other.kind == "pedestrian" or cuts_across):
                body.sweep(at)
    return sorted(bodies, key=lambda body: body.from_m) if len(bodies) > 1 else bodies


def _is_level(at: Placement, other: Agent, station_m: float) -> bool:
    """Against the track's own height above its lane, since trackers differ in what they measure."""
    climb_m = other.z - at.agent.z - at.path.read(at.path.z, station_m) + at.z
    return isnan(other.state.z) or abs(climb_m) <= 2 * CLEARANCE_M

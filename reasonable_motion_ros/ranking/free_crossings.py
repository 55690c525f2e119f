"""Find the walks over open ground that go along a crosswalk all the same."""

from math import inf
from typing import Final

from mypy_extensions import i64

from reasonable_motion_ros.core.numeric import norm
from reasonable_motion_ros.core.trajectory import Trajectory
from reasonable_motion_ros.domains.crosswalks import Crosswalk, Crosswalks
from reasonable_motion_ros.routes.placement import Placement

LEAST_CROSSED_M: Final = 1.5
EVERY_NTH: Final = 4  # point of a trajectory is looked at


def crosses_from_m(crosswalks: Crosswalks, at: Placement, moved: Trajectory) -> float:
    """The station at which it steps on to a crosswalk that it goes along; inf if there is none."""
    for crosswalk in crosswalks.near(
        at.agent, moved.station_m[-1] - at.station_m + crosswalks.longest_m
    ):
        if (station_m := _goes_along_from_m(crosswalk, moved)) < inf:
            return station_m
    return inf


def _goes_along_from_m(crosswalk: Crosswalk, moved: Trajectory) -> float:
    length_m = max(norm(crosswalk.span_x, crosswalk.span_y), 1e-9)
    forward_x, forward_y = crosswalk.span_x / length_m, crosswalk.span_y / length_m
    from_m, crossed_m, was_on, before_m, left_before_m = inf, 0.0, False, 0.0, 0.0
    for step in range(i64(0), moved.steps, EVERY_NTH):
        dx, dy = moved.x[step] - crosswalk.x, moved.y[step] - crosswalk.y
        along_m, left_m = dx * forward_x + dy * forward_y, dy * forward_x - dx * forward_y
        is_on = 0 < along_m < length_m and abs(left_m) < crosswalk.half_width_m
        if is_on and was_on and along_m - before_m > abs(left_m - left_before_m):
            from_m = min(from_m, moved.station_m[step - EVERY_NTH])
            crossed_m += along_m - before_m
        was_on, before_m, left_before_m = is_on, along_m, left_m
    return from_m if crossed_m > LEAST_CROSSED_M else inf

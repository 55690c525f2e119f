"""The paper's motion: join the path by a Hermite curve, then follow it at constant speed."""

from cmath import rect
from math import cos, exp, inf
from typing import Any, Final

from mypy_extensions import i64

from reasonable_motion_ros.core.numeric import (
    Cursor,
    Vec,
    angle,
    norm,
    size,
    square,
    stations_along,
    wrap,
    zeros,
)
from reasonable_motion_ros.core.trajectory import Trajectory
from reasonable_motion_ros.routes.paths import bezier
from reasonable_motion_ros.routes.placement import Placement

ENTRY_CANDIDATES: Final = 48
MIN_ENTRY_M: Final = 2.0
SNAP_RAD: Final = 0.02
SNAP_FADING_M: Final = 5.0
CURVE_POINTS: Final = 65


def entry_station_m(at: Placement, distance_weight: float) -> float:
    """The station that minimises the paper's angular cost J."""
    ahead_m, agent = max(at.path.length_m - at.station_m, 2 * MIN_ENTRY_M), at.agent
    least, entry_m = inf, at.station_m
    for candidate in range(ENTRY_CANDIDATES):
        along_m = MIN_ENTRY_M + (ahead_m - MIN_ENTRY_M) * square(candidate / (ENTRY_CANDIDATES - 1))
        x, y, tangent_rad = at.pose(along_m)
        line_rad, line_m = angle(x - agent.x, y - agent.y), norm(x - agent.x, y - agent.y)
        depart, arrive = 1 - cos(line_rad - agent.course_rad), 1 - cos(line_rad - tangent_rad)
        if (cost := depart + arrive + distance_weight * line_m / ahead_m) < least:
            least, entry_m = cost, at.station_m + along_m
    return entry_m


def follow(at: Placement, config: Any) -> tuple[Trajectory, float]:
    """The trajectory, and the station where it joins the path."""
    agent, (here_x, here_y, _) = at.agent, at.pose(0.0)
    start, offset = agent.state.position, agent.state.position - complex(here_x, here_y)
    snaps = (
        size(offset) <= config.snap_m and abs(wrap(agent.course_rad - at.heading_rad)) < SNAP_RAD
    )
    entry_m = at.station_m if snaps else entry_station_m(at, config.entry_distance_weight)
    x, y, arrival_rad = at.path.pose(entry_m)
    # A cubic Hermite curve, written by its Bézier control points.
    end = complex(x, y)
    handle_m = size(end - start) / 3
    second, third = start + rect(handle_m, agent.course_rad), end - rect(handle_m, arrival_rad)
    curve_x, curve_y = bezier(start, second, third, end, CURVE_POINTS)
    curve_m, tangent_x, tangent_y = (
        stations_along(curve_x, curve_y),
        _slopes(curve_x),
        _slopes(curve_y),
    )

    moved, cursor, length_m = (
        Trajectory(config.steps),
        Cursor(curve_m),
        0.0 if snaps else curve_m[-1],
    )
    step_m: float = at.speed_mps * config.time_step_s
    for point in range(moved.steps):
        travel_m = float(point + 1) * step_m
        if travel_m == 0:
            station_m, x, y, course_rad = at.station_m, agent.x, agent.y, agent.course_rad
        elif travel_m < length_m:
            cursor.seek(travel_m)
            station_m = at.station_m + (entry_m - at.station_m) * travel_m / length_m
            x, y = cursor.read(curve_x), cursor.read(curve_y)
            course_rad = angle(cursor.read(tangent_x), cursor.read(tangent_y))
        else:
            station_m = entry_m + travel_m - length_m
            x, y, course_rad = at.path.pose(station_m)
            if snaps:  # it sheds its few centimetres of offset on the way, rather than in a jump
                fading = exp(-travel_m / SNAP_FADING_M)
                x, y = x + offset.real * fading, y + offset.imag * fading
        moved.x[point], moved.y[point], moved.z[point] = x, y, at.path.read(at.path.z, station_m)
        moved.yaw_rad[point], moved.speed_mps[point] = course_rad, at.speed_mps
        moved.station_m[point] = station_m
    return moved, entry_m


def _slopes(values: Vec) -> Vec:
    slopes = zeros(len(values))
    for point in range(len(values)):
        before, after = max(point - 1, i64(0)), min(point + 1, len(values) - 1)
        slopes[point] = (values[after] - values[before]) / float(after - before)
    return slopes

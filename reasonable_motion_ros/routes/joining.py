"""Lay a curve from a track on to a path that it joins from the side.

The curve replaces the beginning of the path, and all the route's stations move by what that adds.
"""

from cmath import rect
from math import ceil, cos, sin, tan
from typing import Final

from reasonable_motion_ros.core.numeric import (
    Cursor,
    angle,
    clip,
    norm,
    sign,
    size,
    square,
    stations_along,
    wrap,
    zeros,
)
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.maps.index import LanePosition
from reasonable_motion_ros.routes.layout import Layout
from reasonable_motion_ros.routes.paths import Path, bezier, cubic

TIGHTEST_M: Final = 4.5
EASY_RADIUS_M: Final = 7.0
# Sideways.
HARD_MPS2: Final = 4.0
EASY_MPS2: Final = 2.0
LEAST_TANGENT_M: Final = 3.0
MERGING_M: Final = 5.0
MERGING_S: Final = 1.0
FARTHEST_M: Final = 30.0  # ahead, that a track's line meets the path
# Of people: inside the bound, and on to the crosswalk.
EDGE_M: Final = 0.7
STEP_M: Final = 0.8
LEAST_SWING_M: Final = 0.4  # by which they swing out, to turn in
MOST_SWING_M: Final = 1.5
ABOUT_TURN_RAD: Final = 2.4  # from which one who stands turns on the spot
CURVE_POINTS: Final = 25

# How far along the path the curve meets it, how far to the left of it, and its two handles.
_Shape = tuple[float, float, float, float]


def joined(layout: Layout, agent: Agent, lane: LanePosition) -> tuple[Layout, float]:
    """The track's own layout of a route, and its station there."""
    path, spacing_m = layout.path, layout.path.spacing_m
    abreast_m = layout.node_stations_m[0] + lane.station_m
    error_rad = wrap(agent.course_rad - path.heading_at(abreast_m))
    shape = _on_foot if agent.traits.roams else _on_wheels
    ahead_m, aside_m, leaving_m, arriving_m = shape(agent, lane, abreast_m, error_rad)
    merge_point = ceil(max(abreast_m + ahead_m, 0.0) / spacing_m)
    merge_m = merge_point * spacing_m
    merge_x, merge_y, merge_rad = path.pose(merge_m)

    aside, start = 1j * rect(aside_m, merge_rad), agent.state.position
    end = complex(merge_x, merge_y) + aside
    third, course_rad = end - rect(arriving_m, merge_rad), agent.course_rad
    direct_rad = angle(third.real - agent.x, third.imag - agent.y)
    if agent.speed_mps == 0 and abs(wrap(course_rad - direct_rad)) > ABOUT_TURN_RAD:
        course_rad = direct_rad
    second = start + rect(leaving_m, course_rad)
    curve_x, curve_y = bezier(start, second, third, end, CURVE_POINTS)
    along_m = stations_along(curve_x, curve_y)

    on_curve = int(along_m[-1] / spacing_m) + 2  # the first lies behind the track
    count = on_curve + max(len(path.x) - merge_point, 2)
    x, y, z, cursor = zeros(count), zeros(count), zeros(count), Cursor(along_m)
    setting_out = (second - start) / max(size(second - start), 1e-12)
    for point in range(count):
        past_m = float(point - on_curve) * spacing_m  # the merge
        z[point] = path.read(path.z, merge_m + past_m)
        if past_m < 0:
            cursor.seek(along_m[-1] + past_m)
            share = (float(cursor.before) + cursor.share) / (CURVE_POINTS - 1)
            behind = min(along_m[-1] + past_m, 0.0) * setting_out
            x[point] = cubic(start.real, second.real, third.real, end.real, share) + behind.real
            y[point] = cubic(start.imag, second.imag, third.imag, end.imag, share) + behind.imag
        else:
            on_x, on_y, _ = path.pose(merge_m + past_m)
            x[point], y[point] = on_x + aside.real, on_y + aside.imag
    laid = Path(x, y, z, spacing_m, agent.traits.acceleration_mps2)
    # A line upstream of a driveway does not hold those who come out of it.
    own = layout.on(laid, on_curve * spacing_m - merge_m, abreast_m)
    return own, on_curve * spacing_m - along_m[-1]


def _on_wheels(agent: Agent, lane: LanePosition, abreast_m: float, error_rad: float) -> _Shape:
    """Straight on, and then an arc round the corner between the track's line and the path."""
    angle_rad, squared = max(abs(error_rad), 0.05), square(agent.speed_mps)
    to_corner_m = clip(-sign(error_rad) * lane.lateral_m / sin(angle_rad), 0.0, FARTHEST_M)
    per_radius = tan(angle_rad / 2)
    least_m = max(max(TIGHTEST_M, squared / HARD_MPS2) * per_radius, LEAST_TANGENT_M)
    easy_m = max(EASY_RADIUS_M, squared / EASY_MPS2) * per_radius
    most_m = max(easy_m, MERGING_M + MERGING_S * agent.speed_mps)
    tangent_m = max(min(to_corner_m, most_m), least_m)
    handle_m = tangent_m * (4 / 3) * tan(angle_rad / 4) / per_radius  # as of a circle
    # With no room for the arc it swings wide, and needs longer to come back.
    straight_m, lacking_m = max(to_corner_m - tangent_m, 0.0), max(tangent_m - to_corner_m, 0.0)
    ahead_m = to_corner_m * cos(angle_rad) + tangent_m + lacking_m
    return ahead_m, 0.0, handle_m + straight_m + lacking_m / 2, handle_m + lacking_m


def _on_foot(agent: Agent, lane: LanePosition, abreast_m: float, error_rad: float) -> _Shape:
    """People step on to a crosswalk at its near side."""
    room_m = max(lane.half_width_m - EDGE_M, 0.0)
    aside_m = clip(lane.lateral_m + STEP_M * sin(error_rad), -room_m, room_m)
    ahead_m = max(STEP_M, -abreast_m)
    leaving_m = norm(ahead_m, aside_m - lane.lateral_m) / 2 if agent.speed_mps else LEAST_SWING_M
    return ahead_m, aside_m, leaving_m, clip(ahead_m / 2, LEAST_SWING_M, MOST_SWING_M)

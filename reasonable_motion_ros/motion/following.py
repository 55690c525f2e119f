"""The paper's motion: join the path by a Hermite curve, then follow it at constant speed."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats, Ints, interpolate_rows, wrap_angle
from reasonable_motion_ros.routes.paths import Paths, Z
from reasonable_motion_ros.routes.polylines import bezier

ENTRY_CANDIDATES = 48
MIN_ENTRY_M = 2.0
SNAP_RAD = 0.02
CURVE_POINTS = 65


class Trajectories(NamedTuple):
    """Each array is (modes, steps)."""

    xy: Complexes
    z: Floats
    course_rad: Floats
    speed_mps: Floats
    station_m: Floats  # on the mode's path


def entry_station_m(
    paths: Paths,
    rows: Ints,
    station_m: Floats,
    position: Complexes,
    course_rad: Floats,
    distance_weight: float,
) -> Floats:
    """The station that minimises the paper's angular cost J."""
    ahead_m = np.maximum(paths.length_m[rows] - station_m, 2 * MIN_ENTRY_M)[:, None]
    spread = np.linspace(0, 1, ENTRY_CANDIDATES) ** 2
    candidates_m = station_m[:, None] + MIN_ENTRY_M + (ahead_m - MIN_ENTRY_M) * spread
    places = paths.at(rows[:, None], candidates_m)
    tangent_rad = places.heading_rad
    line = places.xy() - position[:, None]
    depart = 1 - np.cos(np.angle(line) - course_rad[:, None])
    arrive = 1 - np.cos(np.angle(line) - tangent_rad)
    cost = depart + arrive + distance_weight * np.abs(line) / ahead_m
    return candidates_m[np.arange(len(rows)), cost.argmin(axis=1)]


def follow(
    paths: Paths,
    rows: Ints,
    station_m: Floats,
    position: Complexes,
    course_rad: Floats,
    speed_mps: Floats,
    times_s: Floats,
    snap_m: float,
    distance_weight: float,
) -> tuple[Trajectories, Floats]:
    """Trajectories from these states along these paths, and the stations where they join them."""
    here = paths.at(rows, station_m)
    tangent_rad = here.heading_rad
    offset = position - here.xy()
    snapped = (np.abs(offset) <= snap_m) & (np.abs(wrap_angle(course_rad - tangent_rad)) < SNAP_RAD)
    entry_m = entry_station_m(paths, rows, station_m, position, course_rad, distance_weight)
    entry_m[snapped] = station_m[snapped]

    entry = paths.at(rows, entry_m)
    arrival_rad = entry.heading_rad
    target = entry.xy()
    handle_m = np.abs(target - position) / 3
    # A cubic Hermite curve, written by its Bézier control points.
    controls = np.c_[
        position,
        position + handle_m * np.exp(1j * course_rad),
        target - handle_m * np.exp(1j * arrival_rad),
        target,
    ]
    curve = bezier(controls, CURVE_POINTS)
    curve[snapped] = target[snapped, None]
    curve_m = np.cumsum(np.abs(np.diff(curve, prepend=curve[:, :1])) + 1e-9, axis=1)

    travel_m = speed_mps[:, None] * times_s
    past_entry_m = travel_m - curve_m[:, -1:]
    on_curve = past_entry_m < 0
    lead_in_m = (entry_m - station_m)[:, None] * travel_m / curve_m[:, -1:]
    stations_m = np.where(on_curve, station_m[:, None] + lead_in_m, entry_m[:, None] + past_entry_m)
    places = paths.at(rows[:, None], stations_m)
    heading_rad = places.heading_rad
    # A snapped track sheds its few centimetres of offset on the way, rather than in a jump.
    residue = (offset * snapped)[:, None] * np.exp(-travel_m / 5.0)
    xy = np.where(on_curve, interpolate_rows(travel_m, curve_m, curve), places.xy() + residue)
    tangents = interpolate_rows(travel_m, curve_m, np.gradient(curve, axis=1))
    heading_rad = np.where(on_curve, np.angle(tangents), heading_rad)
    still = travel_m == 0
    trajectories = Trajectories(
        xy=np.where(still, position[:, None], xy),
        z=places.value(Z),
        course_rad=np.where(still, course_rad[:, None], heading_rad),
        speed_mps=np.repeat(speed_mps[:, None], len(times_s), axis=1),
        station_m=stations_m,
    )
    return trajectories, entry_m

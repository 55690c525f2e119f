"""How surely a track follows a lane, from 0 to 1. No belief jumps as a track moves."""

from typing import Any

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, wrap_angle
from reasonable_motion_ros.maps.index import LanePositions
from reasonable_motion_ros.tracks.estimation import States

# Shares of the limits of a start, up to which there is no doubt. Cyclists cut across lanes.
SURE_OF_MARGIN, SURE_OF_ANGLE, SURE_OF_CYCLISTS_ANGLE = 0.5, 0.6, 0.3

# Of objects of unknown class. Each pair is where a belief begins to change, and where it ends.
VEHICLE_M, SMALL_M = 2.5, 1.5  # the least length of a vehicle, and the most of what is none
DRIVEN_M = (4.0, 8.0)  # by one of a vehicle's size
UNSIZED_FARTHER, SMALL_FARTHER = 1.5, 4.0  # times as far
DRIVING_MPS, CONFIRMED_M = (3.0, 5.0), (0.2, 1.0)  # so fast that a few ticks tell
ALONG_RAD = (0.15, 0.45)
HABIT_RAD, LEAST_HABIT_MPS = (0.6, 1.2), 0.05  # the habit lags behind in a bend
PROVEN_M = (10.0, 20.0)  # after which a vehicle's angle is judged as a car's is


def rising(value: Floats, start: Any, end: Any) -> Floats:
    """0 up to `start` and 1 from `end` on, with no corner between."""
    share = ((value - start) / (end - start)).clip(0.0, 1.0)
    return share * share * (3.0 - 2.0 * share)


def falling(value: Floats, start: Any, end: Any) -> Floats:
    return 1.0 - rising(value, start, end)


def best_per_track(track: Ints, belief: Floats, count: int) -> Floats:
    """(count,) the highest of each track's beliefs, or 0."""
    best = np.zeros(count)
    np.maximum.at(best, track, belief)
    return best


def has_driven_along(states: States, lanes: LanePositions, error_rad: Floats) -> Floats:
    """For each pair of an unknown object and a lane, whether it has shown itself a vehicle."""
    track = lanes.point
    length_m, travelled_m = states.length_m[track], states.travelled_m[track]
    is_vehicle, is_small = length_m >= VEHICLE_M, (length_m > 0) & (length_m < SMALL_M)
    farther = np.where(is_vehicle, 1.0, np.where(is_small, SMALL_FARTHER, UNSIZED_FARTHER))
    is_quick = rising(states.speed_mps[track] / farther, *DRIVING_MPS)
    has_driven = np.maximum(
        rising(travelled_m / farther, *DRIVEN_M), is_quick * rising(travelled_m, *CONFIRMED_M)
    )
    habit = states.habit[track]
    habit_rad = np.abs(wrap_angle(np.angle(habit) - lanes.heading_rad))
    habit_rad *= np.abs(habit) > LEAST_HABIT_MPS
    is_along = falling(np.abs(error_rad), *ALONG_RAD) * falling(habit_rad, *HABIT_RAD)
    return has_driven * np.maximum(is_along, is_vehicle * rising(travelled_m, *PROVEN_M))

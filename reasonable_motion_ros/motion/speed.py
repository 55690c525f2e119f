"""Speed over time, for a track that is to cover a given distance or halt at a given place.

Arrays of speeds are (times, rows).
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints, running_sum
from reasonable_motion_ros.motion.distance import SPAN_S
from reasonable_motion_ros.routes.paths import TOP_SPEED, Paths

MAX_BRAKING_MPS2 = 5.0
FIRM_BRAKING_MPS2 = 3.0
LATE_BRAKING_MPS2 = 2.2
PULLING_AWAY_MPS2 = 1.8
CRAWL_MPS = 2.2  # past a stop sign
MAKE_UP_MPS = np.array([0.0, 0.3, 0.7, 1.5, 3.0])
KNOTS_S = np.array([1.0, 2.0, 3.0, 4.5, SPAN_S])
SHAPE_INPUTS = (
    "mean_gain",
    "acceleration_now",
    "acceleration",
    "braking_needed",
    "stop_line",
    "at_line",
)
STEP_S = 0.2  # of the roll-out; speed is linear in between


def shape_basis(times_s: Floats) -> Floats:
    """(knots, times) spreads changes of speed at KNOTS_S over time, from 0 and level at the end."""
    knots_s = np.r_[0.0, KNOTS_S]
    return np.array([np.interp(times_s, knots_s, row) for row in np.eye(len(knots_s))[1:]])


def cumulative_m(speed_mps: Floats, step_s: Floats | float) -> Floats:
    """The distance at each of the speeds' times."""
    return running_sum((speed_mps[:-1] + speed_mps[1:]) * (step_s / 2))


def distance_basis_m(time_s: float) -> Floats:
    """The distance that a unit change of speed at each knot adds by this time."""
    times_s = np.linspace(0, time_s, 121)
    return cumulative_m(shape_basis(times_s).T, times_s[1])[-1]


class Halts(NamedTuple):
    """Stops with the speed (1 - u)(v + bulge u), where u is time over the duration."""

    distance_m: Floats
    duration_s: Floats
    bulge_mps: Floats
    possible: Bools

    @staticmethod
    def plan(
        speed_mps: Floats, distance_m: Floats, horizon_s: float, acceleration_mps2: float
    ) -> "Halts":
        possible = speed_mps**2 <= 2 * MAX_BRAKING_MPS2 * distance_m
        # Brake as late as is comfortable, without speeding up; but from a crawl, gather way first.
        root = np.sqrt(speed_mps**2 + 6 * LATE_BRAKING_MPS2 * distance_m)
        coasting_s = distance_m / np.maximum(speed_mps, 1e-6)
        duration_s = np.clip(
            (root - speed_mps) / LATE_BRAKING_MPS2, 1.5 * coasting_s, 2 * coasting_s
        )
        duration_s = np.minimum(duration_s, np.sqrt(18 * distance_m / acceleration_mps2))
        # Brake harder, where that brings the stop within the horizon.
        hurried_s = 0.95 * horizon_s
        final_mps2 = (6 * distance_m / hurried_s - 2 * speed_mps) / hurried_s
        first_mps2 = final_mps2 - 2 * speed_mps / hurried_s
        hurries = (final_mps2 < FIRM_BRAKING_MPS2) & (first_mps2 < acceleration_mps2 / 4)
        duration_s = np.maximum(
            np.where(hurries, np.minimum(duration_s, hurried_s), duration_s), 1e-3
        )
        return Halts(distance_m, duration_s, 6 * distance_m / duration_s - 3 * speed_mps, possible)

    def covered_m(self, speed_mps: Floats, time_s: float) -> Floats:
        u = np.minimum(time_s / self.duration_s, 1)
        return self.duration_s * (
            speed_mps * (u - u**2 / 2) + self.bulge_mps * (u**2 / 2 - u**3 / 3)
        )

    def speeds_mps(self, speed_mps: Floats, times_s: Floats) -> Floats:
        u = np.minimum(times_s[:, None] / self.duration_s, 1)
        return (1 - u) * (speed_mps + self.bulge_mps * u)


def fit_distance(
    free_mps: Floats, gain: Floats, distance_m: Floats, step_s: float, acceleration_mps2: float
) -> Floats:
    """Add as much of the shape `gain` to each row of speeds as makes it cover its distance."""
    weights_s = np.full(len(gain), step_s)
    weights_s[[0, -1]] /= 2
    times_s = np.arange(len(gain))[:, None] * step_s
    amount = (distance_m - weights_s @ free_mps) / (gain @ weights_s)
    fitted_mps = free_mps + gain[:, None] * amount
    slowest_mps = (free_mps[0] - MAX_BRAKING_MPS2 * times_s).clip(0, np.inf)
    fastest_mps = free_mps[0] + acceleration_mps2 * times_s
    # The few that meet a limit need Newton's method.
    rows = np.flatnonzero(((fitted_mps < slowest_mps) | (fitted_mps > fastest_mps)).any(axis=0))
    wanted_mps, slowest_mps, fastest_mps, distance_m = (
        values.take(rows, axis=-1) for values in (fitted_mps, slowest_mps, fastest_mps, distance_m)
    )
    for _ in range(4 if len(rows) else 0):
        speed_mps = np.minimum(np.maximum(wanted_mps, slowest_mps), fastest_mps)
        slope_s = np.maximum((gain * weights_s) @ (wanted_mps == speed_mps), 0.3)
        wanted_mps += gain[:, None] * ((distance_m - weights_s @ speed_mps) / slope_s)
    fitted_mps[:, rows] = np.minimum(np.maximum(wanted_mps, slowest_mps), fastest_mps)
    return fitted_mps


def within_limits(
    wanted_mps: Floats,
    paths: Paths,
    rows: Ints,
    station_m: Floats,
    step_s: float,
    acceleration_mps2: float,
) -> Floats:
    """The nearest speeds that keep to the limits of acceleration, braking and cornering."""
    top_mps, first = paths.table[:, TOP_SPEED], paths.first[rows]
    last, per_m = first + paths.counts[rows] - 1.0, 1 / paths.spacing_m[rows]
    point, stride = first + 0.5 + np.maximum(station_m, 0) * per_m, step_s * per_m
    speeds_mps, half_stride = wanted_mps.copy(), stride / 2
    for now, then in pairwise(speeds_mps):
        reached = np.minimum(point + now * stride, last).astype(int)
        np.minimum(then, np.minimum(top_mps[reached], now + acceleration_mps2 * step_s), out=then)
        np.maximum(then, now - MAX_BRAKING_MPS2 * step_s, out=then)
        point += (now + then) * half_stride
    return speeds_mps


def slowing_for(
    wanted_mps: Floats, gain: Floats, sign_m: Floats, step_s: float, acceleration_mps2: float
) -> Floats:
    """Speeds that cover the same distance but crawl past a sign, where that can be done at ease.

    Each row is tried with more and more of `gain` to make up for the delay.
    """
    tried_mps = wanted_mps[:, :, None] + gain[:, None, None] * MAKE_UP_MPS
    to_go_m = np.repeat(sign_m[:, None], len(MAKE_UP_MPS), axis=1)
    for now, then in pairwise(tried_mps):
        then_m = to_go_m - now * step_s
        rate_mps2 = np.where(then_m > 0, LATE_BRAKING_MPS2, -PULLING_AWAY_MPS2)
        np.minimum(then, np.sqrt(CRAWL_MPS**2 + 2 * rate_mps2 * then_m), out=then)
        then.clip(now - FIRM_BRAKING_MPS2 * step_s, now + acceleration_mps2 * step_s, out=then)
        to_go_m -= (now + then) * (step_s / 2)
    short_m = cumulative_m(wanted_mps, step_s)[-1, :, None] - (sign_m[:, None] - to_go_m)
    rows, last = np.arange(len(sign_m)), np.maximum((short_m <= 0).argmax(axis=1), 1)
    before_m, after_m = short_m[rows, last - 1], short_m[rows, last]
    blend = (before_m / np.maximum(before_m - after_m, 1e-9)).clip(0, 1)
    slowed_mps = tried_mps[:, rows, last - 1] * (1 - blend) + tried_mps[:, rows, last] * blend
    return np.where(short_m[:, -1] <= 0, slowed_mps, wanted_mps)

"""From each route's spread of distances to the trajectories of the chosen ones."""

from functools import lru_cache
from math import ceil

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, interpolate_rows, rows_of, running_sum
from reasonable_motion_ros.motion.distance import (
    SPAN_S,
    DistanceNetwork,
    fitted_share,
    pace_features,
    physical_quantiles_m,
)
from reasonable_motion_ros.motion.following import Trajectories
from reasonable_motion_ros.motion.lateral import Offsets, drive
from reasonable_motion_ros.motion.speed import (
    MAX_BRAKING_MPS2,
    SHAPE_INPUTS,
    STEP_S,
    Halts,
    cumulative_m,
    distance_basis_m,
    fit_distance,
    shape_basis,
    slowing_for,
    within_limits,
)
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.routes.paths import HEADING
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.tracks.estimation import States

KEPT_GAP_M = 3.0
STRETCH_KNOTS = np.linspace(0, 1, 17)[:, None] ** 1.5
# As matrices, for values at the knots: central differences, and the running trapezoid rule.
_EACH_KNOT = np.eye(len(STRETCH_KNOTS))
_DERIVATIVE = np.gradient(_EACH_KNOT, axis=0) / np.gradient(STRETCH_KNOTS, axis=0)
_INTEGRAL = cumulative_m(_EACH_KNOT, np.diff(STRETCH_KNOTS, axis=0))


class Pacing:
    """Arrays have a row for each route, and distances are at the horizon."""

    def __init__(
        self,
        states: States,
        options: RouteBatch,
        ahead: Ahead,
        network: DistanceNetwork | None,
        shape: Floats,
        times_s: Floats,
    ) -> None:
        self._states, self._options, self._step_s = states, options, times_s[0]
        horizon_s, speed_mps = times_s[-1], states.speed_mps[options.track]
        self._grid_s, basis, self._places = _time_grid(horizon_s, len(times_s))

        features = pace_features(states, options, ahead)
        quantiles_m = physical_quantiles_m(states, options, ahead)
        share = fitted_share(speed_mps, options)[:, None]
        if network:
            learned_m = SPAN_S * speed_mps[:, None] + network.gain_m(features)
            quantiles_m += share * (learned_m - quantiles_m)

        # Speed changes as the features say, plus as much of the gain as the distance takes.
        changes_mps = np.array([features[name] for name in SHAPE_INPUTS[1:]]).T @ shape[1:]
        self._free_mps = speed_mps + basis.T @ changes_mps.T
        self._gain = shape[0] @ basis
        if abs(horizon_s - SPAN_S) > 1e-6:
            knots_m = [distance_basis_m(time_s) for time_s in (SPAN_S, horizon_s)]
            (free_span_m, free_m) = (
                (speed_mps * time_s + changes_mps @ of_knots_m)[:, None]
                for time_s, of_knots_m in zip((SPAN_S, horizon_s), knots_m, strict=True)
            )
            ratio = (shape[0] @ knots_m[1]) / (shape[0] @ knots_m[0])
            bound = np.maximum if horizon_s > SPAN_S else np.minimum
            quantiles_m = bound(free_m + ratio * (quantiles_m - free_span_m), quantiles_m)
        self.quantiles_m = quantiles_m
        self.furthest_m = 1.5 * quantiles_m[:, -1] - 0.5 * quantiles_m[:, -2]

        # What braking or accelerating all the way would cover.
        braking_s = np.minimum(speed_mps / MAX_BRAKING_MPS2, horizon_s)
        self.least_m = (speed_mps - MAX_BRAKING_MPS2 * braking_s / 2) * braking_s
        self.most_m = (
            speed_mps + options.domain.gait.acceleration_mps2 * horizon_s / 2
        ) * horizon_s

        # The furthest that an even change of speed can go without reaching the leader on the way.
        leaders = ahead.leaders
        gap_m = np.maximum(leaders.gap_m - np.minimum(leaders.gap_m / 4, KEPT_GAP_M), 1e-3)
        closing_mps = speed_mps - leaders.speed_mps - np.maximum(leaders.acceleration_mps2[:, 1], 0)
        needed_mps2 = np.where(
            closing_mps * horizon_s > 2 * gap_m,
            closing_mps**2 / (2 * gap_m),
            2 * (closing_mps * horizon_s - gap_m) / horizon_s**2,
        )
        moving_s = np.minimum(
            speed_mps / np.maximum(needed_mps2, 1e-9) + 1e9 * (needed_mps2 <= 0), horizon_s
        )
        self.behind_leader_m = moving_s * (speed_mps - needed_mps2 * moving_s / 2)

    def drive(
        self,
        offsets: Offsets,
        rows: Ints,
        along_m: Floats,
        halt: Ints,
        halts: Halts,
        sign_m: Floats,
    ) -> Trajectories:
        """Trajectories this far along these routes.

        `halt` is a gate's slot, or negative. `sign_m` is where to slow to a crawl, or inf.
        """
        options, grid_s = self._options, self._grid_s
        speed_mps, step_s = self._states.speed_mps[options.track[rows]], grid_s[1]
        limit_mps2 = options.domain.gait.acceleration_mps2
        halting = np.flatnonzero(halt >= 0)
        planned = rows_of(halts, (rows[halting], halt[halting]))
        along_m = along_m.copy()
        along_m[halting] = planned.distance_m

        stretch, true_m = _stretch(options, offsets, rows, along_m)
        distance_m = true_m[-1] * along_m / np.maximum(along_m, 1e-3)
        free_mps = self._free_mps.take(rows, axis=1)
        wanted_mps = fit_distance(free_mps, self._gain, distance_m, step_s, limit_mps2)
        bulge_mps = 6 * distance_m[halting] / planned.duration_s - 3 * speed_mps[halting]
        stopping_mps = planned._replace(bulge_mps=bulge_mps).speeds_mps(speed_mps[halting], grid_s)
        wanted_mps[:, halting] = np.maximum(stopping_mps, 0)
        wanted_mps[:, along_m == 0] = 0
        wanted_mps[0] = speed_mps
        slowing = np.flatnonzero((sign_m < along_m) & (halt < 0))
        if len(slowing):
            wanted_mps[:, slowing] = slowing_for(
                wanted_mps[:, slowing], self._gain, sign_m[slowing], step_s, limit_mps2
            )
        limited_mps = within_limits(
            wanted_mps, options.paths, rows, options.station_m[rows], step_s, limit_mps2
        )

        # Not a matrix product: at this size BLAS would start threads, which spin on other cores.
        before = np.minimum(self._places.astype(int), len(grid_s) - 2)
        speeds_mps = (limited_mps[1:] - limited_mps[:-1]).take(before, axis=0)
        speeds_mps *= (self._places - before)[:, None]
        speeds_mps += limited_mps.take(before, axis=0)
        steps_m = (speeds_mps[:-1] + speeds_mps[1:]) * (self._step_s / 2)
        midway_m = running_sum(steps_m)[1:] - steps_m / 2
        steps_m /= interpolate_rows(midway_m.T, true_m.T, stretch.T).T
        return drive(self._states, options, offsets, rows, running_sum(steps_m), speeds_mps)


@lru_cache(maxsize=8)
def _time_grid(horizon_s: float, steps: int) -> tuple[Floats, Floats, Floats]:
    """The times of the roll-out, the shape's basis at them, and where the output's times fall."""
    grid_s = np.linspace(0, horizon_s, ceil(horizon_s / STEP_S - 1e-6) + 1)
    return grid_s, shape_basis(grid_s), np.linspace(0, len(grid_s) - 1, steps + 1)


def _stretch(
    options: RouteBatch, offsets: Offsets, rows: Ints, along_m: Floats
) -> tuple[Floats, Floats]:
    """Metres driven for each metre of path, and the metres driven, at knots up to each distance.

    They differ on the inside or outside of a bend, and while the offset changes.
    """
    along_m = np.maximum(along_m, 1e-3)
    knots_m = STRETCH_KNOTS * along_m
    heading_rad = options.paths.at(rows, options.station_m[rows] + knots_m).value(HEADING)
    curvature = (_DERIVATIVE @ heading_rad) / along_m
    lateral_m, slope = offsets.at(rows, knots_m)
    stretch = np.sqrt(np.square(1 - curvature * lateral_m) + np.square(slope)).clip(0.3, np.inf)
    return stretch, (_INTEGRAL @ stretch) * along_m

"""How far a track may get on each route, and how its speed changes on the way."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.motion.distance import (
    SPAN_S,
    DistanceNetwork,
    fitted_share,
    pace_features,
    physical_quantiles_m,
)
from reasonable_motion_ros.motion.speed import (
    MAX_BRAKING_MPS2,
    SHAPE_INPUTS,
    Clock,
    distance_basis_m,
)
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.surroundings.leaders import Leaders
from reasonable_motion_ros.tracks.estimation import States

KEPT_GAP_M = 3.0

PaceModel = tuple[DistanceNetwork | None, Floats]  # of a domain: see `Fitted`


class Pacing(NamedTuple):
    """Arrays have a row for each route, and distances are at the horizon."""

    quantiles_m: Floats  # (routes, LEVELS)
    furthest_m: Floats  # that is at all likely
    least_m: Floats  # braking all the way
    most_m: Floats  # accelerating all the way
    behind_leader_m: Floats  # the furthest that does not reach the leader
    free_mps: Floats  # (routes, times) the speeds that the features suggest
    gain: Floats  # (routes, times) the shape of what is added to those, to cover a distance


def plan_pacing(
    states: States, batch: RouteBatch, ahead: Ahead, models: Sequence[PaceModel], clock: Clock
) -> Pacing:
    """`models` has one for each of the batch's domains."""
    speed_mps, horizon_s = batch.speed_mps, float(clock.times_s[-1])
    binding = ahead._replace(leaders=_without_the_overtaken(ahead.leaders))
    features = pace_features(states, batch, binding)
    quantiles_m, share = physical_quantiles_m(states, batch, binding), fitted_share(batch)[:, None]
    inputs = np.array([features[name] for name in SHAPE_INPUTS[1:]]).T
    free_mps, gain = np.empty((2, len(batch), len(clock.times_s)))
    for (_, rows), (network, shape) in zip(batch.domains, models, strict=True):
        if network:
            learned_m = SPAN_S * speed_mps[rows, None] + network.gain_m(features, rows)
            quantiles_m[rows] += share[rows] * (learned_m - quantiles_m[rows])
        changes_mps = inputs[rows] @ shape[1:]
        free_mps[rows] = speed_mps[rows, None] + changes_mps @ clock.basis
        gain[rows] = shape[0] @ clock.basis
        if abs(horizon_s - SPAN_S) > 1e-6:
            motion = speed_mps[rows], changes_mps, shape[0]
            quantiles_m[rows] = _at_horizon_m(quantiles_m[rows], *motion, horizon_s)

    braking_s = np.minimum(speed_mps / MAX_BRAKING_MPS2, horizon_s)
    return Pacing(
        quantiles_m=quantiles_m,
        furthest_m=1.5 * quantiles_m[:, -1] - 0.5 * quantiles_m[:, -2],
        least_m=(speed_mps - MAX_BRAKING_MPS2 / 2 * braking_s) * braking_s,
        most_m=(speed_mps + batch.gait.acceleration_mps2 * (horizon_s / 2)) * horizon_s,
        behind_leader_m=_behind_leader_m(speed_mps, ahead.leaders, horizon_s),
        free_mps=free_mps,
        gain=gain,
    )


def _without_the_overtaken(leaders: Leaders) -> Leaders:
    """A leader no longer sets the pace of a track that has swung out to overtake it."""
    if not (passes := leaders.passes):
        return leaders
    binds = ~(passes.swings_out & (passes.speed_mps > 0))
    return leaders._replace(
        gap_m=np.where(binds, leaders.gap_m, np.inf),
        speed_mps=leaders.speed_mps * binds,
        acceleration_mps2=leaders.acceleration_mps2 * binds[:, None],
        queue_speed_mps=leaders.queue_speed_mps * binds,
    )


def _at_horizon_m(
    span_m: Floats, speed_mps: Floats, changes_mps: Floats, gain: Floats, horizon_s: float
) -> Floats:
    """Distances at SPAN_S, carried on or cut back to another time."""
    by_span_m, by_horizon_m = distance_basis_m(SPAN_S), distance_basis_m(horizon_s)
    free_span_m = (speed_mps * SPAN_S + changes_mps @ by_span_m)[:, None]
    free_m = (speed_mps * horizon_s + changes_mps @ by_horizon_m)[:, None]
    ratio = (gain @ by_horizon_m) / (gain @ by_span_m)
    bound = np.maximum if horizon_s > SPAN_S else np.minimum
    return bound(free_m + ratio * (span_m - free_span_m), span_m)


def _behind_leader_m(speed_mps: Floats, leaders: Leaders, horizon_s: float) -> Floats:
    """The furthest that an even change of speed can go without reaching the leader on the way."""
    if not len(leaders.route):
        return leaders.gap_m
    gap_m = np.maximum(leaders.gap_m - np.minimum(leaders.gap_m / 4, KEPT_GAP_M), 1e-3)
    closing_mps = speed_mps - leaders.speed_mps - np.maximum(leaders.acceleration_mps2[:, 1], 0.0)
    closed_m = closing_mps * horizon_s
    braking_mps2 = np.where(
        closed_m > 2 * gap_m, closing_mps**2 / (2 * gap_m), (closed_m - gap_m) * (2 / horizon_s**2)
    )
    moving_s = np.minimum((speed_mps + 1e-9) / np.maximum(braking_mps2, 1e-18), horizon_s)
    return moving_s * (speed_mps - braking_mps2 * moving_s / 2)

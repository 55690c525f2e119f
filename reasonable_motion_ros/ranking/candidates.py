"""The outcomes to choose from: each route at several paces, each with its stable model."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import (
    Bools,
    Floats,
    Ints,
    expand_rows,
    rank_in_group,
    rows_of,
    starts_group,
    sum_by,
)
from reasonable_motion_ros.motion.distance import quantile_m, share_beyond
from reasonable_motion_ros.motion.pacing import Pacing
from reasonable_motion_ros.motion.stops import Stops
from reasonable_motion_ros.reasoning.gate_kinds import NO_GATE
from reasonable_motion_ros.reasoning.pace import PaceFacts, pace_index
from reasonable_motion_ros.routes.batch import RouteBatch

MIN_ROUTE_PROBABILITY = 0.004
STILL_M = 0.3
SNAP_M = 0.7  # a pace that ends this near a stop is that stop
GOLDEN = 0.618
NO_HALT = -1
_SCORE_OF_LEVEL = np.array([NormalDist().inv_cdf((i + 0.5) / 1001) for i in range(1001)])


class Candidates(NamedTuple):
    """One row for each, by route."""

    option: Ints
    distance_m: Floats  # at the horizon
    halt: Ints  # the gate at which it halts, or NO_HALT
    pace: Ints  # see `pace_index`
    probability: Floats
    is_middle: Bools  # whether it is the median pace on the track's likeliest route


def candidates(
    options: RouteBatch,
    route_probability: Floats,
    pacing: Pacing,
    stops: Stops,
    facts: PaceFacts,
    penalty: Floats,
) -> Candidates:
    """`penalty` is by route and `pace_index`, from the rules.

    A stop, or keeping behind the leader, draws its weight from the outcomes that would have gone
    further, and the rules' costs decide the split.
    """
    quantiles_m = pacing.quantiles_m
    highest = _by_track(np.maximum, route_probability, options.track)
    likely = route_probability >= np.minimum(MIN_ROUTE_PROBABILITY, highest)
    effort = route_probability**0.8 * likely
    counts = (
        options.domain.gait.outcomes * effort / _by_track(np.add, effort, options.track)
    ).astype(int) | 1
    route, sample = expand_rows(counts * likely)
    # Staggered from route to route, so that between them they reach into the tails.
    is_likeliest = route_probability == highest
    own_row = rank_in_group(options.track)
    phase = np.where(is_likeliest | (not options.domain.roams), 0.5, (0.1 + GOLDEN * own_row) % 1)
    score = _SCORE_OF_LEVEL[((sample + phase[route]) / counts[route] * 1001).astype(int)]
    free_m = np.clip(
        quantile_m(quantiles_m, route, score), pacing.least_m[route], pacing.most_m[route]
    )

    halting, slot = np.nonzero(facts.brakes & (facts.gate != NO_GATE) & likely[:, None])
    staying = np.flatnonzero(facts.standing & likely)
    behind_m = np.maximum(pacing.behind_leader_m, pacing.least_m)
    held_up = np.flatnonzero(facts.steady_leader & likely)
    bounds_m = np.column_stack([stops.end_m, behind_m])
    beyond = share_beyond(quantiles_m, np.minimum(bounds_m, 1e6))
    option = np.concatenate([route, halting, held_up, staying])
    distance_m = np.concatenate(
        [free_m, stops.end_m[halting, slot], behind_m[held_up], np.zeros(len(staying))]
    )
    weight = np.concatenate(
        [1 / counts[route], beyond[halting, slot], beyond[held_up, -1], np.ones(len(staying))]
    )

    scale = options.domain.gait.scale
    # These three are (GATES, outcomes).
    past_m = distance_m - np.where(facts.gate != NO_GATE, stops.end_m, np.inf).T.take(option, 1)
    snap_m = np.where(facts.brakes, SNAP_M * scale * facts.in_time, -1.0).T.take(option, 1)
    snaps = np.abs(past_m) <= snap_m
    stays = facts.standing[option] & (distance_m < STILL_M * scale)
    halts = snaps.any(axis=0) & ~stays
    halt = np.full(len(option), NO_HALT)
    halt[halts] = snaps[:, halts].argmax(axis=0)
    meant = np.arange(len(route), len(route) + len(halting))  # two gates may share an `end_m`
    halt[meant] = np.where(halts[meant], slot, NO_HALT)
    passed = np.where(halts, halt, (past_m > 0).sum(axis=0)) * ~stays
    distance_m = np.where(halts, stops.end_m[option, halt], distance_m) * ~stays
    follows = facts.leader[option] & (distance_m <= pacing.behind_leader_m[option]) & ~stays
    pace = pace_index(passed, halts, stays, follows)

    weight = weight * np.exp(-penalty[option, pace])
    total = sum_by(option, weight, len(counts))[option]
    probability = route_probability[option] * weight / np.maximum(total, 1e-300)
    is_middle = np.zeros(len(option), dtype=bool)
    is_middle[: len(route)] = is_likeliest[route] & (2 * sample + 1 == counts[route])
    order = np.argsort(option, kind="stable")
    order = order[probability[order] > 0]
    return rows_of(Candidates(option, distance_m, halt, pace, probability, is_middle), order)


def softmax_by_track(logits: Floats, track: Ints) -> Floats:
    weights = np.exp(logits - _by_track(np.maximum, logits, track))
    return weights / _by_track(np.add, weights, track)


def _by_track(how: np.ufunc, values: Floats, track: Ints) -> Floats:
    """For each row, the reduction over all rows of its track. A track's rows are together."""
    is_first = starts_group(track)
    return how.reduceat(values, is_first.nonzero()[0])[is_first.cumsum() - 1]

"""The outcomes to choose from: each route at several paces, each with its stable model."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import (
    Bools,
    Floats,
    Ints,
    expand_rows,
    rows_of,
    stacked,
    sum_by,
)
from reasonable_motion_ros.motion.distance import quantile_m, share_beyond
from reasonable_motion_ros.motion.pacing import Pacing
from reasonable_motion_ros.motion.stops import Stops
from reasonable_motion_ros.reasoning.gate_kinds import NO_GATE
from reasonable_motion_ros.reasoning.pace import PaceFacts, pace_index
from reasonable_motion_ros.routes.batch import RouteBatch

MIN_ROUTE_PROBABILITY = 0.004
EFFORT_POWER = 0.8  # an unlikely route gets somewhat more than its share of the samples
STILL_M = 0.3
SNAP_M = 0.7  # a pace that ends this near a stop is that stop
GOLDEN = 0.618
NO_HALT = -1
LEVELS = 1001
_SCORE_OF_LEVEL = np.array([NormalDist().inv_cdf((i + 0.5) / LEVELS) for i in range(LEVELS)])


class Outcomes(NamedTuple):
    """One row for each, by route."""

    route: Ints
    distance_m: Floats  # at the horizon
    halt: Ints  # the gate at which it halts, or NO_HALT
    pace: Ints  # see `pace_index`
    probability: Floats
    is_middle: Bools  # whether it is the median pace on the track's likeliest route


class _Proposals(NamedTuple):
    route: Ints
    distance_m: Floats
    weight: Floats  # before the rules have their say


def list_outcomes(
    batch: RouteBatch,
    route_probability: Floats,
    pacing: Pacing,
    stops: Stops,
    facts: PaceFacts,
    penalty: Floats,
) -> Outcomes:
    """`penalty` is by route and `pace_index`, from the rules."""
    highest = batch.per_track(np.maximum, route_probability)
    likely = route_probability >= np.minimum(MIN_ROUTE_PROBABILITY, highest)
    free, middle = _free_paces(batch, route_probability * likely, highest, pacing)
    bound, meant_slot = _bound_paces(likely, pacing, stops, facts)
    route, distance_m, weight = stacked([free, bound])

    stays = facts.standing[route] & (distance_m < (STILL_M * batch.gait.scale)[route])
    halt, passed = _gates_met(batch, stops, facts, route, distance_m, stays)
    meant = slice(len(free.route), len(free.route) + len(meant_slot))
    halt[meant] = np.where(halt[meant] == NO_HALT, NO_HALT, meant_slot)  # two may share an `end_m`
    halting = (halt != NO_HALT).nonzero()[0]
    distance_m[halting], passed[halting] = stops.end_m[halt[halting], route[halting]], halt[halting]
    distance_m[stays] = passed[stays] = 0
    follows = facts.leader[route] & (distance_m <= pacing.behind_leader_m[route]) & ~stays
    pace = pace_index(passed, halt != NO_HALT, stays, follows)

    weight *= np.exp(-penalty.take(route * penalty.shape[1] + pace))
    total = np.maximum(sum_by(route, weight, len(batch)), 1e-300)
    probability = route_probability[route] * weight / total[route]
    is_middle = np.zeros(len(route), dtype=bool)
    is_middle[middle] = True
    order = route.argsort(kind="stable")
    outcomes = Outcomes(route, distance_m, halt, pace, probability, is_middle)
    return rows_of(outcomes, order[probability[order] > 0])


def _free_paces(
    batch: RouteBatch, probability: Floats, highest: Floats, pacing: Pacing
) -> tuple[_Proposals, Ints]:
    """Even samples of each route's spread of distances, and which of them are `is_middle`."""
    effort = probability**EFFORT_POWER
    counts = (batch.gait.outcomes * effort / batch.per_track(np.add, effort)).astype(int) | 1
    route, sample = expand_rows(counts * (probability > 0))
    is_likeliest, count = probability == highest, counts[route]
    phase: Floats | float = 0.5
    if np.count_nonzero(batch.gait.roams):  # staggered, so that between them they reach the tails
        staggered = (0.1 + GOLDEN * (np.arange(len(batch)) - batch.first[batch.owner])) % 1
        phase = np.where(is_likeliest | (batch.gait.roams == 0), 0.5, staggered)[route]
    score = _SCORE_OF_LEVEL[((sample + phase) / count * LEVELS).astype(int)]
    distance_m = np.maximum(quantile_m(pacing.quantiles_m, route, score), pacing.least_m[route])
    middle = (is_likeliest[route] & (2 * sample + 1 == count)).nonzero()[0]
    return _Proposals(route, np.minimum(distance_m, pacing.most_m[route]), 1 / count), middle


def _bound_paces(
    likely: Bools, pacing: Pacing, stops: Stops, facts: PaceFacts
) -> tuple[_Proposals, Ints]:
    """To halt at a gate, to keep behind the leader, and to stay; and the slots of those gates.

    The first two draw their weight from the free paces that would have gone further, and the
    rules' costs decide the split.
    """
    halting, slot = (facts.brakes & (facts.gate != NO_GATE) & likely).T.nonzero()
    held_up, staying = (
        (facts.steady_leader & likely).nonzero()[0],
        (facts.standing & likely).nonzero()[0],
    )
    behind_m = np.maximum(pacing.behind_leader_m[held_up], pacing.least_m[held_up])
    route = np.concatenate([halting, held_up, staying])
    distance_m = np.concatenate([stops.end_m[slot, halting], behind_m, np.zeros(len(staying))])
    weight = np.zeros(len(route)) + 1.0
    if moving := len(route) - len(staying):
        weight[:moving] = share_beyond(pacing.quantiles_m, route[:moving], distance_m[:moving])
    return _Proposals(route, distance_m, weight), slot


def _gates_met(
    batch: RouteBatch, stops: Stops, facts: PaceFacts, route: Ints, distance_m: Floats, stays: Bools
) -> tuple[Ints, Ints]:
    """The gate at which each pace ends, or NO_HALT, and how many it gets past."""
    past_m = distance_m - np.where(facts.gate != NO_GATE, stops.end_m, np.inf).take(route, axis=1)
    snap_m = np.where(facts.brakes, facts.in_time * (SNAP_M * batch.gait.scale), -1.0)
    slot, snapped = ((np.abs(past_m) <= snap_m.take(route, axis=1)) & ~stays).nonzero()
    halt = np.full(len(route), NO_HALT)
    halt[snapped[::-1]] = slot[::-1]  # of two, the first
    return halt, np.add.reduce(past_m > 0, dtype=int)

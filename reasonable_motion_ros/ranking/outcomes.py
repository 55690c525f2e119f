"""The outcomes to choose from: each route at several paces, each with its stable model."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import (
    NO_ROWS,
    Bools,
    Floats,
    Ints,
    expand_rows,
    rows_of,
    stacked,
    sum_by,
)
from reasonable_motion_ros.motion.distance import quantile_m, share_beyond
from reasonable_motion_ros.motion.evidence import Evidence
from reasonable_motion_ros.motion.pacing import Pacing
from reasonable_motion_ros.motion.stops import Halts, Stops
from reasonable_motion_ros.reasoning.gate_kinds import NO_GATE
from reasonable_motion_ros.reasoning.pace import GATES, PaceFacts, PaceModels, pace_index
from reasonable_motion_ros.routes.batch import RouteBatch

MIN_ROUTE_PROBABILITY = 0.004
EFFORT_POWER = 0.8  # an unlikely route gets somewhat more than its share of the samples
STILL_M = 0.3
SNAP_M = 0.7  # a pace that ends this near a stop is that stop
REST_ERROR, REST_ERROR_M = 0.25, 4.0  # so is braking that ends within this share of it, and as near
CARRY_SHARES = np.array([[0.7], [0.3]])  # of the two paces of `Evidence.carry_m`
CRASH_ODDS = 2.0
GOLDEN = 0.618
NO_HALT = -1
IN_LANE = GATES  # in place of a gate's slot, for braking that ends at none
LEVELS = 1001
_SCORE_OF_LEVEL = np.array([NormalDist().inv_cdf((i + 0.5) / LEVELS) for i in range(LEVELS)])


class Outcomes(NamedTuple):
    """One row for each, by route."""

    route: Ints
    distance_m: Floats  # at the horizon
    halt: Ints  # the gate at which it halts, IN_LANE or NO_HALT
    pace: Ints  # see `pace_index`
    swerves: Bools  # whether it makes its route's pass
    probability: Floats
    is_middle: Bools  # whether it is the median pace on the track's likeliest route


class _Proposals(NamedTuple):
    route: Ints
    distance_m: Floats
    weight: Floats  # before the rules have their say


_NO_PROPOSALS = _Proposals(NO_ROWS, np.zeros(0), np.zeros(0))


def list_outcomes(
    batch: RouteBatch,
    route_probability: Floats,
    pacing: Pacing,
    stops: Stops,
    evidence: Evidence,
    facts: PaceFacts,
    paces: PaceModels,
) -> Outcomes:
    """Propose paces for each route, and weigh each by the costs of its stable model."""
    highest = batch.per_track(np.maximum, route_probability)
    likely = route_probability >= np.minimum(MIN_ROUTE_PROBABILITY, highest)
    if np.count_nonzero(stops.blocked):
        likely &= ~_is_needless_crash(batch, route_probability, stops)
    free, middle = _free_paces(batch, route_probability * likely, highest, pacing)
    bound, meant_slot = _bound_paces(likely, pacing, stops, facts, evidence.stay_odds)
    seen, rest_slot = _seen_paces(likely, stops, evidence, facts)
    route, distance_m, weight = stacked([free, bound, seen])

    stays = facts.standing[route] & (distance_m < (STILL_M * batch.gait.scale)[route])
    halt, passed = _gates_met(batch, stops, facts, route, distance_m, stays)
    meant = slice(len(free.route), len(free.route) + len(meant_slot))
    halt[meant] = np.where(halt[meant] == NO_HALT, NO_HALT, meant_slot)  # two may share an `end_m`
    rests, resting = np.zeros(len(route), dtype=bool), slice(len(route) - len(rest_slot), None)
    rests[resting], halt[resting] = True, rest_slot
    halting = (halt != NO_HALT).nonzero()[0]
    distance_m[halting], passed[halting] = stops.end_m[halt[halting], route[halting]], halt[halting]
    distance_m[stays] = passed[stays] = 0
    follows = facts.leader[route] & (distance_m <= pacing.behind_leader_m[route]) & ~stays
    pace = pace_index(passed, rests, halt != NO_HALT, stays, follows)
    halt[rests & (halt == NO_HALT)] = IN_LANE

    weight *= np.exp(-paces.penalty_of(route, pace))
    total = np.maximum(sum_by(route, weight, len(batch)), 1e-300)
    probability = route_probability[route] * weight / total[route]
    is_middle, swerves = np.zeros((2, len(route)), dtype=bool)
    is_middle[middle] = True
    if np.count_nonzero(facts.room):
        slot = np.where(np.logical_or.reduce(facts.passable), facts.passable.argmax(axis=0), GATES)
        swerves = (passed > slot[route]) | (facts.slow_leader[route] & ~follows & ~stays)
    order = route.argsort(kind="stable")
    outcomes = Outcomes(route, distance_m, halt, pace, swerves, probability, is_middle)
    return rows_of(outcomes, order[probability[order] > 0])


def stops_of(outcomes: Outcomes, halts: Halts, evidence: Evidence) -> tuple[Floats, Floats]:
    """How far and how long each outcome goes until it stands; 0 s if it does not brake to that."""
    cell = outcomes.halt, outcomes.route
    stop_m = np.concatenate([halts.distance_m, evidence.rest_m[None]])[cell]
    stop_s = np.concatenate([halts.duration_s, evidence.rest_s[None]])[cell]
    return stop_m, stop_s * (outcomes.halt != NO_HALT)


def _is_needless_crash(batch: RouteBatch, probability: Floats, stops: Stops) -> Bools:
    """Nobody turns into something that they cannot stop for, if the way they are going is clear."""
    crashes = np.logical_or.reduce(stops.blocked & ~stops.halts.possible)
    return crashes & (
        batch.per_track(np.maximum, probability * ~crashes) > CRASH_ODDS * probability
    )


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
    likely: Bools, pacing: Pacing, stops: Stops, facts: PaceFacts, stay_odds: Floats
) -> tuple[_Proposals, Ints]:
    """To halt at a gate, to keep behind the leader, and to stay; and the slots of those gates.

    The first two draw their weight from the free paces that would have gone further, and the
    rules' costs decide the split.
    """
    halting, slot = (facts.brakes & (facts.gate != NO_GATE) & likely).T.nonzero()
    # One that is overtaking, and can no longer drop back, has no reason to brake.
    is_committed = facts.swings_out & facts.slow_leader & (pacing.behind_leader_m < pacing.least_m)
    held_up = (facts.steady_leader & likely & ~is_committed).nonzero()[0]
    staying = (facts.standing & likely).nonzero()[0]
    behind_m = np.maximum(pacing.behind_leader_m[held_up], pacing.least_m[held_up])
    route = np.concatenate([halting, held_up, staying])
    distance_m = np.concatenate([stops.end_m[slot, halting], behind_m, np.zeros(len(staying))])
    weight = stay_odds[route]
    if moving := len(route) - len(staying):
        weight[:moving] = share_beyond(pacing.quantiles_m, route[:moving], distance_m[:moving])
    return _Proposals(route, distance_m, weight), slot


def _seen_paces(
    likely: Bools, stops: Stops, evidence: Evidence, facts: PaceFacts
) -> tuple[_Proposals, Ints]:
    """To carry on, and last to brake on to a stop; and the gate that each such stop is at."""
    carrying, resting = (
        (odds * likely).nonzero()[0] for odds in (evidence.carry_odds, evidence.rest_odds)
    )
    if not (len(carrying) or len(resting)):
        return _NO_PROPOSALS, NO_ROWS
    stop_m = evidence.rest_m[resting]
    apart_m = np.abs(stops.halts.distance_m[:, resting] - stop_m)
    apart_m[~(facts.brakes & (facts.gate != NO_GATE))[:, resting]] = np.inf
    is_at_gate = np.minimum.reduce(apart_m) < np.minimum(
        REST_ERROR * stop_m + STILL_M, REST_ERROR_M
    )
    proposals = _Proposals(
        np.concatenate([carrying, carrying, resting]),
        np.concatenate([*evidence.carry_m[:, carrying], evidence.braked_m[resting]]),
        np.concatenate(
            [*CARRY_SHARES * evidence.carry_odds[carrying], evidence.rest_odds[resting]]
        ),
    )
    return proposals, np.where(is_at_gate, apart_m.argmin(axis=0), NO_HALT)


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

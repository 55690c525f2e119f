"""The outcomes to choose from: each route at several paces, each with its stable model."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.arrays import Bools, Floats, Ints, expand_rows, rows_of
from reasonable_motion_ros.history import States
from reasonable_motion_ros.motion.distance import quantile_m, share_beyond
from reasonable_motion_ros.motion.pacing import Pacing
from reasonable_motion_ros.motion.speed import FIRM_BRAKING_MPS2, LATE_BRAKING_MPS2, Halts
from reasonable_motion_ros.reasoning.pace import PaceFacts, pace_index
from reasonable_motion_ros.routing.layout import GateKind
from reasonable_motion_ros.routing.options import Options
from reasonable_motion_ros.surroundings.ahead import NO_GATE, Ahead, Light

MIN_ROUTE_PROBABILITY = 0.004
QUEUE_SLOT_M, BEHIND_M, BEFORE_LINE_M = 7.0, 1.8, 0.3
AT_GATE_M, NEAR_GATE_M = 2.0, 20.0
STILL_M = 0.3
SNAP_M = 0.7  # a pace that ends this near a stop is that stop
FOLLOWING_S, FOLLOWING_M = 2.5, 8.0
GOLDEN = 0.618
NO_HALT = -1
_SCORE_OF_LEVEL = np.array([NormalDist().inv_cdf((i + 0.5) / 1001) for i in range(1001)])


class Stops(NamedTuple):
    """How each route could halt at each of its gates. Arrays are (routes, GATES)."""

    halts: Halts
    brakes: Bools  # whether a halt there shows within the horizon
    in_time: Bools  # whether it is complete by then
    line_m: Floats  # until the front of the track is at the line
    end_m: Floats  # to get further within the horizon is to pass; inf where there is no gate


class Candidates(NamedTuple):
    """One row for each, by route."""

    option: Ints
    distance_m: Floats  # at the horizon
    halt: Ints  # the gate at which it halts, or NO_HALT
    pace: Ints  # see `pace_index`
    probability: Floats


def plan_stops(states: States, options: Options, ahead: Ahead, horizon_s: float) -> Stops:
    gates, gait = ahead.gates, options.domain.gait
    speed_mps = states.speed_mps[options.track, None]
    exists = gates.kind != NO_GATE
    line_m = np.where(exists, gates.distance_m - ahead.half_length_m[:, None], 0.0)
    margin_m = np.where(gates.kind == GateKind.VEHICLE, BEHIND_M, BEFORE_LINE_M) * gait.scale
    stop_m = line_m - margin_m - QUEUE_SLOT_M * gates.queued
    leader_stands = (ahead.leader >= 0) & (states.speed_mps[ahead.leader] == 0)
    behind_m = np.where(leader_stands, ahead.gap_m - BEHIND_M * gait.scale, np.inf)[:, None]
    stop_m = np.where(gates.queued > 0, np.minimum(stop_m, behind_m), stop_m)
    # One that is a little too late stops with its nose over the line.
    firm_m = np.minimum(
        speed_mps**2 / (2 * FIRM_BRAKING_MPS2), line_m + ahead.half_length_m[:, None] / 2
    )
    stop_m = np.maximum(np.maximum(stop_m, firm_m), 0)
    halts = Halts.plan(speed_mps, stop_m, horizon_s, gait.acceleration_mps2)
    in_time = halts.possible & (halts.duration_s <= horizon_s)
    covered_m = halts.covered_m(speed_mps, horizon_s)
    # A gate that is far off asks nothing of a track until it has to start braking.
    approach_mps = np.maximum(speed_mps, stop_m / (1.5 * horizon_s))
    free_m = stop_m - approach_mps**2 / (2 * LATE_BRAKING_MPS2)
    brakes = in_time | (halts.possible & (covered_m >= free_m))
    end_m = np.where(brakes, covered_m, np.maximum(np.where(halts.possible, free_m, line_m), 0))
    end_m = np.where(exists, end_m, np.inf)
    # To halt at one gate is to pass all those before it.
    end_m = np.minimum.accumulate(end_m[:, ::-1], axis=1)[:, ::-1]
    return Stops(halts, brakes, in_time, line_m, end_m)


def pace_facts(
    states: States,
    options: Options,
    ahead: Ahead,
    stops: Stops,
    furthest_m: Floats,
) -> PaceFacts:
    gates, halts, track = ahead.gates, stops.halts, options.track
    speed_mps = states.speed_mps[track]
    standing = speed_mps == 0
    scale = options.domain.gait.scale
    is_map_edge = gates.kind[:, 0] == GateKind.DEAD_END
    near_gate = (gates.distance_m[:, 0] < NEAR_GATE_M * scale) & ~is_map_edge
    matters = stops.end_m < furthest_m[:, None]
    matters[:, 0] |= near_gate
    can_stop = halts.possible & ~(standing[:, None] & (halts.distance_m < AT_GATE_M * scale))
    # Amber asks for a stop only where that needs no hard braking.
    can_stop &= (gates.light != Light.AMBER) | (
        speed_mps[:, None] ** 2 <= 2 * FIRM_BRAKING_MPS2 * halts.distance_m + 1e-6
    )
    has_leader = ahead.gap_m < FOLLOWING_M * scale + FOLLOWING_S * speed_mps
    cruises = (states.speed_mps > 4.0) & (np.abs(states.acceleration_mps2[:, 2]) < 0.2)
    return PaceFacts(
        gate=np.where(matters, gates.kind, NO_GATE),
        light=gates.light,
        can_stop=can_stop,
        brakes=can_stop & stops.brakes,
        in_time=can_stop & stops.in_time,
        queued=gates.queued > 0,
        vehicles=gates.vehicles,
        walkers=gates.walkers,
        near_gate=near_gate & standing,
        at_gate=near_gate & standing & (stops.line_m[:, 0] < AT_GATE_M * scale),
        standing=standing,
        has_slowed=(states.since_slow_m[track] < 10.0) | (speed_mps < 3.0),
        leader=has_leader,
        steady_leader=has_leader & cruises[ahead.leader],
        agent=options.kind,
    )


def candidates(
    options: Options,
    route_probability: Floats,
    pacing: Pacing,
    stops: Stops,
    facts: PaceFacts,
    penalty: Floats,
) -> Candidates:
    """`penalty` is (routes, PACES), from the rules.

    A stop draws its weight from the outcomes that would have gone past it, and the rules' costs
    decide the split.
    """
    quantiles_m = pacing.quantiles_m
    likely = route_probability >= np.minimum(
        MIN_ROUTE_PROBABILITY, _by_track(np.maximum, route_probability, options.track)
    )
    effort = route_probability**0.8 * likely
    counts = (
        options.domain.gait.outcomes * effort / _by_track(np.add, effort, options.track)
    ).astype(int) | 1
    route, sample = expand_rows(counts * likely)
    # Staggered from route to route, so that between them they reach into the tails.
    is_likeliest = route_probability == _by_track(np.maximum, route_probability, options.track)
    own_row = np.arange(len(counts)) - np.searchsorted(options.track, options.track)
    phase = np.where(is_likeliest | (not options.domain.roams), 0.5, (0.1 + GOLDEN * own_row) % 1)
    score = _SCORE_OF_LEVEL[((sample + phase[route]) / counts[route] * 1001).astype(int)]
    free_m = np.clip(
        quantile_m(quantiles_m, route, score), pacing.least_m[route], pacing.most_m[route]
    )

    halting, slot = np.nonzero(facts.brakes & (facts.gate != NO_GATE) & likely[:, None])
    staying = np.flatnonzero(facts.standing & likely)
    beyond = share_beyond(quantiles_m, np.where(facts.gate != NO_GATE, stops.end_m, 0))
    option = np.concatenate([route, halting, staying])
    distance_m = np.concatenate([free_m, stops.end_m[halting, slot], np.zeros(len(staying))])
    weight = np.concatenate([1 / counts[route], beyond[halting, slot], np.ones(len(staying))])

    past_m = distance_m[:, None] - np.where(facts.gate != NO_GATE, stops.end_m, np.inf)[option]
    scale = options.domain.gait.scale
    stays = facts.standing[option] & (distance_m < STILL_M * scale)
    snaps = (np.abs(past_m) <= SNAP_M * scale * facts.in_time[option]) & facts.brakes[option]
    halts = snaps.any(axis=1) & ~stays
    halt = np.where(halts, snaps.argmax(axis=1), NO_HALT)
    meant = np.arange(len(route), len(route) + len(halting))  # two gates may share an `end_m`
    halt[meant] = np.where(halts[meant], slot, NO_HALT)
    passed = np.where(halts, halt, (past_m > 0).sum(axis=1)) * ~stays
    distance_m = np.where(halts, stops.end_m[option, halt], distance_m) * ~stays
    follows = facts.leader[option] & (distance_m <= pacing.behind_leader_m[option]) & ~stays
    pace = pace_index(passed, halts, stays, follows)

    weight = weight * np.exp(-penalty[option, pace])
    total = np.bincount(option, weight, minlength=len(counts))[option]
    probability = route_probability[option] * weight / np.maximum(total, 1e-300)
    order = np.argsort(option, kind="stable")
    order = order[probability[order] > 0]
    return rows_of(Candidates(option, distance_m, halt, pace, probability), order)


def softmax_by_track(logits: Floats, track: Ints) -> Floats:
    weights = np.exp(logits - _by_track(np.maximum, logits, track))
    return weights / _by_track(np.add, weights, track)


def _by_track(how: np.ufunc, values: Floats, track: Ints) -> Floats:
    """For each row, the reduction over all rows of its track. A track's rows are together."""
    is_first: Bools = np.diff(track, prepend=-1) != 0
    return how.reduceat(values, np.flatnonzero(is_first))[np.cumsum(is_first) - 1]

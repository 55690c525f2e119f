"""How a track could stop at the gates of each route, and the facts that this gives the rules."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats
from reasonable_motion_ros.motion.following import Trajectories
from reasonable_motion_ros.motion.pacing import Pacing
from reasonable_motion_ros.motion.speed import (
    FIRM_BRAKING_MPS2,
    LATE_BRAKING_MPS2,
    MAX_BRAKING_MPS2,
    Halts,
)
from reasonable_motion_ros.reasoning.gate_kinds import NO_GATE, GateKind, Light
from reasonable_motion_ros.reasoning.pace import PaceFacts
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.tracks.estimation import States

QUEUE_SLOT_M, BEHIND_M, BEFORE_LINE_M, OVER_LINE_M = 7.0, 1.8, 0.3, 1.0
AT_GATE_M, NEAR_GATE_M = 2.0, 20.0
FOLLOWING_S, FOLLOWING_M = 2.5, 8.0
SLOWED_MPS = 3.0  # a rolling stop


class Stops(NamedTuple):
    """How each route could halt at each of its gates. Arrays are (routes, GATES)."""

    halts: Halts
    brakes: Bools  # whether a halt there shows within the horizon
    in_time: Bools  # whether it is complete by then
    line_m: Floats  # until the front of the track is at the line
    end_m: Floats  # to get further within the horizon is to pass; inf where there is no gate


def plan_stops(states: States, options: RouteBatch, ahead: Ahead, horizon_s: float) -> Stops:
    gates, gait = ahead.gates, options.domain.gait
    speed_mps = states.speed_mps[options.track, None]
    exists = gates.kind != NO_GATE
    line_m = np.where(exists, gates.distance_m - ahead.leaders.half_length_m[:, None], 0.0)
    margin_m = np.where(gates.kind == GateKind.OBSTACLE, BEHIND_M, BEFORE_LINE_M) * gait.scale
    stop_m = line_m - margin_m - QUEUE_SLOT_M * gates.queued
    leader_stands = ahead.leaders.speed_mps == 0
    behind_m = np.where(leader_stands, ahead.leaders.gap_m - BEHIND_M * gait.scale, np.inf)[:, None]
    stop_m = np.where(gates.queued > 0, np.minimum(stop_m, behind_m), stop_m)
    # Margins give way before the braking gets hard, and the line itself only before the limit.
    firm_m = np.minimum(speed_mps**2 / (2 * FIRM_BRAKING_MPS2), np.minimum(line_m, behind_m + 1.0))
    hardest_m = speed_mps**2 / (1.999 * MAX_BRAKING_MPS2)
    over_m = OVER_LINE_M * gait.scale * (gates.kind != GateKind.OBSTACLE)
    stop_m = np.maximum(np.maximum(stop_m, firm_m), np.minimum(hardest_m, line_m + over_m)).clip(0)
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
    options: RouteBatch,
    ahead: Ahead,
    stops: Stops,
    pacing: Pacing,
) -> PaceFacts:
    gates, halts, track = ahead.gates, stops.halts, options.track
    speed_mps = states.speed_mps[track]
    standing = speed_mps == 0
    scale = options.domain.gait.scale
    is_map_edge = gates.kind[:, 0] == GateKind.DEAD_END
    near_gate = (gates.distance_m[:, 0] < NEAR_GATE_M * scale) & ~is_map_edge
    matters = stops.end_m < pacing.furthest_m[:, None]
    matters[:, 0] |= near_gate
    can_stop = halts.possible & ~(standing[:, None] & (halts.distance_m < AT_GATE_M * scale))
    # Amber asks for a stop only where that needs no hard braking.
    can_stop &= (gates.light != Light.AMBER) | (
        speed_mps[:, None] ** 2 <= 2 * FIRM_BRAKING_MPS2 * halts.distance_m + 1e-6
    )
    has_leader = ahead.leaders.gap_m < FOLLOWING_M * scale + FOLLOWING_S * speed_mps
    holds_up = ahead.leader_stays & (pacing.behind_leader_m < pacing.furthest_m)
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
        in_junction=standing & options.layout.routes["in_junction"],
        standing=standing,
        has_slowed=(states.since_slow_m[track] < 10.0) | (speed_mps < SLOWED_MPS),
        leader=has_leader | holds_up,
        steady_leader=holds_up,
        agent=options.kind,
    )


def rushes(trajectories: Trajectories, sign_m: Floats) -> Bools:
    """Whether each trajectory is never slow before the station of a stop sign."""
    is_past = trajectories.station_m > sign_m[:, None]
    return np.all((trajectories.speed_mps > SLOWED_MPS) | is_past, axis=1)

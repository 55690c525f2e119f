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
)
from reasonable_motion_ros.reasoning.gate_kinds import AMBER, DEAD_END, NO_GATE, OBSTACLE
from reasonable_motion_ros.reasoning.pace import GATES, PaceFacts
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.tracks.estimation import States

QUEUE_SLOT_M, BEHIND_M, BEFORE_LINE_M, OVER_LINE_M = 7.0, 1.8, 0.3, 1.0
AT_GATE_M, NEAR_GATE_M = 2.0, 20.0
FOLLOWING_S, FOLLOWING_M = 2.5, 8.0
SLOWED_MPS, SLOWED_WITHIN_M = 3.0, 10.0  # a rolling stop
HURRIED = 0.95  # of the horizon: when a stop that is hurried ends


class Halts(NamedTuple):
    """Stops with the speed (1 - u)(v + bulge u), where u is time over the duration."""

    distance_m: Floats
    duration_s: Floats
    possible: Bools

    @staticmethod
    def plan(
        speed_mps: Floats, distance_m: Floats, horizon_s: float, acceleration_mps2: Floats
    ) -> "Halts":
        squared = np.square(speed_mps)
        # Brake as late as is comfortable, without speeding up; but from a crawl, gather way first.
        late_s = (
            np.sqrt(squared + 6 * LATE_BRAKING_MPS2 * distance_m) - speed_mps
        ) / LATE_BRAKING_MPS2
        coasting_s = distance_m / np.maximum(speed_mps, 1e-6)
        duration_s = np.minimum(np.maximum(late_s, 1.5 * coasting_s), 2 * coasting_s)
        duration_s = np.minimum(duration_s, np.sqrt(18 * distance_m / acceleration_mps2))
        # Brake harder, where that brings the stop within the horizon.
        hurried_s = HURRIED * horizon_s
        even_mps2 = speed_mps * (2 / hurried_s)
        final_mps2 = distance_m * (6 / hurried_s**2) - even_mps2
        hurries = final_mps2 < np.minimum(acceleration_mps2 / 4 + even_mps2, FIRM_BRAKING_MPS2)
        duration_s[hurries & (duration_s > hurried_s)] = hurried_s
        possible = squared <= 2 * MAX_BRAKING_MPS2 * distance_m
        return Halts(distance_m, np.maximum(duration_s, 1e-3), possible)

    def covered_m(self, speed_mps: Floats, time_s: float) -> Floats:
        u = np.minimum(time_s / self.duration_s, 1.0)
        coasted_m = speed_mps * self.duration_s * u * np.square(1.0 - u)
        return coasted_m + self.distance_m * np.square(u) * (3.0 - 2.0 * u)

    @staticmethod
    def speeds_mps(
        speed_mps: Floats, distance_m: Floats, duration_s: Floats, times_s: Floats
    ) -> Floats:
        """(halts, times)"""
        bulge_mps = 6 * distance_m / duration_s - 3 * speed_mps
        u = np.minimum(times_s / duration_s[:, None], 1.0)
        return np.maximum((1.0 - u) * (speed_mps[:, None] + bulge_mps[:, None] * u), 0.0)


class Stops(NamedTuple):
    """How each route could halt at each of its gates. Arrays are (GATES, routes)."""

    halts: Halts
    brakes: Bools  # whether a halt there shows within the horizon
    in_time: Bools  # whether it is complete by then
    line_m: Floats  # until the front of the track is at the line
    end_m: Floats  # to get further within the horizon is to pass; inf where there is no gate


def plan_stops(batch: RouteBatch, ahead: Ahead, horizon_s: float) -> Stops:
    gates, speed_mps = ahead.gates, batch.speed_mps[None].repeat(GATES, axis=0)
    is_absent = gates.kind == NO_GATE
    line_m = gates.distance_m - ahead.leaders.half_length_m
    line_m[is_absent] = 0.0
    stop_m = _stopping_places_m(batch, ahead, line_m)
    halts = Halts.plan(speed_mps, stop_m, horizon_s, batch.gait.acceleration_mps2)
    in_time = halts.possible & (halts.duration_s <= horizon_s)
    covered_m = halts.covered_m(speed_mps, horizon_s)
    # A gate that is far off asks nothing of a track until it has to start braking.
    approach_mps = np.maximum(speed_mps, stop_m / (1.5 * horizon_s))
    free_m = stop_m - np.square(approach_mps) / (2 * LATE_BRAKING_MPS2)
    brakes = in_time | (halts.possible & (covered_m >= free_m))
    end_m = np.where(brakes, covered_m, np.maximum(np.where(halts.possible, free_m, line_m), 0.0))
    end_m[is_absent] = np.inf
    for slot in range(GATES - 1, 0, -1):  # to halt at one gate is to pass all those before it
        np.minimum(end_m[slot - 1], end_m[slot], out=end_m[slot - 1])
    return Stops(halts, brakes, in_time, line_m, end_m)


def _stopping_places_m(batch: RouteBatch, ahead: Ahead, line_m: Floats) -> Floats:
    """Margins give way before the braking gets hard, and the line itself only before the limit."""
    gates, leaders, scale = ahead.gates, ahead.leaders, batch.gait.scale
    stop_m, nearest_m, furthest_m = (
        line_m - BEFORE_LINE_M * scale,
        line_m,
        line_m + OVER_LINE_M * scale,
    )
    if len(leaders.route):
        is_obstacle = gates.kind == OBSTACLE
        stop_m -= is_obstacle * ((BEHIND_M - BEFORE_LINE_M) * scale) + QUEUE_SLOT_M * gates.queued
        behind_m = np.where(leaders.speed_mps == 0, leaders.gap_m - BEHIND_M * scale, np.inf)
        stop_m = np.where(gates.queued > 0, np.minimum(stop_m, behind_m), stop_m)
        nearest_m, furthest_m = (
            np.minimum(line_m, behind_m + 1.0),
            np.where(is_obstacle, line_m, furthest_m),
        )
    squared = np.square(batch.speed_mps)
    firm_m = np.minimum(squared / (2 * FIRM_BRAKING_MPS2), nearest_m)
    hardest_m = np.minimum(squared / (1.999 * MAX_BRAKING_MPS2), furthest_m)
    return np.maximum(np.maximum(stop_m, firm_m), np.maximum(hardest_m, 0.0))


def pace_facts(
    states: States, batch: RouteBatch, ahead: Ahead, stops: Stops, pacing: Pacing
) -> PaceFacts:
    gates, halts, speed_mps, scale = ahead.gates, stops.halts, batch.speed_mps, batch.gait.scale
    standing, at_gate_m = speed_mps == 0, AT_GATE_M * scale
    near_gate = (gates.distance_m[0] < NEAR_GATE_M * scale) & (gates.kind[0] != DEAD_END)
    matters = stops.end_m < pacing.furthest_m
    matters[0] |= near_gate
    can_stop = halts.possible & (halts.distance_m >= at_gate_m * standing)
    # Amber asks for a stop only where that needs no hard braking.
    firm_m = np.square(speed_mps) / (2 * FIRM_BRAKING_MPS2) - 1e-7
    can_stop &= (gates.light != AMBER) | (halts.distance_m >= firm_m)
    has_leader = ahead.leaders.gap_m < FOLLOWING_M * scale + FOLLOWING_S * speed_mps
    holds_up = ahead.leader_stays & (pacing.behind_leader_m < pacing.furthest_m)
    near_gate &= standing
    return PaceFacts(
        gate=np.where(matters, gates.kind, NO_GATE),
        light=gates.light,
        can_stop=can_stop,
        brakes=can_stop & stops.brakes,
        in_time=can_stop & stops.in_time,
        queued=gates.queued > 0,
        vehicles=gates.vehicles,
        walkers=gates.walkers,
        near_gate=near_gate,
        at_gate=near_gate & (stops.line_m[0] < at_gate_m),
        in_junction=standing & batch.layout.routes["in_junction"],
        standing=standing,
        has_slowed=(states.since_slow_m[batch.track] < SLOWED_WITHIN_M) | (speed_mps < SLOWED_MPS),
        leader=has_leader | holds_up,
        steady_leader=holds_up,
        agent=batch.kind,
    )


def rushes(trajectories: Trajectories, sign_m: Floats) -> Bools:
    """Whether each trajectory is never slow before the station of a stop sign, if it has one."""
    rushing = np.zeros(len(sign_m), dtype=bool)
    if len(rows := (sign_m < np.inf).nonzero()[0]):
        is_past = trajectories.station_m[rows] > sign_m[rows, None]
        rushing[rows] = ((trajectories.speed_mps[rows] > SLOWED_MPS) | is_past).all(axis=1)
    return rushing

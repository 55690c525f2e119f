"""How a track could stop at the gates of each route."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats
from reasonable_motion_ros.motion.following import Trajectories
from reasonable_motion_ros.motion.speed import (
    EMERGENCY_BRAKING_MPS2,
    FIRM_BRAKING_MPS2,
    LATE_BRAKING_MPS2,
    MAX_BRAKING_MPS2,
)
from reasonable_motion_ros.reasoning.gate_kinds import NO_GATE, OBSTACLE
from reasonable_motion_ros.reasoning.pace import GATES
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.tracks.estimation import States
from reasonable_motion_ros.tracks.kinematics import MOST_BRAKING_MPS2

QUEUE_SLOT_M, BEHIND_M, BEFORE_LINE_M, OVER_LINE_M = 7.0, 1.8, 0.3, 1.0
CLOSE_BEHIND_M, CLOSEST_M = 0.8, 0.1  # behind an obstacle, after firm and after the hardest braking
SLOWED_MPS = 3.0  # a rolling stop
HARDER = 1.15  # than it brakes now, a track can
SAME_PLACE_M = 1e-6
HURRIED = 0.95  # of the horizon: when a stop that is hurried ends


class Halts(NamedTuple):
    """Stops with the speed (1 - u)(v + bulge u), where u is time over the duration."""

    distance_m: Floats
    duration_s: Floats
    possible: Bools

    @staticmethod
    def plan(
        speed_mps: Floats,
        distance_m: Floats,
        horizon_s: float,
        acceleration_mps2: Floats,
        braking_mps2: Floats,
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
        possible = squared <= 2 * braking_mps2 * distance_m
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
    limit_mps2: Floats  # the hardest that the track would brake for it
    blocked: Bools  # whether something stands there, or before it, that cannot be passed
    passable: Bools  # whether something stands there that can be


def plan_stops(states: States, batch: RouteBatch, ahead: Ahead, horizon_s: float) -> Stops:
    gates, speed_mps = ahead.gates, batch.speed_mps[None].repeat(GATES, axis=0)
    is_absent = gates.kind == NO_GATE
    line_m = gates.distance_m - ahead.leaders.half_length_m
    line_m[is_absent] = 0.0
    limit_mps2 = np.maximum(HARDER * states.braking_mps2, MAX_BRAKING_MPS2)[batch.track]
    limit_mps2 = np.minimum(limit_mps2, MOST_BRAKING_MPS2)[None].repeat(GATES, axis=0)
    places = _places_at_lines(batch, ahead, line_m)
    blocked = passable = np.zeros(is_absent.shape, dtype=bool)
    if obstacles := ahead.leaders.obstacles:
        is_beyond = (line_m > obstacles.stop_m - SAME_PLACE_M) & ~is_absent
        blocked = is_beyond & (is_beyond.cumsum(axis=0) == 1)
        passable, is_absent = (
            (gates.kind == OBSTACLE) & ~is_beyond,
            is_absent | is_beyond & ~blocked,
        )
        places = _places_behind(places, np.where(passable, line_m, obstacles.stop_m), batch)
        limit_mps2 = np.maximum(limit_mps2, EMERGENCY_BRAKING_MPS2 * (blocked | passable))
    hardest_m = np.square(batch.speed_mps) / (1.999 * limit_mps2)
    stop_m = _stopping_places_m(places, batch.speed_mps, hardest_m)
    halts = Halts.plan(speed_mps, stop_m, horizon_s, batch.gait.acceleration_mps2, limit_mps2)
    in_time, has_to = halts.possible & (halts.duration_s <= horizon_s), halts.possible
    if obstacles and np.count_nonzero(overruns := (blocked | passable) & ~halts.possible):
        halts.distance_m[overruns] = hardest_m[overruns]
        halts.duration_s[overruns] = 2 * hardest_m[overruns] / speed_mps[overruns]
        has_to = has_to | overruns

    covered_m = halts.covered_m(speed_mps, horizon_s)
    # A gate that is far off asks nothing of a track until it has to start braking.
    approach_mps = np.maximum(speed_mps, stop_m / (1.5 * horizon_s))
    free_m = stop_m - np.square(approach_mps) / (2 * LATE_BRAKING_MPS2)
    brakes = (in_time | (has_to & (covered_m >= free_m))) & ~is_absent
    end_m = np.where(brakes, covered_m, np.maximum(np.where(halts.possible, free_m, line_m), 0.0))
    end_m[is_absent] = np.inf
    for slot in range(GATES - 1, 0, -1):  # to halt at one gate is to pass all those before it
        np.minimum(end_m[slot - 1], end_m[slot], out=end_m[slot - 1])
    return Stops(halts, brakes, in_time, line_m, end_m, limit_mps2, blocked, passable)


class _Places(NamedTuple):
    """How far a track goes to stop at each gate."""

    easy_m: Floats
    firm_m: Floats  # at most, to spare itself hard braking
    furthest_m: Floats  # if it cannot stop sooner


def _places_at_lines(batch: RouteBatch, ahead: Ahead, line_m: Floats) -> _Places:
    gates, leaders, scale = ahead.gates, ahead.leaders, batch.gait.scale
    easy_m, firm_m = line_m - BEFORE_LINE_M * scale, line_m
    if len(leaders.route):
        easy_m -= QUEUE_SLOT_M * gates.queued
        behind_m = np.where(leaders.speed_mps == 0, leaders.gap_m - BEHIND_M * scale, np.inf)
        easy_m = np.where(gates.queued > 0, np.minimum(easy_m, behind_m), easy_m)
        firm_m = np.minimum(line_m, behind_m + 1.0)
    return _Places(easy_m, firm_m, line_m + OVER_LINE_M * scale)


def _places_behind(places: _Places, touch_m: Floats, batch: RouteBatch) -> _Places:
    margins_m = BEHIND_M, CLOSE_BEHIND_M, CLOSEST_M
    return _Places(
        *(
            np.minimum(place_m, touch_m - margin_m * batch.gait.scale)
            for place_m, margin_m in zip(places, margins_m, strict=True)
        )
    )


def _stopping_places_m(places: _Places, speed_mps: Floats, hardest_m: Floats) -> Floats:
    """Margins give way before the braking gets hard, and the line itself only before the limit."""
    firm_m = np.minimum(np.square(speed_mps) / (2 * FIRM_BRAKING_MPS2), places.firm_m)
    hardest_m = np.maximum(np.minimum(hardest_m, places.furthest_m), 0.0)
    return np.maximum(np.maximum(places.easy_m, firm_m), hardest_m)


def rushes(trajectories: Trajectories, sign_m: Floats) -> Bools:
    """Whether each trajectory is never slow before the station of a stop sign, if it has one."""
    rushing = np.zeros(len(sign_m), dtype=bool)
    if len(rows := (sign_m < np.inf).nonzero()[0]):
        is_past = trajectories.station_m[rows] > sign_m[rows, None]
        rushing[rows] = ((trajectories.speed_mps[rows] > SLOWED_MPS) | is_past).all(axis=1)
    return rushing

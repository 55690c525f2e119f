"""How a track could stop at the gates of a route."""

from math import inf, sqrt
from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import Vec, clip, square
from reasonable_motion_ros.motion.speed import (
    EMERGENCY_BRAKING_MPS2,
    FIRM_BRAKING_MPS2,
    LATE_BRAKING_MPS2,
    MAX_BRAKING_MPS2,
)
from reasonable_motion_ros.reasoning.gate_kinds import AMBER, OBSTACLE
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.surroundings.gates import Gate
from reasonable_motion_ros.tracks.kinematics import MOST_BRAKING_MPS2

QUEUE_SLOT_M: Final = 7.0
BEHIND_M: Final = 1.8
BEFORE_LINE_M: Final = 0.3
OVER_LINE_M: Final = 1.0
# Behind an obstacle, after firm and after the hardest braking.
CLOSE_BEHIND_M: Final = 0.8
CLOSEST_M: Final = 0.1
AT_GATE_M: Final = 2.0  # one that stands this near to its place does not move up to it
SLOWED_MPS: Final = 3.0  # a rolling stop
HARDER: Final = 1.15  # than it brakes now, a track can
SAME_PLACE_M: Final = 1e-6
HURRIED: Final = 0.95  # of the horizon: when a stop that is hurried ends


@final
@mypyc_attr(acyclic=True)
class Halt:
    """A stop with the speed (1 - u)(v + bulge u), where u is time over the duration."""

    def __init__(self, speed_mps: float, distance_m: float, duration_s: float) -> None:
        self.speed_mps: Final = speed_mps
        self.distance_m: Final = distance_m
        self.duration_s: Final = duration_s

    def covered_m(self, time_s: float) -> float:
        u = min(time_s / self.duration_s, 1.0)
        coasted_m = self.speed_mps * self.duration_s * u * square(1.0 - u)
        return coasted_m + self.distance_m * square(u) * (3.0 - 2.0 * u)

    def speeds_mps(self, distance_m: float, times_s: Vec) -> Vec:
        """If it takes this distance, which on a bend is not that along the path."""
        bulge_mps, speeds_mps = 6 * distance_m / self.duration_s - 3 * self.speed_mps, times_s[:]
        for step in range(len(times_s)):
            u = min(times_s[step] / self.duration_s, 1.0)
            speeds_mps[step] = max((1.0 - u) * (self.speed_mps + bulge_mps * u), 0.0)
        return speeds_mps


@final
@mypyc_attr(acyclic=True)
class Stop:
    """Of a track at one gate."""

    def __init__(self, ahead: Ahead, gate: Gate, horizon_s: float) -> None:
        agent, speed_mps = ahead.at.agent, ahead.at.speed_mps
        self.gate: Final = gate
        # Whether something stands there, or before it, that cannot be passed; or that can be.
        self.is_blocked: Final = gate.line_m > ahead.blocked_m - SAME_PLACE_M
        self.is_passable: Final = gate.kind == OBSTACLE and not self.is_blocked
        self.is_in_the_way: Final = self.is_blocked or self.is_passable

        able_mps2 = HARDER * agent.state.braking_mps2
        limit_mps2 = clip(able_mps2, MAX_BRAKING_MPS2, MOST_BRAKING_MPS2)
        limit_mps2 = max(limit_mps2, EMERGENCY_BRAKING_MPS2) if self.is_in_the_way else limit_mps2
        self.limit_mps2: Final = limit_mps2  # the hardest that it can brake for this gate
        hardest_m = square(speed_mps) / (1.999 * limit_mps2)
        stop_m = _place_m(
            ahead, gate, gate.line_m if self.is_passable else ahead.blocked_m, hardest_m
        )
        self.is_possible: Final = square(speed_mps) <= 2 * limit_mps2 * stop_m
        overruns = self.is_in_the_way and not self.is_possible
        if overruns:  # it brakes as hard as it can
            stop_m, duration_s = hardest_m, 2 * hardest_m / speed_mps
        else:
            duration_s = _duration_s(speed_mps, stop_m, horizon_s, agent.traits.acceleration_mps2)
        self.halt: Final = Halt(speed_mps, stop_m, duration_s)

        # A gate that is far off asks nothing of a track until it has to start braking.
        covered_m, in_time = self.halt.covered_m(horizon_s), duration_s <= horizon_s
        free_m = stop_m - square(max(speed_mps, stop_m / (1.5 * horizon_s))) / (
            2 * LATE_BRAKING_MPS2
        )
        shows = (self.is_possible and in_time) or (
            (self.is_possible or overruns) and covered_m >= free_m
        )
        # To get further than this within the horizon is to pass.
        self.end_m = covered_m if shows else max(free_m if self.is_possible else gate.line_m, 0.0)

        # Amber asks for a stop only where that needs no hard braking, or that is under way.
        self.is_abrupt: Final = (
            stop_m < square(speed_mps) / (2 * max(able_mps2, FIRM_BRAKING_MPS2)) - 1e-7
        )
        self.can_stop: Final = (
            self.is_possible
            and (speed_mps > 0 or stop_m >= AT_GATE_M * agent.scale)
            and not (gate.light == AMBER and self.is_abrupt and not self.is_blocked)
        )
        self.brakes: Final = (self.can_stop and shows) or overruns  # within the horizon
        self.in_time: Final = self.can_stop and in_time  # whether it would stand by then


def plan_stops(ahead: Ahead, horizon_s: float) -> list[Stop]:
    """For each gate up to the first that is blocked."""
    stops: list[Stop] = []
    for gate in ahead.gates:
        stops.append(stop := Stop(ahead, gate, horizon_s))
        for earlier in stops:  # to halt at one gate is to pass all those before it
            earlier.end_m = min(earlier.end_m, stop.end_m)
        if stop.is_blocked:
            break
    return stops


def _place_m(ahead: Ahead, gate: Gate, touch_m: float, hardest_m: float) -> float:
    """Margins give way before the braking gets hard, and the line itself only before the limit."""
    scale = ahead.at.agent.scale
    behind_m = ahead.gap_m - BEHIND_M * scale if ahead.leader_mps == 0 else inf
    easy_m = min(
        gate.line_m - BEFORE_LINE_M * scale - QUEUE_SLOT_M * gate.queued, touch_m - BEHIND_M * scale
    )
    easy_m = min(easy_m, behind_m) if gate.queued else easy_m
    firm_m = min(min(gate.line_m, behind_m + 1.0), touch_m - CLOSE_BEHIND_M * scale)
    firm_m = min(firm_m, square(ahead.at.speed_mps) / (2 * FIRM_BRAKING_MPS2))
    last_m = min(min(gate.line_m + OVER_LINE_M * scale, touch_m - CLOSEST_M * scale), hardest_m)
    return max(max(easy_m, firm_m), max(last_m, 0.0))


def _duration_s(speed_mps: float, distance_m: float, horizon_s: float, gain_mps2: float) -> float:
    # Brake as late as is comfortable, without speeding up; but from a crawl, gather way first.
    late_s = (
        sqrt(square(speed_mps) + 6 * LATE_BRAKING_MPS2 * distance_m) - speed_mps
    ) / LATE_BRAKING_MPS2
    coasting_s = distance_m / max(speed_mps, 1e-6)
    duration_s = min(
        clip(late_s, 1.5 * coasting_s, 2 * coasting_s), sqrt(18 * distance_m / gain_mps2)
    )
    # Brake harder, where that brings the stop within the horizon.
    hurried_s = HURRIED * horizon_s
    even_mps2 = 2 * speed_mps / hurried_s
    if 6 * distance_m / square(hurried_s) - even_mps2 < min(
        gain_mps2 / 4 + even_mps2, FIRM_BRAKING_MPS2
    ):
        duration_s = min(duration_s, hurried_s)
    return max(duration_s, 1e-3)

"""All that is measured of a track and its route for the model of pace, in plain units.

Fitting stores these, and not features, so that it can hide or falsify a part of them.
"""

from copy import copy
from math import inf, nan
from typing import Any, Final, final

from librt.vecs import vec
from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import Vec, flag, size, square, zeros
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.reasoning.gate_kinds import (
    ALL_WAY_STOP,
    AMBER,
    SIGNAL,
    STOP_SIGN,
    UNKNOWN,
    YIELD,
)
from reasonable_motion_ros.routes.paths import NO_LIMIT_MPS
from reasonable_motion_ros.surroundings.ahead import PROBES, Ahead, probes_m
from reasonable_motion_ros.surroundings.gates import green_s
from reasonable_motion_ros.surroundings.leaders import queue_faster_mps
from reasonable_motion_ros.surroundings.traffic import BINS

LEADERS: Final = 5  # that a track follows, the nearest first
# A driver who would need more goes on.
AMBER_BRAKING_MPS2: Final = 3.5
RED_BRAKING_MPS2: Final = 6.0
# Where the limit ahead is read.
LIMIT_AHEAD_M: Final = 15.0
LIMIT_AHEAD_S: Final = 4.0
# And the next bend.
BEND_AHEAD_M: Final = 10.0
BEND_AHEAD_S: Final = 4.0
TURN_AHEAD_M: Final = 15.0
TURN_AHEAD_S: Final = 3.0

_NO_PROBES: Final = zeros(PROBES)
_NO_BENDS: Final = vec[float]([NO_LIMIT_MPS] * PROBES)
_NO_ARRIVALS: Final = zeros(BINS)
_NO_GAPS: Final = vec[float]([inf] * LEADERS)
_NO_LEADERS: Final = zeros(LEADERS)


@final
@mypyc_attr(acyclic=True)
class Conditions:
    """At first, those of a track that is alone on an unknown, straight road, at a steady speed.

    Distances are from the bumper. The vectors are shared, and never changed.
    """

    def __init__(self, speed_mps: float = 0.0) -> None:
        self.speed_mps = self.habit_mps = self.cruise_mps = speed_mps  # these are as in State
        self.acceleration_now_mps2 = self.acceleration_mps2 = self.acceleration_long_mps2 = 0.0
        self.since_slow_m = inf
        self.yaw_rate_rps = self.speed_doubt_mps = self.jitter_mps = self.standing_s = 0.0
        self.length_m = 0.0
        self.is_bicycle = self.is_free = False
        self.changes_lane = 0.0  # 1 to the left and -1 to the right
        self.limit_mps = nan  # a little way ahead; NaN where the map gives none
        self.easy_mps = self.easy_ahead_mps = NO_LIMIT_MPS  # for the bends: here, and further on
        self.turn_rad = 0.0
        self.probe_m = probes_m(speed_mps)  # the places ahead at which the next three are taken
        self.bend_mps = _NO_BENDS  # like `easy_mps`
        self.passages = self.flow_mps = _NO_PROBES  # lately; see `Flow`
        self.sign_m = self.yield_m = self.signal_m = inf  # to the first of each kind of gate
        self.red_s = 0.0  # for how long that signal holds traffic; inf if throughout
        self.green_s = inf  # how long ago it turned green; inf if not known
        self.has_lines = False  # whether the map draws any stop line
        self.conflict_m, self.crossing, self.delay_s = inf, _NO_ARRIVALS, 0.0  # as in Crossing
        self.gap_m = _NO_GAPS  # by leader, less the lengths of those between
        self.leader_mps = self.leader_now_mps2 = self.leader_mps2 = _NO_LEADERS
        self.queue_faster_mps = 0.0
        self.stream = self.stream_faster_mps = self.stream_mps2 = 0.0  # as in Abreast

    def but(self, **values: Any) -> "Conditions":
        changed = copy(self)
        for name, value in values.items():
            setattr(changed, name, value)
        return changed


def measure(situation: Situation, ahead: Ahead, limits_mps: Vec) -> Conditions:
    """With each signal as it is now, and an unknown one as green. The limits are by node."""
    at, state, graph = ahead.at, ahead.at.agent.state, situation.graph
    c, speed_mps = Conditions(at.speed_mps), at.speed_mps
    c.acceleration_now_mps2, c.acceleration_mps2 = (
        state.acceleration_now_mps2,
        state.acceleration_mps2,
    )
    c.acceleration_long_mps2, c.yaw_rate_rps = state.acceleration_long_mps2, state.yaw_rate_rps
    c.habit_mps, c.cruise_mps = size(state.habit), state.cruise_mps
    c.speed_doubt_mps, c.jitter_mps = state.speed_doubt_mps, state.jitter_mps
    c.since_slow_m, c.standing_s = state.since_slow_m, state.standing_s
    c.length_m, c.is_bicycle = at.agent.length_m, at.agent.kind == "bicycle"

    c.is_free, c.changes_lane = at.is_free, at.side
    c.has_lines = graph is not None and bool(graph.stop_lines)
    if len(limits_mps) and not at.is_free:
        step = at.layout.step_at(at.station_m + LIMIT_AHEAD_M + LIMIT_AHEAD_S * speed_mps)
        c.limit_mps = limits_mps[at.layout.nodes[step]]
    c.easy_mps, c.easy_ahead_mps = (
        at.easy_mps,
        at.easy_at_mps(BEND_AHEAD_M + BEND_AHEAD_S * speed_mps),
    )
    turn_m = at.station_m + TURN_AHEAD_M + TURN_AHEAD_S * speed_mps
    c.turn_rad = abs(at.path.heading_at(turn_m) - at.heading_rad)
    c.bend_mps = vec[float]([at.easy_at_mps(along_m) for along_m in c.probe_m])
    c.passages, c.flow_mps = ahead.passages, ahead.flow_mps

    _add_gates(c, ahead)
    c.green_s = green_s(situation, ahead.gates)
    crossing, abreast = ahead.crossing, ahead.abreast
    c.conflict_m, c.crossing, c.delay_s = crossing.nearest_m, crossing.worst, crossing.delay_s
    c.stream, c.stream_faster_mps = abreast.stream, abreast.stream_faster_mps
    c.stream_mps2 = abreast.stream_mps2
    if ahead.leaders:
        _add_leaders(c, ahead)
    return c


def _add_gates(c: Conditions, ahead: Ahead) -> None:
    for gate in ahead.gates:
        if gate.turns_on_red or gate.kind in (STOP_SIGN, ALL_WAY_STOP):
            c.sign_m = min(c.sign_m, gate.line_m)
        elif gate.kind == SIGNAL:
            braking_mps2 = AMBER_BRAKING_MPS2 if gate.light == AMBER else RED_BRAKING_MPS2
            can_stop = square(c.speed_mps) <= 2 * braking_mps2 * max(gate.line_m + 1.0, 0.05)
            if gate.is_lit and can_stop and not c.red_s:
                c.signal_m, c.red_s = gate.line_m, inf
            elif not c.red_s:
                c.signal_m = min(c.signal_m, gate.line_m)
        # A signal that is neither known nor inferred flashes amber, or is not the first.
        is_off = gate.kind == SIGNAL and gate.light == UNKNOWN and gate.change_cue is None
        if gate.kind == YIELD or is_off:
            c.yield_m = min(c.yield_m, gate.line_m)


def _add_leaders(c: Conditions, ahead: Ahead) -> None:
    """They no longer hold back a track that has swung out to overtake."""
    c.gap_m, c.leader_mps = _NO_GAPS[:], zeros(LEADERS)
    c.leader_now_mps2, c.leader_mps2 = zeros(LEADERS), zeros(LEADERS)
    c.queue_faster_mps = queue_faster_mps(ahead.at, ahead.leaders) * flag(not ahead.is_overtaking)
    taken_m = c.length_m / 2
    for place, leader in enumerate(ahead.leaders[:LEADERS]):
        other = leader.agent
        if not ahead.is_overtaking:
            c.gap_m[place] = max(leader.ahead_m - taken_m - other.length_m / 2, 0.0)
        c.leader_mps[place], c.leader_mps2[place] = other.speed_mps, other.state.acceleration_mps2
        c.leader_now_mps2[place] = other.state.acceleration_now_mps2
        taken_m += other.length_m

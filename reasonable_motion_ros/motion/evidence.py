"""Paces that a track's own motion speaks for: to brake on to a stop, to carry on, and to stay.

The odds are against all the paces that the fitted model proposes, before the rules' costs.
"""

from math import exp, inf
from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import clip, square
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.motion.stops import Halt
from reasonable_motion_ros.reasoning.gate_kinds import RED
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.surroundings.approaches import unmet_mps2
from reasonable_motion_ros.surroundings.gates import green_s
from reasonable_motion_ros.tracks.state import State

BRAKING_MPS2: Final = 1.3  # from here on, braking may lead to a stop
# That it does.
EVEN_ODDS_MPS2: Final = 2.8
LOG_ODDS_PER_MPS2: Final = 3.0
# Of the deceleration over the last second, the most that counts for those odds.
SUSTAINED: Final = 1.15
# The first is enough for a mode of its own.
LEAST_REST_ODDS: Final = 0.17
MOST_REST_ODDS: Final = 8.0
# A track that creeps, and would still be this slow so much later, is as good as standing.
CREEPING_MPS: Final = 1.0
CREEPS_ON_MPS: Final = 0.6
CREEPING_S: Final = 1.0
CREEPING_ODDS: Final = 1.3
SETTLES_WITHIN_M: Final = 0.6
SETTLES_WITHIN_S: Final = 3.0
USUAL_NEED_MPS2: Final = 1.5  # most drivers brake for a red light before it needs more than this
AMBER_NEED_MPS2: Final = 0.5  # and this much more for an amber one, to which they have yet to react
LOG_ODDS_PER_NEED: Final = 2.0  # that one who does not will run it, for each m/s² more
MOST_NEED_MPS2: Final = 6.0
OVERTAKING_MPS: Final = 5.0  # by which a track means to be faster than the one that it overtakes
# How fast it gets there, and how much more it may add.
OVERTAKING_MPS2: Final = 1.5
BRISK_MPS2: Final = 0.7
# The odds of staying rise from 1, halfway in this time.
MOST_STAY_ODDS: Final = 4.0
SETTLED_S: Final = 30.0


@final
@mypyc_attr(acyclic=True)
class Evidence:
    """Odds are 0 where there is no such pace."""

    def __init__(self, situation: Situation, ahead: Ahead, horizon_s: float) -> None:
        agent, speed_mps = ahead.at.agent, ahead.at.speed_mps
        self.rest: Halt | None = None  # if it goes on braking as it does
        braking_mps2, self.rest_odds = _rest(agent.state) if agent.scale == 1 else (0.0, 0.0)
        if self.rest_odds:  # people and robots stop and start at will
            rest_s = speed_mps / max(braking_mps2, 1e-3)
            self.rest = Halt(speed_mps, speed_mps * rest_s / 2, max(rest_s, 1e-9))

        # Over a red or amber light that it does not brake for, or past a slow leader.
        self.carry_odds = 0.0 if agent.traits.roams else _odds_of_running(ahead)
        self.carry_m = speed_mps * horizon_s
        if ahead.passing and ahead.has_slow_leader:
            more_mps = max(ahead.passing.speed_mps + OVERTAKING_MPS * agent.scale - speed_mps, 0.0)
            gaining_s = min(more_mps / OVERTAKING_MPS2, horizon_s)
            self.carry_m += OVERTAKING_MPS2 * gaining_s * (horizon_s - gaining_s / 2)
            self.carry_odds += 1.0
        self.brisk_m: Final = self.carry_m + BRISK_MPS2 / 2 * square(horizon_s) * agent.scale

        # How long it has stood, since its light turned green if it did.
        self.idle_s: Final = min(agent.state.standing_s, green_s(situation, ahead.gates))
        settled = 0.0 if agent.traits.roams else self.idle_s / (self.idle_s + SETTLED_S)
        self.stay_odds: Final = 1.0 + (MOST_STAY_ODDS - 1.0) * settled


def _rest(state: State) -> tuple[float, float]:
    """The deceleration with which a track would come to rest, and the odds that it does."""
    speed_mps, braking_mps2, odds = state.speed_mps, state.braking_mps2, 0.0
    if brakes := braking_mps2 > BRAKING_MPS2:
        # A dab at the brake, or a tracker's slip, gets a mode but does not make it the top one.
        sustained_mps2 = min(braking_mps2, -SUSTAINED * state.acceleration_mps2)
        odds = exp(LOG_ODDS_PER_MPS2 * (sustained_mps2 - EVEN_ODDS_MPS2))
        odds = clip(odds, LEAST_REST_ODDS, MOST_REST_ODDS)
    gain_mps2 = state.acceleration_now_mps2
    if 0 < speed_mps < CREEPING_MPS and speed_mps + CREEPING_S * gain_mps2 < CREEPS_ON_MPS:
        odds = max(odds, CREEPING_ODDS)
        if not brakes:
            settling_mps2 = max(-gain_mps2, square(speed_mps) / (2 * SETTLES_WITHIN_M))
            braking_mps2 = max(settling_mps2, speed_mps / SETTLES_WITHIN_S)
    return braking_mps2, odds


def _odds_of_running(ahead: Ahead) -> float:
    line_m, usual_mps2, state = inf, USUAL_NEED_MPS2 + AMBER_NEED_MPS2, ahead.at.agent.state
    for gate in ahead.gates:
        if gate.is_lit and not gate.turns_on_red:
            line_m = min(line_m, gate.line_m)
            usual_mps2 = USUAL_NEED_MPS2 if gate.light == RED else usual_mps2
    if line_m == inf:
        return 0.0
    need_mps2 = unmet_mps2(
        state.speed_mps, line_m, max(state.braking_mps2, -state.acceleration_mps2)
    )
    return exp(LOG_ODDS_PER_NEED * max(min(need_mps2, MOST_NEED_MPS2) - usual_mps2, 0.0)) - 1

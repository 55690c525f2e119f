"""Whether the first signal on a route will still show what it does when the track gets there.

A red light may turn green, and a green one red. One of unknown state is inferred from the traffic.
Each is given a chance and the cue that speaks for it; `motion` then paces both futures.
"""

from math import inf
from typing import Final

from reasonable_motion_ros.core.numeric import clip, flag, logistic
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.reasoning.gate_kinds import GREEN, RED, SIGNAL, UNKNOWN
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.surroundings.approaches import Approach
from reasonable_motion_ros.surroundings.signal_outlook import (
    AGE,
    CROSS_SIGNALS,
    CROSS_TRAFFIC,
    ENDS_PER_S,
    NO_CHANGE,
    NO_CUE,
    OWN_MOTION,
    QUEUE,
    WAITING,
    Forecaster,
    Outlook,
)

LEAST_CHANCE: Final = 0.02
AFTER_A_START: Final = 0.85  # the chance of green with that cue
WAITING_MPS: Final = 3.0
TOO_LATE_S: Final = 2.5  # of amber, in which drivers go on
# By the second more than the first, it is surely a start.
MOVING_UP_MPS2: Final = 0.4
STARTING_MPS2: Final = 0.8
USUAL_NEED_MPS2: Final = 1.2
# The log-odds that an unknown light is red, and what each cue adds to them.
UNKNOWN_LOG_ODDS: Final = 0.6
OF_CROSS_SIGNALS: Final = 4.0
OF_CROSS_TRAFFIC: Final = 2.0
OF_WAITING: Final = 3.0
OF_QUEUE: Final = -4.0
# For each m/s²; fitted to a recorded junction.
PER_SLOWING: Final = 0.5
PER_UNMET: Final = -2.0


def foresee(forecaster: Forecaster, situation: Situation, ahead: Ahead) -> None:
    """Fill in the fields of the first signal that tell of changes."""
    signals = [gate for gate in ahead.gates if gate.kind == SIGNAL]
    if not signals:
        return
    gate, shown = signals[0], situation.signals.get(signals[0].mapped.control_id)
    if gate.light == UNKNOWN and shown and shown.flashing:
        return
    approach = Approach(ahead, gate)
    outlook = forecaster.outlook(situation, gate, approach.speed_mps < WAITING_MPS)
    if gate.light == RED:
        outlook = _to_green(outlook, approach, forecaster.window_s)
    elif gate.light == GREEN:
        outlook = _to_red(outlook, approach, forecaster.window_s)
    elif gate.light == UNKNOWN:
        outlook = _inferred(outlook, approach)
    gate.change_cue = outlook.cue
    if outlook.chance >= LEAST_CHANCE:
        gate.change_chance, gate.may_be_red = outlook.chance, gate.light != RED
        gate.green_in_s = inf if gate.may_be_red else outlook.in_s


def _to_green(outlook: Outlook, approach: Approach, window_s: float) -> Outlook:
    start_mps2 = max(approach.queue_mps2, approach.own_mps2)
    if start_mps2 > MOVING_UP_MPS2 and not outlook.is_firm:
        chance = min((start_mps2 - MOVING_UP_MPS2) / STARTING_MPS2, 1.0) * AFTER_A_START
        outlook = Outlook(
            chance, 0.0, QUEUE if approach.queue_mps2 > MOVING_UP_MPS2 else OWN_MOTION
        )
    # One who will be over the line before then runs the red light.
    is_early = approach.speed_mps * min(outlook.in_s, window_s) > max(approach.line_m, 0.0)
    runs = (is_early or outlook.cue == AGE) and approach.unmet_mps2 > USUAL_NEED_MPS2
    return NO_CHANGE if runs or outlook.in_s > window_s else outlook


def _to_red(outlook: Outlook, approach: Approach, window_s: float) -> Outlook:
    within_s = min(approach.line_m / max(approach.speed_mps, WAITING_MPS) - TOO_LATE_S, window_s)
    if outlook.in_s < within_s:
        return outlook
    return Outlook(0.0 if outlook.is_firm else ENDS_PER_S * within_s, inf, AGE)


def _inferred(outlook: Outlook, approach: Approach) -> Outlook:
    own = PER_SLOWING * min(approach.slowing_mps2, 2.0) + PER_UNMET * clip(
        approach.unmet_mps2, 0.0, 4.0
    )
    cues = [
        (CROSS_SIGNALS, OF_CROSS_SIGNALS * flag(outlook.cue == CROSS_SIGNALS)),
        (CROSS_TRAFFIC, OF_CROSS_TRAFFIC * flag(approach.is_crossed)),
        (WAITING, OF_WAITING * flag(approach.waits)),
        (QUEUE, OF_QUEUE * flag(approach.passes or approach.queue_mps2 > MOVING_UP_MPS2)),
        (OWN_MOTION, own),
    ]
    log_odds, strongest, support = UNKNOWN_LOG_ODDS, NO_CUE, 0.0
    for _, term in cues:
        log_odds += term
    for cue, term in cues:
        if term * log_odds > support:
            strongest, support = cue, term * log_odds
    return Outlook(logistic(log_odds), inf, strongest)

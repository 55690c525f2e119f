"""Make the chosen modes keep their orders: each second slows for its first, and so on back."""

from math import inf
from typing import Final

from librt.vecs import vec

from reasonable_motion_ros.core.numeric import Vec
from reasonable_motion_ros.interactions.conflicts import TOLERANCE_M
from reasonable_motion_ros.interactions.futures import Future, Knots
from reasonable_motion_ros.interactions.ordering import Choice, Decision
from reasonable_motion_ros.interactions.retiming import Held, held_pace
from reasonable_motion_ros.interactions.survey import MAX_TRACKS

NOTICED_M: Final = 0.3  # a mode that comes only this much too near is left as it is
MAX_ROUNDS: Final = MAX_TRACKS  # a ring of followers would go on for ever


def hold(decision: Decision, knots: Knots) -> dict[int, Held]:
    """The tracks that have to slow."""
    choices, held = [own for own in decision.choices if own.is_kept], dict[int, Held]()
    stations_m = [future.knots_m for future in decision.futures]
    limits_m: dict[int, dict[Choice, Vec]] = {}  # by the second
    stale, due = choices, set[int]()
    for _ in range(MAX_ROUNDS):
        for choice in stale:
            order = choice.turn.order
            hard_m, soft_m = order.bounds_m(stations_m[choice.first], knots.times_s)
            limits_m.setdefault(choice.second, {})[choice] = soft_m
            if order.second.body.can_slow and _is_too_near(
                stations_m[choice.second], hard_m, soft_m
            ):
                due.add(choice.second)
        if not due:
            break
        # One whose own first is about to slow waits for that, unless they all do.
        ready = due - {own.second for own in choices if own.first in due} or due
        for track in sorted(ready):
            held[track] = _slowed(decision.futures[track], limits_m[track], knots)
            stations_m[track] = held[track].stations_m
        stale, due = [own for own in choices if own.first in ready], due - ready
    return held


def _is_too_near(stations_m: Vec, hard_m: Vec, soft_m: Vec) -> bool:
    for knot in range(1, len(stations_m)):
        if stations_m[knot] > min(soft_m[knot] + NOTICED_M, hard_m[knot] + TOLERANCE_M / 2):
            return True
    return False


def _slowed(future: Future, limits_m: dict[Choice, Vec], knots: Knots) -> Held:
    least_m, is_behind = vec[float]([inf] * len(knots.times_s)), False
    for choice, own_m in limits_m.items():
        is_behind = choice.turn.order.is_ahead if own_m[-1] < least_m[-1] else is_behind
        for knot in range(len(least_m)):
            least_m[knot] = min(least_m[knot], own_m[knot])
    speeds_mps = future.mode.story.trajectory.speed_mps
    free_mps = vec[float](
        [speeds_mps[step - 1] if step else future.body.agent.speed_mps for step in knots.steps]
    )
    held = held_pace(knots.times_s, future.knots_m, free_mps, least_m)
    held.is_behind = is_behind
    return held

"""How long each signal has shown its state, and what it will show next."""

from collections import deque
from collections.abc import Mapping
from math import inf
from typing import Any, Final, NamedTuple

from reasonable_motion_ros.core.inputs import Signal

PHASES: Final = 24  # that are remembered of a signal: two cycles, even with arrows
BLINK_S: Final = 1.0  # a signal that is lost for less has not changed meanwhile
FORGET_AFTER_S: Final = 300.0
AHEAD_S: Final = 12.0
REPEATS_WITHIN_S: Final = 1.5
# How often a forecast comes true: one that is reported, and a cycle that was seen twice or once.
REPORTED: Final = 0.95
SEEN_TWICE: Final = 0.9
SEEN_ONCE: Final = 0.35

Forecast = tuple[tuple[float, Signal], ...]  # each state with the time until it begins


class Timing(NamedTuple):
    age_s: float  # of the present state; inf if it was there from the first scene
    shown_s: float  # for how long it has been seen
    before: Signal | None  # the state that it was seen to follow
    coming: Forecast
    trust: float  # in that forecast


class _Phase(NamedTuple):
    state: Signal
    since: float
    follows: bool  # whether it was seen to begin


class SignalLog:
    def __init__(self) -> None:
        self._phases: dict[int, deque[_Phase]] = {}
        self._seen_at: dict[int, float] = {}
        self._first, self._last = inf, inf

    def update(self, signals: Mapping[int, Signal], stamp: float) -> dict[int, Timing]:
        """Add the states at a stamp that is no older than the last."""
        self._first = min(self._first, stamp)
        timings = {
            key: self._timing(key, signal, stamp)
            for key, signal in signals.items()
            if signal.is_lit
        }
        if len(self._phases) > len(timings):
            for key in [k for k, at in self._seen_at.items() if stamp - at > FORGET_AFTER_S]:
                del self._phases[key], self._seen_at[key]
        self._last = stamp
        return timings

    def _timing(self, key: int, signal: Signal, stamp: float) -> Timing:
        seen_at = self._seen_at.get(key, -inf)
        if seen_at < self._last and stamp - seen_at > BLINK_S:
            self._phases[key] = deque([_Phase(signal, stamp, False)], PHASES)
        phases, self._seen_at[key] = self._phases[key], stamp
        if phases[-1].state != signal:
            phases.append(_Phase(signal, stamp, True))
        _, since, follows = phases[-1]
        shown_s = stamp - since
        age_s = inf if since == self._first and not follows else shown_s
        before = phases[-2].state if follows else None
        predicted: Any = signal.predicted  # its stamps may be NumPy's
        if reported := tuple([(max(float(at) - stamp, 0.0), state) for at, state in predicted]):
            return Timing(age_s, shown_s, before, reported, REPORTED)
        return Timing(age_s, shown_s, before, *_from_its_cycle(list(phases), shown_s))


def _from_its_cycle(phases: list[_Phase], shown_s: float) -> tuple[Forecast, float]:
    """What followed the last time that the signal changed in the same way."""
    now = len(phases) - 1
    alike = [
        index
        for index in range(1, now)
        if phases[index].state == phases[now].state
        and phases[index - 1].state == phases[now - 1].state
    ]
    if not alike:
        return (), 0.0
    lasted_s = [phases[index + 1].since - phases[index].since for index in alike[-2:]]
    if (
        shown_s > lasted_s[-1] + REPEATS_WITHIN_S
        or max(lasted_s) - min(lasted_s) > REPEATS_WITHIN_S
    ):
        return (), 0.0
    then = phases[alike[-1]].since + shown_s
    coming = tuple(
        (max(phase.since - then, 0.0), phase.state)
        for phase in phases[alike[-1] + 1 :]
        if phase.since - then < AHEAD_S
    )
    return coming, SEEN_TWICE if len(lasted_s) > 1 else SEEN_ONCE

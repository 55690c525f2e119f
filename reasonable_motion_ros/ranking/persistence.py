"""Keep a track's top manoeuvre from flickering between modes that are about equally likely."""

from collections.abc import Iterable, Sequence
from math import exp, inf, log
from typing import Any, Final, NamedTuple

from reasonable_motion_ros.core.labels import NAMES
from reasonable_motion_ros.core.mode import Event, Mode, by_probability
from reasonable_motion_ros.ranking.manoeuvres import LEAD as MODE_LEAD
from reasonable_motion_ros.ranking.manoeuvres import TINY

EDGE_S: Final = 1.0  # an event this near an end of the horizon may pass that end by the next tick
MAX_GAP_S: Final = 0.55  # an older prediction is not held to
# Of a held manoeuvre over the one that it displaces; its other paces keep a share.
LEAD: Final = 1.15
# Powers of the gain. A sum jumps when a slow mode changes sides, and a central pace was raised.
SUM_POWER: Final = 4 / 3
PACE_POWER: Final = 2.0
JUNCTION: Final = NAMES["intersection"] + "["

Totals = dict[int | None, float]  # probabilities, by `Mode.way`


class Manoeuvre(NamedTuple):
    stamp: float
    events: Sequence[Event]


def continues(old: Manoeuvre, new: Manoeuvre, horizon_s: float) -> bool:
    """Whether `new` is `old` less the events since passed, plus those now within the horizon."""
    margin_s = new.stamp - old.stamp + EDGE_S
    old_key, new_key = [own[:2] for own in old.events], [own[:2] for own in new.events]
    for passed in range(len(old_key) + 1):
        kept = len(old_key) - passed
        if (
            new_key[:kept] == old_key[passed:]
            and all(event.time_s <= margin_s for event in old.events[:passed])
            and all(event.time_s >= horizon_s - margin_s for event in new.events[kept:])
        ):
            return True
    return False


# A mode's label and events; the mode would keep its whole tick.
_Top = tuple[str, tuple[Event, ...]]


class Persistence:
    """Remembers the top modes of the stamp before, so that asking twice gives the same answer."""

    def __init__(self) -> None:
        self._stamp = self._stamp_before = -inf
        self._tops: dict[object, _Top] = {}  # by track
        self._tops_before = self._tops

    def steady(
        self, predictions: Iterable[Any], stamp: float, bonus: float, horizon_s: float
    ) -> None:
        """In place, put the last top manoeuvre first if `bonus` log-probability gets it there."""
        if stamp != self._stamp:
            self._stamp_before, self._stamp = self._stamp, stamp
            self._tops_before = self._tops if 0 < stamp - self._stamp_before < MAX_GAP_S else {}
            self._tops = {}
        gain, tops, tops_before = exp(bonus), self._tops, self._tops_before
        for prediction in predictions:
            modes: list[Mode] = prediction.modes
            track_id = prediction.track.id
            before = tops_before.get(track_id)
            if before and modes[0].label != before[0]:
                totals: Totals = {}
                for mode in modes:
                    totals[mode.way] = totals.get(mode.way, 0.0) + mode.probability
                held = self._held(_within_reach(modes, totals, gain), before, stamp, horizon_s)
                if held and held is not modes[0]:
                    if held.way != modes[0].way:
                        _promote(modes, held, totals)
                    elif not _falls_short(held, modes[0]):
                        _swap(modes, held)
            tops[track_id] = modes[0].label, modes[0].events

    def _held(self, near: list[Mode], before: _Top, stamp: float, horizon_s: float) -> Mode | None:
        """The likeliest of these modes that goes on as `before` did."""
        if len(near) < 2:
            return None
        label = before[0]
        for mode in near:
            if mode.label == label:
                return mode
        old = Manoeuvre(self._stamp_before, before[1])
        for mode in near:
            if continues(old, Manoeuvre(stamp, mode.events), horizon_s):
                return mode
        return None


def _within_reach(modes: list[Mode], totals: Totals, gain: float) -> list[Mode]:
    """The modes whose manoeuvre the gain would put first, but for its unlikely paces."""
    least_total = totals[modes[0].way] / pow(gain, SUM_POWER)
    least = modes[0].probability / pow(gain, PACE_POWER)
    return [mode for mode in modes if mode.probability > least and totals[mode.way] > least_total]


def _falls_short(mode: Mode, top: Mode) -> bool:
    """Whether only the top mode gets to a junction. The other, if held, would hide the turn."""
    return JUNCTION in top.label and JUNCTION not in mode.label


def _swap(modes: list[Mode], held: Mode) -> None:
    """Trade places and probabilities with the top mode, which is of the same manoeuvre."""
    top = modes[0]
    modes[modes.index(held)], modes[0] = top, held
    held.persistence = log(top.probability / held.probability)
    top.persistence = -held.persistence
    held.probability, top.probability = top.probability, held.probability


def _promote(modes: list[Mode], held: Mode, totals: Totals) -> None:
    """Change the probabilities no more than it takes to put `held` and its manoeuvre first."""
    way, total = held.way, totals[held.way]
    raised = LEAD * totals[modes[0].way]
    growth, rival = raised / total, modes[0].probability
    own = [mode for mode in modes if mode.way == way]
    if own[0] is not held:
        rival = max(rival, own[0].probability * growth)
    lead = max(held.probability * growth, min(MODE_LEAD * rival, (rival + raised) / 2))
    shrinking = max(raised - lead, TINY) / max(total - held.probability, TINY)
    for mode in own:
        factor = lead / mode.probability if mode is held else shrinking
        mode.probability *= factor
        mode.persistence = log(factor)
    for mode in modes:
        mode.probability /= 1.0 + raised - total
    by_probability(modes)

"""Keep a track's top manoeuvre from flickering between modes that are about equally likely."""

from collections.abc import Iterable, Sequence
from math import exp, inf
from typing import NamedTuple

from reasonable_motion_ros.core.prediction import Event, Mode, Prediction

EDGE_S = 1.0  # an event this near an end of the horizon may pass that end by the next tick
MAX_GAP_S = 0.55  # an older prediction is not held to


class Manoeuvre(NamedTuple):
    stamp: float
    events: Sequence[Event]

    @property
    def key(self) -> list[tuple[str, str]]:
        return [(event.name, event.detail) for event in self.events]


def continues(old: Manoeuvre, new: Manoeuvre, horizon_s: float) -> bool:
    """Whether `new` is `old` less the events since passed, plus those now within the horizon."""
    margin_s = new.stamp - old.stamp + EDGE_S
    old_key, new_key = old.key, new.key
    for passed in range(len(old_key) + 1):
        kept = len(old_key) - passed
        if (
            new_key[:kept] == old_key[passed:]
            and all(event.time_s <= margin_s for event in old.events[:passed])
            and all(event.time_s >= horizon_s - margin_s for event in new.events[kept:])
        ):
            return True
    return False


class Persistence:
    """Remembers the top modes of the stamp before, so that asking twice gives the same answer."""

    def __init__(self) -> None:
        self._stamp = self._stamp_before = -inf
        self._tops: dict[str, Mode] = {}  # by track
        self._tops_before = self._tops

    def steady(
        self, predictions: Iterable[Prediction], stamp: float, bonus: float, horizon_s: float
    ) -> None:
        """In place, put the last top manoeuvre first if `bonus` log-probability gets it there."""
        if stamp != self._stamp:
            self._stamp_before, self._stamp = self._stamp, stamp
            self._tops_before = self._tops if stamp - self._stamp_before < MAX_GAP_S else {}
            self._tops = {}
        for prediction in predictions:
            modes, before = prediction.modes, self._tops_before.get(prediction.track.id)
            if before and modes[0].label != before.label:
                held = self._held(modes, before, stamp, exp(bonus), horizon_s)
                if held and held is not modes[0]:
                    _promote(modes, held, bonus)
            self._tops[prediction.track.id] = modes[0]

    def _held(
        self, modes: list[Mode], before: Mode, stamp: float, gain: float, horizon_s: float
    ) -> Mode | None:
        """The likeliest mode that goes on as `before` did, of those that the gain would lift."""
        near = [mode for mode in modes if mode.probability * gain > modes[0].probability]
        if len(near) < 2:
            return None
        if same := next((mode for mode in near if mode.label == before.label), None):
            return same
        old = Manoeuvre(self._stamp_before, before.events)
        return next(
            (m for m in near if continues(old, Manoeuvre(stamp, m.events), horizon_s)), None
        )


def _promote(modes: list[Mode], held: Mode, bonus: float) -> None:
    held.probability *= exp(bonus)
    held.persistence = bonus
    total = sum(mode.probability for mode in modes)
    for mode in modes:
        mode.probability /= total
    modes.sort(key=lambda mode: -mode.probability)

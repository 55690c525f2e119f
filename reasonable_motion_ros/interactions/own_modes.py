"""Put the mode that keeps the scene's orders on top of a track's own modes.

The mode that it was slowed from stays wherever no other goes as far, so a planner always sees
the driver who does not give way.
"""

from math import inf, log
from typing import Final

from reasonable_motion_ros.core.mode import Mode, by_probability
from reasonable_motion_ros.ranking.manoeuvres import LEAD

SAME_MODE_M: Final = 1.0  # a mode that is held back by less still stands for the one that it was
UNSLOWED_SHARE: Final = 0.3  # of its probability, which a mode keeps beside its slowed self


def put_on_top(modes: list[Mode], top: Mode, most: int) -> None:
    """In place. `top` is one of the modes, or was slowed from one."""
    before = {mode: mode.probability for mode in modes} | {top: top.probability}
    if origin := top.origin:
        modes.append(top)
        if most == 1 or _apart_m(top, origin) < SAME_MODE_M:
            modes.remove(origin)
        else:
            origin.probability *= UNSLOWED_SHARE
            top.probability -= origin.probability
            if len(modes) > most:
                _drop_one(modes, top)
    _lead(modes, top)
    for mode in modes:
        mode.interaction += log(mode.probability / before[mode])


def _apart_m(one: Mode, other: Mode) -> float:
    return one.story.trajectory.ends_apart_m(other.story.trajectory)


def _drop_one(modes: list[Mode], top: Mode) -> None:
    """The one that is missed least. The nearest of its manoeuvre takes over its probability."""
    dropped, heir, least_m = top, top, inf
    for mode in modes:
        others = [other for other in modes if other.way == mode.way and other is not mode]
        pace = mode.story.trajectory.pace
        if mode is not top and any(other.story.trajectory.pace >= pace for other in others):
            for other in others:
                if (missed_m := mode.probability * _apart_m(other, mode)) < least_m:
                    dropped, heir, least_m = mode, other, missed_m
    if dropped is top:  # every other mode is a manoeuvre of its own
        dropped = min([mode for mode in modes if mode is not top], key=lambda own: own.probability)
    modes.remove(dropped)
    heir.probability += dropped.probability


def _lead(modes: list[Mode], top: Mode) -> None:
    """Change the probabilities no more than it takes to put a mode and its manoeuvre first."""
    totals: dict[int | None, float] = {}
    for mode in modes:
        totals[mode.way] = totals.get(mode.way, 0.0) + mode.probability
    own = totals.pop(top.way)
    total = max(own, LEAD * max(totals.values(), default=0.0))
    growth = total / own
    rival = max(
        (m.probability * (growth if m.way == top.way else 1) for m in modes if m is not top),
        default=0.0,
    )
    lead = max(top.probability * growth, min(LEAD * rival, (rival + total) / 2))
    rest, whole = own - top.probability, total + sum(totals.values())
    for mode in modes:
        if mode is top:
            mode.probability = lead
        elif mode.way == top.way:
            mode.probability *= (total - lead) / rest
        mode.probability /= whole
    by_probability(modes)

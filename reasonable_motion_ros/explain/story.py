"""What a mode does, in words."""

from math import degrees

import numpy as np

from reasonable_motion_ros.core.prediction import Mode
from reasonable_motion_ros.explain.phrases import phrase, side_of
from reasonable_motion_ros.explain.view import View

VEER_DEG = 3.0
REST_MPS = 0.05
COMING_TO_REST = frozenset({"stop", "yield", "queue", "wait", "parked", "cannot_stop"})


def gone_m(mode: Mode) -> float:
    """The length of its trajectory, from the first step."""
    return float(np.hypot(*(mode.xy[1:] - mode.xy[:-1]).T).sum())


def story(mode: Mode, timed: bool = False) -> str:
    """Such as "changes lane to the left, then stops at the signal"."""
    view, moves = View.of(mode), bool(mode.speed.any())
    veer_deg = degrees(view.at.veer_rad) if view and moves else 0.0
    veers = f", bearing {abs(veer_deg):.0f}° {side_of(veer_deg)}" * (abs(veer_deg) > VEER_DEG)
    if mode.fallback:
        does = "carries on" if mode.speed[-1] > REST_MPS else "comes to rest"
        return f"{does} without following a lane{veers}" if moves else "stays where it is"
    told = _events(mode, timed) + _stays_on_ring(mode)
    if mode.speed[-1] < REST_MPS and not COMING_TO_REST & {event.name for event in mode.events}:
        told.append("comes to rest")
    if not told:
        told = [phrase(*mode.events[0][:2])] if mode.events else ["keeps to its lane"]
    return ", then ".join(told) + veers


def _events(mode: Mode, timed: bool) -> list[str]:
    """That it follows is left to the causes, unless the times are wanted."""
    told, junctions = [], 0
    for name, detail, _, time_s in mode.events:
        if timed or name != "follow":
            junctions += name == "intersection"
            words = phrase(name, detail)
            words = words.replace("the junction", "the next junction") if junctions > 1 else words
            told.append(words + f" at {time_s:.1f} s" * (timed and time_s >= 0.05))
    return told


def _stays_on_ring(mode: Mode) -> list[str]:
    """No event says so, and it is all that tells this mode from one that leaves."""
    events, end_m = mode.trace.route.events, mode.trace.end_station_m
    ring = (e for e in events if e.station_m > end_m and e.name.startswith("roundabout"))
    following = next(ring, None)
    goes_round = following and following.name == "roundabout_exit" and following.detail != "1"
    return ["stays on the roundabout"] if goes_round and mode.speed[-1] > REST_MPS else []

"""Keep tracks that cannot be predicted from spoiling the ones that can.

They are `Any` here, since compiled code would raise for a field of the wrong type.
"""

from collections.abc import Iterable
from math import isfinite
from typing import Any, Final

from reasonable_motion_ros.core.inputs import KINDS, MAX_STD, Rejection, Track
from reasonable_motion_ros.tracks.history import MAX_SPEED_MPS

MAX_COORDINATE_M: Final = 1e8
MAX_HEADING_RAD: Final = 1e6
MAX_SIZE_M: Final = 1000.0
_LIMITS: Final = {
    "x": MAX_COORDINATE_M,
    "y": MAX_COORDINATE_M,
    "z": MAX_COORDINATE_M,
    "heading": MAX_HEADING_RAD,
    "vx": MAX_SPEED_MPS,
    "vy": MAX_SPEED_MPS,
    "length": MAX_SIZE_M,
    "width": MAX_SIZE_M,
    "position_std": MAX_STD,
    "velocity_std": MAX_STD,
    "heading_std": MAX_STD,
}


def screen(tracks: Iterable[Any], max_tracks: int) -> tuple[list[Track], list[Rejection]]:
    """The usable tracks, and why the others are not. Of a repeated id, the first is kept."""
    accepted: dict[object, Track] = {}
    rejections = []
    for track in tracks:
        if track.id in accepted:
            reason = "its id is repeated"
        elif len(accepted) >= max_tracks:
            reason = f"the scene has more than max_tracks ({max_tracks})"
        else:
            reason = "" if _is_plainly_sound(track) else _fault(track)
        if reason:
            rejections.append(Rejection(track.id, reason))
        else:
            accepted[track.id] = track
    return list(accepted.values()), rejections


def _is_plainly_sound(t: Any) -> bool:
    """A quick test that nearly every track passes; `_fault` has the last word on the others."""
    try:
        return (
            t.kind in KINDS
            and -MAX_COORDINATE_M <= t.x <= MAX_COORDINATE_M
            and -MAX_COORDINATE_M <= t.y <= MAX_COORDINATE_M
            and (t.z is None or -MAX_COORDINATE_M <= t.z <= MAX_COORDINATE_M)
            and (t.heading is None or -MAX_HEADING_RAD <= t.heading <= MAX_HEADING_RAD)
            and (t.vx is None or -MAX_SPEED_MPS <= t.vx <= MAX_SPEED_MPS)
            and (t.vy is None or -MAX_SPEED_MPS <= t.vy <= MAX_SPEED_MPS)
            and (t.length is None or 0.0 <= t.length <= MAX_SIZE_M)
            and (t.width is None or 0.0 <= t.width <= MAX_SIZE_M)
            and (t.position_std is None or 0.0 <= t.position_std <= MAX_STD)
            and (t.velocity_std is None or 0.0 <= t.velocity_std <= MAX_STD)
            and (t.heading_std is None or 0.0 <= t.heading_std <= MAX_STD)
        )
    except TypeError:
        return False


def _fault(track: Any) -> str:
    if track.kind not in KINDS:
        return f"its kind is {track.kind!r}, not one of {', '.join(KINDS)}"
    for name, limit in _LIMITS.items():
        value = getattr(track, name)
        if value is None and name not in ("x", "y"):
            continue
        try:
            if not -limit <= value <= limit:
                return f"its {name} is {value}" + (f", beyond {limit:g}" if isfinite(value) else "")
            if value < 0 and name.endswith("_std"):
                return f"its {name} is {value}, below 0"
        except TypeError:
            return f"its {name} is {value!r}, not a number"
    return ""

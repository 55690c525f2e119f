"""Keep tracks that cannot be predicted from spoiling the ones that can."""

from collections.abc import Iterable
from math import isfinite

from reasonable_motion_ros.core.inputs import KINDS, Rejection, Track
from reasonable_motion_ros.tracks.history import MAX_SPEED_MPS

MAX_COORDINATE_M = 1e8
_LIMITS = {
    "x": MAX_COORDINATE_M,
    "y": MAX_COORDINATE_M,
    "z": MAX_COORDINATE_M,
    "heading": 1e6,
    "vx": MAX_SPEED_MPS,
    "vy": MAX_SPEED_MPS,
    "length": 1000.0,
    "width": 1000.0,
}


def screen(tracks: Iterable[Track], max_tracks: int) -> tuple[list[Track], list[Rejection]]:
    """The usable tracks, and why the others are not. Of a repeated id, the first is kept."""
    accepted: dict[str, Track] = {}
    rejections = []
    for track in tracks:
        if track.id in accepted:
            reason = "its id is repeated"
        elif len(accepted) >= max_tracks:
            reason = f"the scene has more than max_tracks ({max_tracks})"
        else:
            reason = _fault(track)
        if reason:
            rejections.append(Rejection(track.id, reason))
        else:
            accepted[track.id] = track
    return list(accepted.values()), rejections


def _fault(track: Track) -> str:
    if track.kind not in KINDS:
        return f"its kind is {track.kind!r}, not one of {', '.join(KINDS)}"
    for name, limit in _LIMITS.items():
        value = getattr(track, name)
        if value is None and name not in ("x", "y"):
            continue
        try:
            if not -limit <= value <= limit:
                return f"its {name} is {value}" + (f", beyond {limit:g}" if isfinite(value) else "")
        except TypeError:
            return f"its {name} is {value!r}, not a number"
    return ""

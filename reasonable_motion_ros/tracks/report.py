"""What a tracker says of one track, as plain numbers."""

from math import nan
from typing import Any, Final, final

from mypy_extensions import mypyc_attr

SMALL: Final = 0.25  # people and robots jitter by this share of what vehicles do


@final
@mypyc_attr(acyclic=True)
class Report:
    """What is unknown is NaN, or 0 for a standard deviation."""

    def __init__(self, track: Any) -> None:
        """From a `Track`, whose numbers may be of any type."""
        kind, heading = track.kind, track.heading
        self.id: Final[object] = track.id
        self.position: Final = complex(_number(track.x, nan), _number(track.y, nan))
        self.velocity: Final = complex(_number(track.vx, nan), _number(track.vy, nan))
        self.heading_rad: Final = _number(heading, nan)
        self.z: Final = _number(track.z, nan)
        self.length_m: Final = _number(track.length, nan)
        self.width_m: Final = _number(track.width, nan)
        self.position_std_m: Final = _number(track.position_std, 0.0)
        self.velocity_std_mps: Final = _number(track.velocity_std, 0.0)
        self.heading_std_rad: Final = _number(track.heading_std, 0.0)
        self.size: Final = SMALL if kind in ("pedestrian", "robot") else 1.0
        self.is_stationary: Final = bool(track.is_stationary)
        self.has_wheels: Final = bool(heading is not None and kind != "pedestrian")  # and a heading


def _number(value: Any, unknown: float) -> float:
    return unknown if value is None else value if isinstance(value, float) else float(value)

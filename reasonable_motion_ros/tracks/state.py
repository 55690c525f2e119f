"""What is believed of one track at one stamp."""

from copy import copy
from math import inf, nan
from typing import Any, Final, final

from mypy_extensions import mypyc_attr

TRAIL_POINTS: Final = 8
TRAIL_STEP_S: Final = 2.0


@final
@mypyc_attr(acyclic=True)
class State:
    """Points and vectors in the plane are complex numbers, x + iy. Once made, it never changes."""

    def __init__(self) -> None:
        self.position: complex = 0j
        self.z = self.length_m = self.width_m = nan  # NaN where unknown
        self.velocity: complex = 0j  # as believed: reported, mended or estimated
        self.speed_mps = 0.0  # 0 where the motion is within the tracker's noise
        self.heading_rad = nan  # of the body; NaN where unknown
        self.course_rad = nan  # of the motion, or the heading while standing
        self.reversing = False
        self.acceleration_now_mps2 = 0.0  # over the last 0.3 s
        self.acceleration_mps2 = 0.0  # 1 s
        self.acceleration_long_mps2 = 0.0  # 2 s
        self.braking_mps2 = 0.0  # the deceleration that is surely under way, or 0
        self.yaw_rate_rps = 0.0
        self.jitter_mps = 0.0  # of the velocity, from sample to sample
        self.speed_doubt_mps = 0.0  # how much faster the positions have moved than the velocity
        self.habit: complex = 0j  # the velocity, averaged over the last few seconds
        self.cruise_mps = 0.0  # the highest that its speed has lately been
        self.standing_s = 0.0  # how long it has stood
        self.since_slow_m = inf  # how far it has come since it last crept or stood; inf if never
        self.age_s = 0.0  # since it was first seen
        self.travelled_m = 0.0  # the farthest that it has moved from where it was first seen
        self.trail: tuple[complex, ...] = ()  # where it was, TRAIL_STEP_S apart, newest first
        self.trail_age_s = 0.0  # how long ago it was at the newest of those

    def but(self, **values: Any) -> "State":
        changed = copy(self)
        for name, value in values.items():
            setattr(changed, name, value)
        return changed

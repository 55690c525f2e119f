"""The yaw of a long vehicle, whose rear axle rolls after its centre and cannot slide sideways.

With the axle d behind the centre, the body turns by sin(course - yaw) / d in each metre. So that
sine trails the path's curvature, and settles at d / R in a bend of radius R.
"""

from math import asin, exp, expm1, sin
from typing import Final, final

from reasonable_motion_ros.core.numeric import clip, wrap

LONG_M: Final = 6.0  # a shorter vehicle's box is turned with its path
AXLE_SHARE: Final = 0.25  # of the length, from the centre back to the rear axle
MAX_LAG: Final = 0.95  # the sine of the most that a body can lie across its course


@final
class RearAxle:
    def __init__(self, length_m: float, course_rad: float, yaw_rad: float) -> None:
        self._behind_m: Final = AXLE_SHARE * length_m
        self._course_rad, self._lag = course_rad, sin(course_rad - yaw_rad)

    def yaw_after(self, step_m: float, course_rad: float) -> float:
        """Each step's turn adds to the lag, and all that was added fades with the distance."""
        axles = max(step_m / self._behind_m, 1e-9)
        added = wrap(course_rad - self._course_rad) * -expm1(-axles) / axles
        self._course_rad, self._lag = course_rad, self._lag * exp(-axles) + added
        return course_rad - asin(clip(self._lag, -MAX_LAG, MAX_LAG))

"""The times of a roll-out. Speed is linear between them."""

from math import ceil
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from reasonable_motion_ros.core.numeric import Cursor, Vec, vector, zeros
from reasonable_motion_ros.motion.driver import SPAN_S

STEP_S: Final = 0.2
# At which the shape of a change of speed is fitted.
KNOTS_S: Final = vec[float]([1.0, 2.0, 3.0, 4.5, SPAN_S])
_FROM_NOW_S: Final = vector([0.0, *KNOTS_S])


@final
class Clock:
    def __init__(self, horizon_s: float, points: int, step_s: float = STEP_S) -> None:
        """`points` is the number that a trajectory has."""
        count = ceil(horizon_s / step_s - 1e-6)
        self.horizon_s: Final = horizon_s
        self.step_s: Final = horizon_s / count
        self.times_s: Final = vec[float]([step * self.step_s for step in range(count + 1)])
        self.points: Final = points
        self.point_step_s: Final = horizon_s / points
        # Where each point lies among the times.
        at = [(point + 1) * count / points for point in range(points)]
        self.step_before: Final = vec[i64]([min(int(own), count - 1) for own in at])
        self.share_after: Final = vec[float]([own - min(int(own), count - 1) for own in at])

    def spread(self, start: float, changes: Vec) -> Vec:
        """At each time, from the changes at KNOTS_S. It is level after the last."""
        values, cursor = zeros(len(self.times_s)), Cursor(_FROM_NOW_S)
        for step in range(len(values)):
            cursor.seek(self.times_s[step])
            before = changes[cursor.before - 1] if cursor.before else 0.0
            values[step] = start + before + cursor.share * (changes[cursor.before] - before)
        return values

    def covered_m(self, speeds_mps: Vec) -> float:
        """By the horizon."""
        summed_mps = -(speeds_mps[0] + speeds_mps[-1]) / 2
        for speed_mps in speeds_mps:
            summed_mps += speed_mps
        return summed_mps * self.step_s

    def distances_m(self, speeds_mps: Vec) -> Vec:
        """By each time."""
        along_m, half_step_s = zeros(len(speeds_mps)), self.step_s / 2
        for step in range(1, len(along_m)):
            along_m[step] = (
                along_m[step - 1] + (speeds_mps[step - 1] + speeds_mps[step]) * half_step_s
            )
        return along_m


def distance_basis_m(time_s: float) -> Vec:
    """The distance that a unit change of speed at each knot adds by this time."""
    clock, basis_m = Clock(time_s, 1, time_s / 120), zeros(len(KNOTS_S))
    for knot in range(len(basis_m)):
        unit = zeros(len(basis_m))
        unit[knot] = 1.0
        basis_m[knot] = clock.covered_m(clock.spread(0.0, unit))
    return basis_m

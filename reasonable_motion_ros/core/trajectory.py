"""A mode's poses and speeds. Step i is at `stamp + (i + 1) * time_step_s`."""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.numeric import norm, total, zeros

REST_MPS: Final = 0.1  # a mode that is slower stands
STANDS_WITHIN_M: Final = 0.5  # and one that gets no further has stood all the time


@final
@mypyc_attr(acyclic=True)
class Trajectory:
    def __init__(self, steps: i64) -> None:
        self.x: Final = zeros(steps)
        self.y: Final = zeros(steps)
        self.z: Final = zeros(steps)
        self.yaw_rad: Final = zeros(steps)
        self.speed_mps: Final = zeros(steps)
        self.station_m: Final = zeros(steps)  # on the path of its route, if it has one

    @property
    def steps(self) -> i64:
        return len(self.x)

    @property
    def end_mps(self) -> float:
        return self.speed_mps[-1]

    @property
    def pace(self) -> float:
        """In proportion to the distance that it covers."""
        return total(self.speed_mps)

    def ends_apart_m(self, other: "Trajectory") -> float:
        return norm(self.x[-1] - other.x[-1], self.y[-1] - other.y[-1])

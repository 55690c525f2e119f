"""A smooth path, sampled by station.

>>> path = Path(vec[float]([0, 1, 2]), vec[float]([0, 0, 0]), vec[float]([0, 0, 0]), 1.0)
>>> path.pose(1.5, lateral_m=2.0)
(1.5, 2.0, 0.0)
"""

from math import cos, sin, sqrt
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.numeric import Vec, angle, between, clip, square, zeros

CAR_MPS2: Final = 3.0  # grip is in proportion to a gait's acceleration, and this is a car's
EASY_CORNERING_MPS2: Final = 2.0
EASY_BRAKING_MPS2: Final = 1.2
TOP_CORNERING_MPS2: Final = 4.0
TOP_BRAKING_MPS2: Final = 4.0
NO_LIMIT_MPS: Final = 200.0


@final
@mypyc_attr(acyclic=True)
class Path:
    """Three or more evenly spaced points. It carries straight on past both ends."""

    def __init__(
        self, x: Vec, y: Vec, z: Vec, spacing_m: float, acceleration_mps2: float = CAR_MPS2
    ) -> None:
        self.x: Final = x
        self.y: Final = y
        self.z: Final = z
        self.spacing_m: Final = spacing_m
        self.heading_rad: Final = zeros(len(x))  # with no jump of 2 pi
        self._cos: Final = zeros(len(x))
        self._sin: Final = zeros(len(x))
        # The speeds from which every bend ahead can still be taken at ease, and at all.
        self.easy_mps: Final = zeros(len(x))
        self.top_mps: Final = zeros(len(x))

        turns_rad = _turns_rad(x, y)
        heading_rad = angle(x[1] - x[0], y[1] - y[0]) - turns_rad[0]
        for point in range(len(x)):
            own_rad = self.heading_rad[point] = heading_rad + turns_rad[point] / 2
            self._cos[point], self._sin[point] = cos(own_rad), sin(own_rad)
            heading_rad += turns_rad[point]
        easy = top = square(NO_LIMIT_MPS)
        for point in range(len(x) - 1, i64(-1), -1):
            radius_m = acceleration_mps2 / CAR_MPS2 * spacing_m / max(abs(turns_rad[point]), 1e-9)
            easy = min(easy + 2 * EASY_BRAKING_MPS2 * spacing_m, EASY_CORNERING_MPS2 * radius_m)
            top = min(top + 2 * TOP_BRAKING_MPS2 * spacing_m, TOP_CORNERING_MPS2 * radius_m)
            easy, top = min(easy, square(NO_LIMIT_MPS)), min(top, square(NO_LIMIT_MPS))
            self.easy_mps[point], self.top_mps[point] = sqrt(easy), sqrt(top)

    @property
    def length_m(self) -> float:
        return float(len(self.x) - 1) * self.spacing_m

    def read(self, values: Vec, station_m: float) -> float:
        """At a station, from a value for each point."""
        chord, share = self.chord(station_m)
        return between(values, chord, clip(share, 0.0, 1.0))

    def heading_at(self, station_m: float) -> float:
        return self.read(self.heading_rad, station_m)

    def pose(self, station_m: float, lateral_m: float = 0.0) -> tuple[float, float, float]:
        """The point this far to the left of a station, and the path's heading there."""
        chord, share = self.chord(station_m)
        return self.pose_on(chord, share, lateral_m)

    def pose_on(self, chord: i64, share: float, lateral_m: float) -> tuple[float, float, float]:
        inside, heading_rad = clip(share, 0.0, 1.0), self.heading_rad[chord]
        turned_rad = inside * (self.heading_rad[chord + 1] - heading_rad)
        # Bow the chord out to the arc that it cuts, so that a trajectory has no corners.
        left_m = lateral_m + (inside - 1.0) * turned_rad * self.spacing_m / 2
        x = between(self.x, chord, share) - left_m * between(self._sin, chord, inside)
        y = between(self.y, chord, share) + left_m * between(self._cos, chord, inside)
        return x, y, heading_rad + turned_rad

    def locate(self, x: float, y: float, guess_m: float) -> tuple[float, float]:
        """The station and the offset to the left of a point that lies near a guessed station."""
        point, _ = self.chord(guess_m + self.spacing_m / 2)
        ahead_m = (x - self.x[point]) * self._cos[point] + (y - self.y[point]) * self._sin[point]
        station_m = float(point) * self.spacing_m + ahead_m
        on_x, on_y, heading_rad = self.pose(station_m)
        dx, dy, along_x, along_y = x - on_x, y - on_y, cos(heading_rad), sin(heading_rad)
        return station_m + dx * along_x + dy * along_y, dy * along_x - dx * along_y

    def chord(self, station_m: float) -> tuple[i64, float]:
        """And the share of the way along it, which is outside [0, 1] past the path's ends."""
        position = station_m / self.spacing_m
        chord: i64 = int(clip(position, 0.0, 1e9))
        chord = min(chord, len(self.x) - 2)
        return chord, position - float(chord)


def ray(x: float, y: float, z: float, heading_rad: float) -> Path:
    dx, dy = cos(heading_rad), sin(heading_rad)
    return Path(
        vec[float]([x, x + dx, x + 2 * dx]),
        vec[float]([y, y + dy, y + 2 * dy]),
        vec[float]([z, z, z]),
        1.0,
    )


def bezier(
    start: complex, second: complex, third: complex, end: complex, count: i64
) -> tuple[Vec, Vec]:
    """The x and y of so many points on a cubic Bézier curve."""
    x, y = zeros(count), zeros(count)
    for point in range(count):
        share = float(point) / float(count - 1)
        x[point] = cubic(start.real, second.real, third.real, end.real, share)
        y[point] = cubic(start.imag, second.imag, third.imag, end.imag, share)
    return x, y


def cubic(start: float, second: float, third: float, end: float, share: float) -> float:
    rest = 1.0 - share
    early, late = rest * start + 3 * share * second, 3 * rest * third + share * end
    return rest * rest * early + share * share * late


def _turns_rad(x: Vec, y: Vec) -> Vec:
    """At each point. Those at the ends are their neighbours'."""
    turns_rad = zeros(len(x))
    for point in range(1, len(x) - 1):
        in_x, in_y = x[point] - x[point - 1], y[point] - y[point - 1]
        out_x, out_y = x[point + 1] - x[point], y[point + 1] - y[point]
        turns_rad[point] = angle(in_x * out_x + in_y * out_y, in_x * out_y - in_y * out_x)
    turns_rad[0], turns_rad[-1] = turns_rad[1], turns_rad[-2]
    return turns_rad

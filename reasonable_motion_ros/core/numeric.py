"""The arithmetic of the tick: single numbers, and unboxed vectors of them."""

import copyreg
from math import atan, atan2, exp, floor, pi, sqrt
from typing import Any, Final, final

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from reasonable_motion_ros.core.arrays import Floats

Vec = vec[float]  # for annotations: only a call of `vec[float]` itself is compiled natively
TAU: Final = 2 * pi
SMALL_TANGENT: Final = 0.2  # below it, five terms of the arctangent's series are good to 2e-9

copyreg.pickle(type(vec[float]()), lambda values: (vector, (list(values),)))


def vector(values: Any) -> Vec:
    """From a sequence or an array of numbers."""
    return vec[float](np.ascontiguousarray(values, dtype=float).ravel())


def zeros(count: i64) -> Vec:
    return vec[float]([0.0] * count)


def as_array(values: Any) -> Floats:
    """A copy of a Vec."""
    return np.frombuffer(bytearray(values))


def clip(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)


def square(value: float) -> float:
    return value * value


def sign(value: float) -> float:
    return 1.0 if value > 0 else -1.0 if value < 0 else 0.0


def flag(holds: bool) -> float:
    return 1.0 if holds else 0.0


def norm(x: float, y: float) -> float:
    return sqrt(x * x + y * y)


def wrap(angle_rad: float) -> float:
    """Bring an angle into [-pi, pi)."""
    if angle_rad < -pi or angle_rad >= pi:
        return angle_rad - TAU * floor(angle_rad / TAU + 0.5)
    return angle_rad


def arctan(slope: float) -> float:
    """The compiler has no native `atan`, and nearly all slopes here are small."""
    if abs(slope) > SMALL_TANGENT:
        return atan(slope)
    s2 = slope * slope
    return slope * (1 - s2 * (1 / 3 - s2 * (1 / 5 - s2 * (1 / 7 - s2 / 9))))


def angle(x: float, y: float) -> float:
    """Of a vector, from the x axis."""
    return arctan(y / x) if abs(y) < SMALL_TANGENT * x else atan2(y, x)


def dot(one: complex, other: complex) -> float:
    return one.real * other.real + one.imag * other.imag


def cross(one: complex, other: complex) -> float:
    """Positive where the other points to the left of the one."""
    return one.real * other.imag - one.imag * other.real


def size(value: complex) -> float:
    return norm(value.real, value.imag)


def rising(value: float, start: float, end: float) -> float:
    """0 up to `start` and 1 from `end` on, with no corner between."""
    share = clip((value - start) / (end - start), 0.0, 1.0)
    return share * share * (3.0 - 2.0 * share)


def falling(value: float, start: float, end: float) -> float:
    return 1.0 - rising(value, start, end)


@final
class Ramp:
    """The two ends of `rising` or `falling`. mypyc cannot read a constant tuple of floats."""

    def __init__(self, start: float, end: float) -> None:
        self.start: Final = start
        self.end: Final = end

    def rising(self, value: float) -> float:
        return rising(value, self.start, self.end)

    def falling(self, value: float) -> float:
        return falling(value, self.start, self.end)


def logistic(log_odds: float) -> float:
    return 1 / (1 + exp(min(-log_odds, 700.0)))


def total(values: Vec) -> float:
    result = 0.0
    for value in values:
        result += value
    return result


def largest(values: Vec) -> i64:
    """The index of the largest value. The first wins a tie."""
    best: i64 = 0
    for index in range(len(values)):
        if values[index] > values[best]:
            best = index
    return best


def between(values: Vec, before: i64, share: float) -> float:
    """So far on the way from one value to the next."""
    value = values[before]
    return value + share * (values[before + 1] - value)


class Cursor:
    """Finds places among two or more rising stations, quickly if each is near the last."""

    def __init__(self, stations: Vec) -> None:
        self._stations: Final = stations
        self.before: i64 = 0
        self.share = 0.0

    def seek(self, station: float) -> None:
        """Beyond the stations, it stops at the first or the last."""
        stations, before = self._stations, self.before
        while before + 2 < len(stations) and stations[before + 1] < station:
            before += 1
        while before > 0 and stations[before] >= station:
            before -= 1
        span = max(stations[before + 1] - stations[before], 1e-12)
        self.before, self.share = before, clip((station - stations[before]) / span, 0.0, 1.0)

    def read(self, values: Vec) -> float:
        """The value at this place, from those at the stations."""
        return between(values, self.before, self.share)


def interpolate(station: float, stations: Vec, values: Vec) -> float:
    cursor = Cursor(stations)
    cursor.seek(station)
    return cursor.read(values)


def stations_along(x: Vec, y: Vec) -> Vec:
    """The arc length at each point of a polyline."""
    along_m = zeros(len(x))
    for point in range(1, len(x)):
        step_m = norm(x[point] - x[point - 1], y[point] - y[point - 1])
        along_m[point] = along_m[point - 1] + step_m
    return along_m

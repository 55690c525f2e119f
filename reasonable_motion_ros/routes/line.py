"""A polyline along some lanes, before it is smoothed into a path."""

from math import inf
from typing import Final, final

from librt.vecs import extend, vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.numeric import Cursor, Vec, clip, norm, stations_along, zeros


@final
@mypyc_attr(acyclic=True)
class Line:
    def __init__(self, x: Vec, y: Vec, z: Vec, half_width_m: Vec, progress: Vec) -> None:
        self.x: Final = x
        self.y: Final = y
        self.z: Final = z
        self.half_width_m: Final = half_width_m  # to the nearer bound
        self.progress: Final = progress  # where a point comes from: 2.5 is the middle of step 2

    def __len__(self) -> i64:
        return len(self.x)

    def point(self, index: i64) -> complex:
        return complex(self.x[index], self.y[index])

    def stations_m(self) -> Vec:
        return stations_along(self.x, self.y)

    def lead_points(self) -> i64:
        """How many lie before the first step."""
        count: i64 = 0
        while count < len(self) - 1 and self.progress[count] < 0:
            count += 1
        return count

    def part(self, first: i64, end: i64) -> "Line":
        x, y, z = self.x[first:end], self.y[first:end], self.z[first:end]
        return Line(x, y, z, self.half_width_m[first:end], self.progress[first:end])

    def through(self, x: Vec, y: Vec) -> "Line":
        """With its points moved to these."""
        return Line(x, y, self.z, self.half_width_m, self.progress)

    def sampled(self, stations_m: Vec, from_m: float, to_m: float, count: i64) -> "Line":
        """At so many even steps, given a station for each of its points."""
        line = Line(zeros(count), zeros(count), zeros(count), zeros(count), zeros(count))
        cursor, step_m = Cursor(stations_m), (to_m - from_m) / float(count - 1)
        for point in range(count):
            cursor.seek(from_m + float(point) * step_m)
            line.x[point], line.y[point] = cursor.read(self.x), cursor.read(self.y)
            line.z[point], line.progress[point] = cursor.read(self.z), cursor.read(self.progress)
            line.half_width_m[point] = cursor.read(self.half_width_m)
        return line

    def distance_m(self, x: float, y: float) -> float:
        least_m = inf
        for point in range(len(self) - 1):
            dx, dy = self.x[point + 1] - self.x[point], self.y[point + 1] - self.y[point]
            to_x, to_y = x - self.x[point], y - self.y[point]
            share = clip((to_x * dx + to_y * dy) / (dx * dx + dy * dy + 1e-18), 0.0, 1.0)
            least_m = min(least_m, norm(to_x - share * dx, to_y - share * dy))
        return least_m


def end_to_end(lines: list[Line]) -> Line:
    x, y, z, half_width_m, progress = (
        vec[float](),
        vec[float](),
        vec[float](),
        vec[float](),
        vec[float](),
    )
    for line in lines:
        x, y, z = extend(x, line.x), extend(y, line.y), extend(z, line.z)
        half_width_m = extend(half_width_m, line.half_width_m)
        progress = extend(progress, line.progress)
    return Line(x, y, z, half_width_m, progress)

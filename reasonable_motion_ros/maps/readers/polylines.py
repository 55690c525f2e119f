"""Many polylines in one array, so that one NumPy call serves a whole map."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints, expand_rows, row_starts
from reasonable_motion_ros.maps.readers.limits import limited_join


class Polylines:
    """Lines of two or more finite points each, kept end to end in `xyz`."""

    def __init__(self, xyz: Floats, counts: Ints) -> None:
        self.xyz, self.counts = xyz, counts
        self.first = row_starts(counts)
        self.last = self.first + counts - 1

    @classmethod
    def of(cls, lines: Sequence[Floats]) -> "Polylines":
        return cls(np.concatenate(lines), np.array([len(line) for line in lines]))

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def owner(self) -> Ints:
        """The line of each point."""
        return np.repeat(np.arange(len(self)), self.counts)

    @cached_property
    def station_m(self) -> Floats:
        """Distance in plan, rising through all the lines."""
        step_m = np.ones(len(self.xyz))
        step_m[1:] = np.maximum(plan_length(self.xyz[1:] - self.xyz[:-1]), 1e-7)
        step_m[self.first] = 1.0
        return np.cumsum(step_m)

    @cached_property
    def length_m(self) -> Floats:
        return self.station_m[self.last] - self.station_m[self.first]

    def at(self, lines: Ints, fraction: Floats | float) -> Floats:
        """The points at these fractions of these lines' lengths."""
        at_m = self.station_m[self.first][lines] + fraction * self.length_m[lines]
        return np.stack([np.interp(at_m, self.station_m, axis) for axis in self.xyz.T], axis=-1)

    def take(self, lines: Ints, backwards: Bools | None = None) -> "Polylines":
        counts = self.counts[lines]
        row, column = expand_rows(counts)
        if backwards is not None:
            column = np.where(backwards[row], counts[row] - 1 - column, column)
        return Polylines(self.xyz.take(self.first[lines][row] + column, axis=0), counts)

    def split(self) -> list[Floats]:
        ends = zip(self.first.tolist(), (self.last + 1).tolist(), strict=True)
        return [self.xyz[start:end] for start, end in ends]

    def side_of(self, points: Floats) -> Floats:
        """For one point per line: positive if it is left of the line, negative if right."""
        step = np.diff(self.xyz[:, :2], axis=0, append=self.xyz[-1:, :2])
        offset = points[:, :2].take(self.owner, axis=0) - self.xyz[:, :2]
        step_m = plan_length(step)
        direction = step / np.maximum(step_m, 1e-9)[:, None]
        along_m, across_m = dot(direction, offset), cross(direction, offset)
        beyond_m = along_m - np.clip(along_m, 0, step_m)
        # Two steps are equally near at a corner; the one that faces the point knows the side.
        distance = across_m**2 + 1.000001 * beyond_m**2
        distance[step_m < 1e-6] = distance[self.last] = np.inf
        nearest = distance == np.minimum.reduceat(distance, self.first)[self.owner]
        return np.add.reduceat(across_m * (nearest & np.isfinite(distance)), self.first)


def plan_length(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def dot(one: Floats, other: Floats) -> Floats:
    """In plan."""
    return one[..., 0] * other[..., 0] + one[..., 1] * other[..., 1]


def cross(one: Floats, other: Floats) -> Floats:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def near_pairs(one: Floats, other: Floats, reach_m: float) -> tuple[Ints, Ints]:
    """Every (i, j) for which one[i] and other[j] are within reach of each other in plan."""
    cell = np.floor(other[:, :2] / (2 * reach_m)).astype(np.int64)
    corner = np.floor(one[:, :2] / (2 * reach_m) - 0.5).astype(np.int64)
    around = ((corner[:, 0] << 32) + corner[:, 1])[:, None] + [0, 1, 1 << 32, (1 << 32) + 1]
    i, j = limited_join(around.ravel(), (cell[:, 0] << 32) + cell[:, 1])
    is_near = plan_length(one[i // 4] - other[j]) <= reach_m
    return i[is_near] // 4, j[is_near]

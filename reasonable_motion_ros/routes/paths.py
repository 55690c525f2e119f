"""Many smooth paths in one table, sampled by station with no loop over them."""

from cmath import phase
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats, Ints, row_starts

COLUMNS = 6
X, Y, Z, HEADING, EASY_SPEED, TOP_SPEED = range(COLUMNS)

EASY_CORNERING_MPS2, EASY_BRAKING_MPS2 = 2.0, 1.2
MAX_CORNERING_MPS2, MAX_BRAKING_MPS2 = 4.0, 4.0
NO_LIMIT_MPS = 200.0


@dataclass(frozen=True)
class Paths:
    """Each path has evenly spaced points, and carries straight on past both ends.

    EASY_SPEED and TOP_SPEED are the speeds from which every bend ahead can still be taken at
    ease, and at all.
    """

    table: Floats  # (points of all paths, COLUMNS), contiguous
    counts: Ints
    spacing_m: Floats

    @staticmethod
    def along(xyz: Floats, spacing_m: float, grip: float = 1.0) -> "Paths":
        """One path through (n >= 3, 3) evenly spaced points. `grip` is 1 for a car."""
        xy = xyz[:, 0] + 1j * xyz[:, 1]
        chords = xy[1:] - xy[:-1]
        turn_rad = np.angle(chords[1:] * chords[:-1].conj())
        turn_rad = np.concatenate([turn_rad[:1], turn_rad, turn_rad[-1:]])
        heading_rad = turn_rad.cumsum() + (phase(chords[0]) - turn_rad[0]) - turn_rad / 2
        radius_m = spacing_m / np.maximum(np.abs(turn_rad), 1e-9)
        run_m = 2 * spacing_m * np.arange(len(xyz))
        cornering = grip * np.array([[EASY_CORNERING_MPS2], [MAX_CORNERING_MPS2]])
        braking = np.array([[EASY_BRAKING_MPS2], [MAX_BRAKING_MPS2]])
        energy = np.minimum(cornering * radius_m, NO_LIMIT_MPS**2) + braking * run_m
        least = np.minimum.accumulate(energy[:, ::-1], axis=1)[:, ::-1]
        speeds_mps = np.sqrt(np.maximum(least - braking * run_m, 0))
        table = np.concatenate([xyz.T, heading_rad[None], speeds_mps]).T.copy()
        return Paths(table, np.array([len(xyz)]), np.array([spacing_m]))

    @staticmethod
    def rays(position: Complexes, z: Floats, heading_rad: Floats) -> "Paths":
        """Straight paths that start at these poses."""
        ends = np.c_[position, position + np.exp(1j * heading_rad)].ravel()
        free = np.full(len(ends), NO_LIMIT_MPS)
        table = np.column_stack(
            [ends.real, ends.imag, z.repeat(2), heading_rad.repeat(2), free, free]
        )
        return Paths(table, np.full(len(position), 2), np.ones(len(position)))

    @staticmethod
    def joined(parts: Sequence["Paths"]) -> "Paths":
        return Paths(
            np.concatenate([part.table for part in parts]),
            np.concatenate([part.counts for part in parts]),
            np.concatenate([part.spacing_m for part in parts]),
        )

    @cached_property
    def first(self) -> Ints:
        """The row at which each path begins."""
        return row_starts(self.counts)

    @property
    def length_m(self) -> Floats:
        return (self.counts - 1) * self.spacing_m

    def at(self, rows: Ints, station_m: Floats) -> "Places":
        """Places on the paths with these indices, which broadcast against the stations.

        That is several times faster with the paths on the last axis.
        """
        spacing_m = self.spacing_m[rows]
        position = station_m / spacing_m
        chord = np.minimum(np.floor(position), self.counts[rows] - 2.0).clip(0)
        position -= chord
        chord += self.first[rows].astype(float)
        chord *= COLUMNS
        return Places(
            self.table.ravel(), chord.astype(int), position.clip(0, 1), position, spacing_m
        )

    def locate(self, rows: Ints, point: Complexes, guess_m: Floats) -> tuple[Floats, Floats]:
        """The station and the offset to the left of points that lie near a guessed station."""
        for _ in range(3):
            places = self.at(rows, guess_m)
            heading_rad = places.value(HEADING)
            relative = (point - places.xy(heading_rad)) * np.exp(-1j * heading_rad)
            guess_m = guess_m + relative.real
        return guess_m, relative.imag


@dataclass(frozen=True)
class Places:
    cells: Floats  # the table, flattened
    index: Ints  # of the first cell of the point before
    fraction: Floats  # of the way to the next point
    unclipped: Floats  # the same, but outside [0, 1] past a path's ends
    spacing_m: Floats

    def value(self, column: int) -> Floats:
        return self._between(column, self.fraction)

    def _between(self, column: int, fraction: Floats) -> Floats:
        before = self.cells[column:].take(self.index)
        value = self.cells[column + COLUMNS :].take(self.index)
        value -= before
        value *= fraction
        value += before
        return value

    def xy(self, heading_rad: Floats, lateral_m: Floats | float = 0.0) -> Complexes:
        """The points this far to the left of the places, whose HEADING the caller has at hand."""
        # Bow each chord out to the arc that it cuts, so that a trajectory has no corners.
        turned_rad = heading_rad - self.cells[HEADING:].take(self.index)
        left_m = lateral_m + turned_rad * (self.fraction - 1) * (self.spacing_m / 2)
        single_rad = heading_rad.astype(np.float32)  # far faster, and only the offset uses it
        points = np.empty(self.index.shape, dtype=complex)
        points.real = self._between(X, self.unclipped) - left_m * np.sin(single_rad)
        points.imag = self._between(Y, self.unclipped) + left_m * np.cos(single_rad)
        return points

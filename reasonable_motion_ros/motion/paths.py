"""Many smooth paths in one table, sampled by station with no loop over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reasonable_motion_ros.arrays import Complexes, Floats, Ints, row_starts

X, Y, Z, HEADING, EASY_SPEED, TOP_SPEED = range(6)

EASY_CORNERING_MPS2, EASY_BRAKING_MPS2 = 2.0, 1.2
MAX_CORNERING_MPS2, MAX_BRAKING_MPS2 = 4.0, 4.0
NO_LIMIT_MPS = 200.0


@dataclass(frozen=True)
class Paths:
    """Each path has evenly spaced points, and carries straight on past both ends.

    EASY_SPEED and TOP_SPEED are the speeds from which every bend ahead can still be taken at
    ease, and at all.
    """

    table: Floats  # (6, points of all paths)
    counts: Ints
    spacing_m: Floats

    @staticmethod
    def along(xyz: Floats, spacing_m: float, grip: float = 1.0) -> "Paths":
        """One path through (n >= 3, 3) evenly spaced points. `grip` is 1 for a car."""
        chords = np.diff(xyz[:, 0] + 1j * xyz[:, 1])
        turn_rad = np.angle(chords[1:] * chords[:-1].conj())
        turn_rad = np.concatenate([turn_rad[:1], turn_rad, turn_rad[-1:]])
        heading_rad = np.angle(chords[0]) + np.cumsum(turn_rad) - turn_rad[0] - turn_rad / 2
        radius_m = spacing_m / np.maximum(np.abs(turn_rad), 1e-9)
        run_m = 2 * spacing_m * np.arange(len(xyz))
        cornering = grip * np.array([[EASY_CORNERING_MPS2], [MAX_CORNERING_MPS2]])
        braking = np.array([[EASY_BRAKING_MPS2], [MAX_BRAKING_MPS2]])
        energy = np.minimum(cornering * radius_m, NO_LIMIT_MPS**2) + braking * run_m
        least = np.minimum.accumulate(energy[:, ::-1], axis=1)[:, ::-1]
        speeds_mps = np.sqrt(np.maximum(least - braking * run_m, 0))
        table = np.vstack([xyz.T, heading_rad, speeds_mps])
        return Paths(table, np.array([len(xyz)]), np.array([spacing_m]))

    @staticmethod
    def rays(position: Complexes, z: Floats, heading_rad: Floats) -> "Paths":
        """Straight paths that start at these poses."""
        ends = np.c_[position, position + np.exp(1j * heading_rad)].ravel()
        free = np.full(len(ends), NO_LIMIT_MPS)
        table = np.array([ends.real, ends.imag, z.repeat(2), heading_rad.repeat(2), free, free])
        return Paths(table, np.full(len(position), 2), np.ones(len(position)))

    @staticmethod
    def joined(parts: Sequence["Paths"]) -> "Paths":
        return Paths(
            np.concatenate([part.table for part in parts], axis=1),
            np.concatenate([part.counts for part in parts]),
            np.concatenate([part.spacing_m for part in parts]),
        )

    @cached_property
    def first(self) -> Ints:
        """The column at which each path begins."""
        return row_starts(self.counts)

    @property
    def length_m(self) -> Floats:
        return (self.counts - 1) * self.spacing_m

    def at(self, rows: Ints, station_m: Floats) -> "Places":
        """Places on the paths with these indices. `station_m` is (n,) or (n, m)."""
        rows = rows.reshape(-1, *[1] * (station_m.ndim - 1))
        spacing_m = self.spacing_m[rows]
        position = station_m / spacing_m
        chord = np.minimum(np.maximum(position, 0), self.counts[rows] - 2).astype(int)
        position -= chord
        index = self.first[rows] + chord
        return Places(self.table, index, position.clip(0, 1), position, spacing_m)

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
    table: Floats
    index: Ints  # of the point before
    fraction: Floats  # of the way to the next point
    unclipped: Floats  # the same, but outside [0, 1] past a path's ends
    spacing_m: Floats

    def value(self, column: int) -> Floats:
        values = self.table[column]
        before = values.take(self.index)
        return before + self.fraction * (values[1:].take(self.index) - before)

    def xy(self, heading_rad: Floats, lateral_m: Floats | float = 0.0) -> Complexes:
        """The points this far to the left of the places, whose HEADING the caller has at hand."""
        x, y, headings = self.table[X], self.table[Y], self.table[HEADING]
        here = self.index
        # Bow each chord out to the arc that it cuts, so that a trajectory has no corners.
        turn_rad = headings[1:].take(here) - headings.take(here)
        left_m = lateral_m - turn_rad * self.spacing_m * self.fraction * (1 - self.fraction) / 2
        single_rad = heading_rad.astype(
            np.float32
        )  # several times faster, and only an offset uses it
        points = np.empty(here.shape, dtype=complex)
        x0, y0 = x.take(here), y.take(here)
        points.real = x0 + self.unclipped * (x[1:].take(here) - x0) - left_m * np.sin(single_rad)
        points.imag = y0 + self.unclipped * (y[1:].take(here) - y0) + left_m * np.cos(single_rad)
        return points

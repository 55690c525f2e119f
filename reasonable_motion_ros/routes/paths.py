"""Many smooth paths in one table, sampled by station with no loop over them.

>>> paths = Paths.along(np.array([[0, 1, 2.0], [0, 0, 0], [0, 0, 0]]), np.array([3]), np.ones(1))
>>> paths.at(EVERY, np.array([1.5])).xy(lateral_m=2.0).tolist()
[(1.5+2j)]
"""

from collections.abc import Sequence

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats, Ints, complexes, row_starts

COLUMNS = 6
X, Y, Z, HEADING, EASY_SPEED, TOP_SPEED = range(COLUMNS)
EVERY = None  # in place of the paths' indices: each path once, along the last axis

CORNERING_MPS2 = np.array([[2.0], [4.0]])  # of a car, for EASY_SPEED and TOP_SPEED
BRAKING_MPS2 = np.array([[1.2], [4.0]])
NO_LIMIT_MPS = 200.0


class Paths:
    """Each path has evenly spaced points, and carries straight on past both ends.

    EASY_SPEED and TOP_SPEED are the speeds from which every bend ahead can still be taken at
    ease, and at all.
    """

    def __init__(self, table: Floats, counts: Ints, spacing_m: Floats) -> None:
        self.table = table  # (points of all paths, COLUMNS), contiguous
        self.counts, self.spacing_m = counts, spacing_m
        self.first = row_starts(counts)  # the row at which each path begins
        self._rulers = np.array([spacing_m, counts - 2, self.first], dtype=float)

    @staticmethod
    def along(xyz: Floats, counts: Ints, spacing_m: Floats, grip: float = 1.0) -> "Paths":
        """Paths through (3, n) evenly spaced points, at least 3 each. `grip` is 1 for a car."""
        path, first = np.arange(len(counts)).repeat(counts), row_starts(counts)
        heading_rad, turn_rad = _headings_rad(complexes(xyz[0], xyz[1]), first, counts)
        step_m = spacing_m[path]
        cornering = (grip * CORNERING_MPS2) * (step_m / np.maximum(np.abs(turn_rad), 1e-9))
        # With v² = 2 a s to lose on the way, the least of this sum ahead is what binds. Each path
        # is lifted above the one before, so that one running minimum serves them all.
        lift = BRAKING_MPS2 * (2 * step_m.cumsum()) + path * NO_LIMIT_MPS**2
        energy = np.minimum(cornering, NO_LIMIT_MPS**2) + lift
        least = np.minimum.accumulate(energy[:, ::-1], axis=1)[:, ::-1]
        speeds_mps = np.sqrt(np.maximum(least - lift, 0.0))
        table = np.concatenate([xyz, heading_rad[None], speeds_mps]).T.copy()
        return Paths(table, counts, spacing_m)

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

    @property
    def length_m(self) -> Floats:
        return (self.counts - 1) * self.spacing_m

    def at(self, rows: Ints | None, station_m: Floats) -> "Places":
        """Places on the paths with these indices, which broadcast against the stations."""
        spacing_m, last_chord, first = self._rulers if rows is None else self._rulers.take(rows, 1)
        position = station_m / spacing_m
        chord = np.floor(position)
        np.minimum(chord, last_chord, out=chord)
        np.maximum(chord, 0.0, out=chord)
        position -= chord
        chord += first
        chord *= COLUMNS
        return Places(self.table.ravel(), chord.astype(int), position, spacing_m)

    def locate(self, rows: Ints | None, point: Complexes, guess_m: Floats) -> tuple[Floats, Floats]:
        """The station and the offset to the left of points that lie near a guessed station."""
        spacing_m, last_chord, first = self._rulers if rows is None else self._rulers.take(rows, 1)
        nearest = np.minimum(np.maximum(np.rint(guess_m / spacing_m), 0.0), last_chord)
        x, y, _, heading_rad, _, _ = self.table.take((first + nearest).astype(int), 0).T
        ahead_m = ((point - complexes(x, y)) * np.exp(-1j * heading_rad)).real
        station_m = nearest * spacing_m + ahead_m
        places = self.at(rows, station_m)
        relative = (point - places.xy()) * np.exp(-1j * places.heading_rad)
        return station_m + relative.real, relative.imag


class Places:
    """Stations on paths, each between two points of the table."""

    def __init__(self, cells: Floats, index: Ints, unclipped: Floats, spacing_m: Floats) -> None:
        self._cells, self._index = cells, index  # the flat table, and the cell of the point before
        self._unclipped = unclipped  # of the way to the next point; outside [0, 1] past the ends
        self._fraction, self._spacing_m = unclipped.clip(0.0, 1.0), spacing_m
        self.heading_rad, self._turned_rad = self._between(HEADING, self._fraction)

    def value(self, column: int) -> Floats:
        return self._between(column, self._fraction)[0]

    def xy(self, lateral_m: Floats | float | None = None) -> Complexes:
        """The points this far to the left of the places."""
        # Bow each chord out to the arc that it cuts, so that a trajectory has no corners.
        left_m = self._fraction - 1.0
        left_m *= self._turned_rad
        left_m *= self._spacing_m * 0.5
        if lateral_m is not None:
            left_m += lateral_m
        single_rad = self.heading_rad.astype(np.float32)  # far faster, and only the offset uses it
        points = np.empty(left_m.shape, dtype=complex)
        np.subtract(self._between(X, self._unclipped)[0], left_m * np.sin(single_rad), points.real)
        np.add(self._between(Y, self._unclipped)[0], left_m * np.cos(single_rad), points.imag)
        return points

    def _between(self, column: int, fraction: Floats) -> tuple[Floats, Floats]:
        """A column's values, and how much they have changed since the point before."""
        value = self._cells[column:].take(self._index)
        change = self._cells[column + COLUMNS :].take(self._index)
        change -= value
        change *= fraction
        value += change
        return value, change


def _headings_rad(xy: Complexes, first: Ints, counts: Ints) -> tuple[Floats, Floats]:
    """At each point, with no jump of 2 pi along a path; and the angle that the path turns there."""
    chords, last = xy[1:] - xy[:-1], first + counts - 1
    turns = chords[1:] * chords[:-1].conj()
    turn_rad = np.empty(len(xy))
    np.arctan2(turns.imag, turns.real, out=turn_rad[1:-1])
    turn_rad[first], turn_rad[last] = turn_rad[first + 1], turn_rad[last - 1]
    turned_rad, opening = turn_rad.cumsum(), chords[first]
    start_rad = np.arctan2(opening.imag, opening.real) - turned_rad[first]
    return turned_rad + start_rad.repeat(counts) - 0.5 * turn_rad, turn_rad

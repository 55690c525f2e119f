"""Array types, and helpers for rows of unequal length kept end to end in one array."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]  # points and vectors in the plane, x + iy
Keys = NDArray[np.uint32]  # only ever compared for equality
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]  # of str
Table = TypeVar("Table", bound=tuple)

NO_ROWS: Ints = np.zeros(0, dtype=int)
ONE_THREAD_PRODUCTS = 1 << 18  # in a larger matrix product BLAS starts threads, which then spin


def wrap_angle(angle_rad: Any) -> Any:
    """Bring an angle, or an array of them, into [-pi, pi)."""
    return angle_rad - 2 * np.pi * np.floor(angle_rad / (2 * np.pi) + 0.5)  # faster than `%`


def complexes(x: Floats, y: Floats) -> Complexes:
    """x + iy, without the arithmetic."""
    points = np.empty(x.shape, dtype=complex)
    points.real, points.imag = x, y
    return points


def known(values: Floats) -> Floats:
    """With 0 for NaN. `nan_to_num` takes five times as long."""
    return np.where(np.isnan(values), 0.0, values)


def row_starts(counts: Ints) -> Ints:
    """Where each row begins: [2, 0, 3] gives [0, 2, 2]."""
    return np.add.accumulate(counts) - counts


def expand_rows(counts: Ints) -> tuple[Ints, Ints]:
    """Each element's row and column: [2, 0, 3] gives [0, 0, 2, 2, 2] and [0, 1, 0, 1, 2]."""
    rows = np.arange(len(counts)).repeat(counts)
    return rows, np.arange(len(rows)) - row_starts(counts)[rows]


def items_of(counts: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The elements of some rows: each one's place in `rows`, and its place among all elements."""
    own = counts[rows]
    place = np.arange(len(own)).repeat(own)
    shift = np.add.accumulate(counts)[rows] - np.add.accumulate(own)
    return place, np.arange(len(place)) + shift[place]


def starts_group(groups: Ints) -> Bools:
    """Whether each element differs from the one before: [2, 2, 5] gives [True, False, True]."""
    differs = np.empty(len(groups), dtype=bool)
    differs[:1] = True
    np.not_equal(groups[1:], groups[:-1], out=differs[1:])
    return differs


def least_per_group(groups: Ints, values: Floats) -> Ints:
    """The index of the least value of each group present, by group. The first wins a tie."""
    order = np.lexsort((values, groups))
    return order[starts_group(groups[order])]


def join(left_keys: Ints, right_keys: Ints) -> tuple[Ints, Ints]:
    """Every pair of indices (i, j) with left_keys[i] == right_keys[j], ordered by i."""
    if not (len(left_keys) and len(right_keys)):
        return NO_ROWS, NO_ROWS
    order = right_keys.argsort(kind="stable")
    ordered = right_keys[order]
    first = ordered.searchsorted(left_keys)
    # Most match nothing, as a rule, and need no second search.
    found = (ordered.take(first, mode="clip") == left_keys).nonzero()[0]
    if not len(found):
        return NO_ROWS, NO_ROWS
    first = first[found]
    rows, columns = expand_rows(ordered.searchsorted(left_keys[found], side="right") - first)
    return found[rows], order[first[rows] + columns]


def interpolate_rows(x: Floats, known_x: Floats, known_y: np.ndarray) -> np.ndarray:
    """`np.interp` for each row: x is (n, m), and known_x, which rises, and known_y are (n, k)."""
    x = np.minimum(np.maximum(x, known_x[:, :1]), known_x[:, -1:])
    span = known_x[:, -1:] - known_x[:, :1] + 1.0
    shift = np.add.accumulate(span) - span - known_x[:, :1]
    return np.interp(x + shift, (known_x + shift).ravel(), known_y.ravel())


def product(rows: Floats, matrix: Floats) -> Floats:
    """`rows @ matrix` on one core, for any number of rows."""
    most = max(ONE_THREAD_PRODUCTS // matrix.size, 16)
    if len(rows) <= most:
        return rows @ matrix
    result = np.empty((len(rows), matrix.shape[1]))
    for first in range(0, len(rows), most):
        np.matmul(rows[first : first + most], matrix, out=result[first : first + most])
    return result


def rows_of(table: Table, rows: Any) -> Table:
    """The same rows of each array of a named tuple."""
    return type(table)(*[column[rows] for column in table])


def sum_by(groups: Ints, values: np.ndarray, count: int) -> Floats:
    """The sum of the values in each of the groups 0 to count - 1."""
    return np.bincount(groups, values, minlength=count).astype(float, copy=False)


def stacked(tables: Sequence[Table]) -> Table:
    """Named tuples of arrays, with their rows one after the other."""
    if len(tables) == 1:
        return tables[0]
    return type(tables[0])(*[np.concatenate(columns) for columns in zip(*tables, strict=True)])


def rank_in_group(groups: Ints) -> Ints:
    """Each element's place among its equals, which are sorted: [2, 2, 5] gives [0, 1, 0]."""
    return np.arange(len(groups)) - groups.searchsorted(groups)

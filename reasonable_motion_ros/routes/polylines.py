"""Polylines as (n, k) arrays whose first two columns are x and y; the rest ride along."""

from functools import lru_cache

import numpy as np

from reasonable_motion_ros.core.arrays import Floats


def stations_m(line: Floats) -> Floats:
    """The arc length at each point."""
    x, y, along_m = line[:, 0], line[:, 1], np.zeros(len(line))
    np.hypot(x[1:] - x[:-1], y[1:] - y[:-1]).cumsum(out=along_m[1:])
    return along_m


def sample(line: Floats, known_m: Floats, wanted_m: Floats) -> Floats:
    return np.array([np.interp(wanted_m, known_m, column) for column in line.T]).T


def bezier(controls: np.ndarray, count: int) -> np.ndarray:
    """`count` points on each cubic Bézier curve: (..., 4) control points give (..., count)."""
    return controls @ _bernstein(count)


@lru_cache(maxsize=256)
def _bernstein(count: int) -> Floats:
    t = np.linspace(0, 1, count)
    return np.array([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])

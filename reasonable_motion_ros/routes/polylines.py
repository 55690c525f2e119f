"""Polylines as (n, k) arrays whose first two columns are x and y; the rest ride along."""

from functools import cache, lru_cache

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats


def stations_m(line: Floats) -> Floats:
    """The arc length at each point."""
    x, y, along_m = line[:, 0], line[:, 1], np.zeros(len(line))
    np.hypot(x[1:] - x[:-1], y[1:] - y[:-1]).cumsum(out=along_m[1:])
    return along_m


def sample(line: Floats, known_m: Floats, wanted_m: Floats) -> Floats:
    return np.array([np.interp(wanted_m, known_m, column) for column in line.T]).T


def resample(line: Floats, spacing_m: float) -> tuple[Floats, float]:
    """Evenly spaced points from end to end, and their exact spacing."""
    known_m = stations_m(line)
    length_m = float(known_m[-1])
    chords = max(2, round(length_m / spacing_m))
    exact_m = max(length_m / chords, 1e-6)
    return sample(line, known_m, np.arange(chords + 1) * exact_m), exact_m


def smooth(xy: Complexes, sigma_points: float) -> Complexes:
    """Round the kinks of evenly spaced points with a Gaussian, keeping the ends in place."""
    kernel = _kernel(min(round(3 * sigma_points), len(xy) - 1), round(sigma_points, 1))
    half = len(kernel) // 2
    mirrored = np.concatenate([2 * xy[0] - xy[half:0:-1], xy, 2 * xy[-1] - xy[::-1][1 : half + 1]])
    return np.convolve(mirrored, kernel, mode="valid")


def pull_taut(xy: Complexes, slack_m: Floats, sigma_points: float, rounds: int) -> Complexes:
    """Straighten evenly spaced points like an elastic band, moving none by more than its slack."""
    taut = xy
    for _ in range(rounds):
        moved = smooth(taut, sigma_points) - xy
        taut = xy + moved * (slack_m / np.maximum(np.abs(moved), slack_m))
    return taut


@cache
def _kernel(half_width: int, sigma_points: float) -> Floats:
    weights = np.exp(-0.5 * (np.arange(-half_width, half_width + 1) / max(sigma_points, 0.1)) ** 2)
    return weights / weights.sum()


def bezier(controls: np.ndarray, count: int) -> np.ndarray:
    """`count` points on each cubic Bézier curve: (..., 4) control points give (..., count)."""
    return controls @ _bernstein(count)


@lru_cache(maxsize=256)
def _bernstein(count: int) -> Floats:
    t = np.linspace(0, 1, count)
    return np.array([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])

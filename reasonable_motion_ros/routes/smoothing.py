"""Turn a stitched line into a smooth, evenly spaced path."""

from math import exp
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from reasonable_motion_ros.core.numeric import Vec, norm, square, total, zeros
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.routes.line import Line
from reasonable_motion_ros.routes.paths import Path

MIN_SLACK_M: Final = 0.2
TAUT_SIGMA_M: Final = 7.0
TAUT_ROUNDS: Final = 4
KEPT_LEAD_M: Final = 6.0  # before the first node


def smooth_path(stitched: Line, domain: Domain) -> tuple[Path, Vec]:
    """The path, and the progress of each of its points."""
    spacing_m, clearance_m = domain.gait.spacing_m, domain.clearance_m
    line, _ = _resampled(stitched, stitched.stations_m(), 0.0, spacing_m)
    if clearance_m is not None:
        line = _pulled_taut(line, clearance_m, _kernel(TAUT_SIGMA_M / spacing_m))
    kernel = _kernel(domain.smoothing_m / spacing_m)
    line = line.through(_blurred(line.x, kernel), _blurred(line.y, kernel))
    stations_m = line.stations_m()
    from_m = max(stations_m[line.lead_points()] - KEPT_LEAD_M, 0.0)
    line, exact_m = _resampled(line, stations_m, from_m, spacing_m)
    return Path(line.x, line.y, line.z, exact_m, domain.gait.acceleration_mps2), line.progress


def _resampled(line: Line, stations_m: Vec, from_m: float, spacing_m: float) -> tuple[Line, float]:
    """With evenly spaced points from a station on, and their exact spacing."""
    chords = max(round((stations_m[-1] - from_m) / spacing_m), 2)
    exact_m = max((stations_m[-1] - from_m) / chords, 1e-6)
    return line.sampled(stations_m, from_m, stations_m[-1], chords + 1), exact_m


def _pulled_taut(line: Line, clearance_m: float, kernel: Vec) -> Line:
    """Straightened like an elastic band, with no point moved nearer to a bound than this."""
    x, y = line.x, line.y
    # One round uses up the slack of an ordinary lane.
    is_wide = any(half_m - clearance_m > MIN_SLACK_M for half_m in line.half_width_m)
    for _ in range(TAUT_ROUNDS if is_wide else 1):
        x, y = _blurred(x, kernel), _blurred(y, kernel)
        for point in range(len(x)):
            dx, dy = x[point] - line.x[point], y[point] - line.y[point]
            slack_m = max(line.half_width_m[point] - clearance_m, MIN_SLACK_M)
            share = slack_m / max(norm(dx, dy), slack_m)
            x[point], y[point] = line.x[point] + share * dx, line.y[point] + share * dy
    return line.through(x, y)


def _blurred(values: Vec, kernel: Vec) -> Vec:
    """Mirroring the values about the first and the last keeps those in place."""
    margin, last = len(kernel) - 1, len(values) - 1
    padded = zeros(len(values) + 2 * margin)
    for index in range(len(padded)):
        pivot = min(max(index - margin, i64(0)), last)
        mirror = min(max(2 * pivot - index + margin, i64(0)), last)
        padded[index] = 2 * values[pivot] - values[mirror]
    blurred = zeros(len(values))
    for index in range(len(values)):
        middle = index + margin
        value = kernel[0] * padded[middle]
        for apart in range(1, len(kernel)):
            value += kernel[apart] * (padded[middle - apart] + padded[middle + apart])
        blurred[index] = value
    return blurred


def _kernel(sigma_points: float) -> Vec:
    """One side of a Gaussian, from its middle."""
    points = range(round(3 * sigma_points) + 1)
    weights = vec[float]([exp(-0.5 * square(point / max(sigma_points, 0.1))) for point in points])
    whole = 2 * total(weights) - weights[0]
    return vec[float]([weight / whole for weight in weights])

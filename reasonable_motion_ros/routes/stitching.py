"""Join the centrelines of a path's nodes into one line, and average the lines of a group."""

from collections.abc import Mapping

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, wrap_angle
from reasonable_motion_ros.routes.polylines import bezier, sample, stations_m

HALF_WIDTH = 3
PROGRESS = 4  # the column that says where a point comes from: 2.5 is the middle of node 2
MAX_GAP_M = 0.2
REACH_PER_GAP = 5.0
MAX_BRIDGED_BEND_RAD = 0.4  # a longer bridge would cut across the road's own bend


def stitch(centres: Floats, reach_m: Mapping[int, tuple[float, float]]) -> Floats:
    """(nodes, points, 4) x, y, z and HALF_WIDTH as one (n, 5) line, with Bézier bridges over gaps.

    `reach_m[i]` is how far the bridge into node i reaches back and ahead; by default that
    scales with the gap.
    """
    count, points, _ = centres.shape
    progress = np.arange(count)[:, None] + np.arange(points) / (points - 1)
    pieces = np.concatenate([centres, progress[..., None]], axis=-1)
    gap_m = np.hypot(*(centres[1:, 0, :2] - centres[:-1, -1, :2]).T)
    joins = (np.flatnonzero(gap_m > MAX_GAP_M) + 1).tolist()
    runs = [
        np.concatenate([pieces[first, :1], pieces[first:end, 1:].reshape(-1, 5)])
        for first, end in zip([0, *joins], [*joins, count], strict=True)
    ]
    line = runs[0]
    for join, run in zip(joins, runs[1:], strict=True):
        default_m = REACH_PER_GAP * float(gap_m[join - 1])
        line = _bridge(line, run, *reach_m.get(join, (default_m, default_m)))
    return line


def _bridge(first: Floats, second: Floats, back_m: float, ahead_m: float) -> Floats:
    leave, backwards = _anchor(first[::-1], back_m)
    land, onwards = _anchor(second, ahead_m)
    leave = len(first) - 1 - leave
    start, end = complex(*first[leave, :2]), complex(*second[land, :2])
    handle_m = abs(end - start) / 3
    controls = np.array([start, start - handle_m * backwards, end - handle_m * onwards, end])
    count = max(4, round(2 * handle_m))
    xy = bezier(controls, count)
    # The other columns keep their places along the road, or a stop line would shift.
    before_m = stations_m(first[leave:])
    gap_m = max((complex(*second[0, :2] - first[-1, :2]) / onwards).real, 1e-6)
    known_m = np.concatenate([before_m, before_m[-1] + gap_m + stations_m(second[: land + 1])])
    replaced = np.concatenate([first[leave:, 2:], second[: land + 1, 2:]])
    rest = sample(replaced, known_m, np.linspace(0, known_m[-1], count))
    bridge = np.column_stack([xy.real, xy.imag, rest])
    return np.concatenate([first[:leave], bridge, second[land + 1 :]])


def _anchor(line: Floats, reach_m: float) -> tuple[int, complex]:
    """The point about this far along a line, or before it bends much, and the tangent there."""
    chords = np.diff(line[:, 0] + 1j * line[:, 1])
    heading_rad = np.angle(chords)
    within = (np.cumsum(np.abs(chords)) <= reach_m) & (
        np.abs(wrap_angle(heading_rad - heading_rad[0])) < MAX_BRIDGED_BEND_RAD
    )
    index = len(chords) if within.all() else int(np.argmin(within))
    return index, complex(np.exp(1j * heading_rad[min(index, len(chords) - 1)]))


def average(lines: list[Floats], spacing_m: float) -> Floats:
    """The mean of lines with a common start, at equal arc lengths, over the length they share.

    The first line gives the columns after x and y.
    """
    known_m = [stations_m(line) for line in lines]
    common_m = min(stations[-1] for stations in known_m)
    wanted_m = np.linspace(0, common_m, max(3, round(common_m / spacing_m)))
    sampled = np.array([sample(*pair, wanted_m) for pair in zip(lines, known_m, strict=True)])
    return np.column_stack([sampled[..., :2].mean(axis=0), sampled[0, :, 2:]])

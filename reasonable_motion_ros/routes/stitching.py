"""Join the centrelines of a path's nodes into one line, and average the lines of a group."""

from cmath import phase, rect
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from math import hypot

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, complexes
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
    pieces = np.concatenate([centres, _progress(count, points)], axis=2)
    gaps = (centres[1:, 0, :2] - centres[:-1, -1, :2]).tolist()
    joins = {i: gap_m for i, gap in enumerate(gaps, 1) if (gap_m := hypot(*gap)) > MAX_GAP_M}
    line, *runs = (
        np.concatenate([pieces[first, :1], pieces[first:end, 1:].reshape(-1, 5)])
        for first, end in pairwise([0, *joins, count])
    )
    for (join, gap_m), run in zip(joins.items(), runs, strict=True):
        line = _bridge(line, run, *reach_m.get(join, (REACH_PER_GAP * gap_m,) * 2))
    return line


@lru_cache(maxsize=128)
def _progress(count: int, points: int) -> Floats:
    return (np.arange(count)[:, None] + np.arange(points) / (points - 1))[..., None]


def _bridge(first: Floats, second: Floats, back_m: float, ahead_m: float) -> Floats:
    before, backwards, before_m = _anchor(first[::-1], back_m)
    after, onwards, after_m = _anchor(second, ahead_m)
    leave, start, end = len(first) - len(before), before[-1], after[-1]
    handle_m = abs(end - start) / 3
    controls = np.array([start, start - handle_m * backwards, end - handle_m * onwards, end])
    xy = bezier(controls, max(4, round(2 * handle_m)))
    # The other columns keep their places along the road, or a stop line would shift.
    gap_m = max(((after[0] - before[0]) / onwards).real, 1e-6)
    known_m = np.array([*(-m for m in reversed(before_m)), *(gap_m + m for m in after_m)])
    wanted_m = known_m[0] + np.arange(len(xy)) * ((known_m[-1] - known_m[0]) / (len(xy) - 1))
    replaced = np.concatenate([first[leave:], second[: len(after)]]).T[2:]
    bridge = np.array([xy.real, xy.imag, *(np.interp(wanted_m, known_m, c) for c in replaced)])
    return np.concatenate([first[:leave], bridge.T, second[len(after) :]])


def _anchor(line: Floats, reach_m: float) -> tuple[list[complex], complex, list[float]]:
    """Follow a line about this far, or until it bends much.

    Returns the points on the way, the tangent at the last, and the points' stations.
    """
    xy = complexes(line[:, 0], line[:, 1]).tolist()
    along_m, opening = [0.0], (xy[1] - xy[0]).conjugate()
    for here, there in pairwise(xy):
        chord = there - here
        if (
            along_m[-1] + abs(chord) > reach_m
            or abs(phase(chord * opening)) >= MAX_BRIDGED_BEND_RAD
        ):
            break
        along_m.append(along_m[-1] + abs(chord))
    return xy[: len(along_m)], rect(1, phase(chord)), along_m


def average(lines: list[Floats], spacing_m: float) -> Floats:
    """The mean of lines with a common start, at equal arc lengths, over the length they share.

    The first line gives the columns after x and y.
    """
    known_m = [stations_m(line) for line in lines]
    common_m = min(stations[-1] for stations in known_m)
    wanted_m = np.linspace(0, common_m, max(3, round(common_m / spacing_m)))
    sampled = np.array([sample(*pair, wanted_m) for pair in zip(lines, known_m, strict=True)])
    return np.column_stack([sampled[..., :2].mean(axis=0), sampled[0, :, 2:]])

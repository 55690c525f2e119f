"""Where paths first run into a fence, a wall or a guard rail.

>>> if graph.barriers:
...     free_m = graph.barriers.first_crossing_m(paths)
"""

from collections.abc import Sequence

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import Bools, Complexes, Floats, expand_rows
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.maps.index import SegmentIndex

MAX_PIECE_M = 8.0  # short pieces have tight boxes, and tell a bridge from its ramps
MAX_GRADE = 0.12  # of the ground along a path whose height is known only at its start
UNDERPASS_M = 3.0  # people also pass under a bridge this far beside the lanes that do
OVERLAP = 1e-9  # of a piece, so that no path slips between two of them


class Barriers:
    """A map's barriers, as straight pieces. False if there are none."""

    def __init__(self, lines: Sequence[Floats], lanes: SegmentIndex, has_height: bool) -> None:
        """`lines` are (n >= 2, 3) each, at the height of their foot."""
        start, end = _pieces(lines)
        self._start = start[:, 0] + 1j * start[:, 1]
        self._span = end[:, 0] + 1j * end[:, 1] - self._start
        middle = (start + end) / 2
        self._z = middle[:, 2] if has_height else None
        self._is_overhead = np.zeros(len(start), dtype=bool)
        if has_height and len(start):
            below = lanes.near(middle[:, :2], UNDERPASS_M + MAX_PIECE_M / 2)
            self._is_overhead[below.point[middle[below.point, 2] - below.z > CLEARANCE_M]] = True
        self._tree = shapely.STRtree(shapely.box(*start[:, :2].T, *end[:, :2].T))

    def __bool__(self) -> bool:
        return len(self._start) > 0

    def first_crossing_m(self, paths: Complexes | Floats, z: Floats | None = None) -> Floats:
        """(n,) distance along each path to the first barrier that it crosses; inf if none.

        `paths` is (n, k) complex, or (n, k, 2). `z` is the height at each start (n,) or at each
        point (n, k), NaN where unknown. A barrier on another level does not count, and for a path
        of unknown height, neither does one that passes over a lane.
        """
        points = paths if np.iscomplexobj(paths) else paths[..., 0] + 1j * paths[..., 1]
        first_m = np.full(len(points), np.inf)
        if not self or not points.size:
            return first_m
        x, y = points.real, points.imag
        path, piece = self._tree.query(shapely.box(x.min(1), y.min(1), x.max(1), y.max(1)))
        if not len(path):
            return first_m

        # In each piece's own frame, in which it runs from 0 to 1 along the real axis.
        seen = (points[path] - self._start[piece, None]) / self._span[piece, None]
        before, after = seen[:, :-1], seen[:, 1:]
        pair, step = ((before.imag * after.imag <= 0) & (before.imag != after.imag)).nonzero()
        before, after = before[pair, step], after[pair, step]
        share = before.imag / (before.imag - after.imag)  # of the step
        hits = np.abs((before + share * (after - before)).real - 0.5) <= 0.5 + OVERLAP
        if not hits.any():
            return first_m

        path, piece, step, share = path[pair[hits]], piece[pair[hits]], step[hits], share[hits]
        step_m = np.abs(points[:, 1:] - points[:, :-1])
        along_m = step_m.cumsum(axis=1)[path, step] - (1 - share) * step_m[path, step]
        if self._z is not None:
            is_level: Bools = ~self._is_overhead[piece]
            if z is not None:
                if z.ndim == 2:
                    own_z, slack_m = (1 - share) * z[path, step] + share * z[path, step + 1], 0.0
                else:
                    own_z, slack_m = z[path], MAX_GRADE * along_m * is_level
                is_near = np.abs(own_z - self._z[piece]) < CLEARANCE_M + slack_m
                is_level = np.where(np.isnan(own_z), is_level, is_near)
            path, along_m = path[is_level], along_m[is_level]
        np.minimum.at(first_m, path, along_m)
        return first_m


def _pieces(lines: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The (pieces, 3) starts and ends of the lines' steps, cut short. None is without length."""
    start = np.concatenate([np.empty((0, 3)), *(line[:-1] for line in lines)])
    span = np.concatenate([np.empty((0, 3)), *(line[1:] for line in lines)]) - start
    counts = np.ceil(np.hypot(span[:, 0], span[:, 1]) / MAX_PIECE_M).astype(int)
    step, piece = expand_rows(counts)
    each = span[step] / counts[step, None]
    return start[step] + piece[:, None] * each, start[step] + (piece[:, None] + 1) * each

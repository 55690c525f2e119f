"""Where a path first runs into a fence, a wall or a guard rail."""

from collections.abc import Sequence
from math import inf, isnan, nan
from typing import Any, Final, final

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, expand_rows
from reasonable_motion_ros.core.numeric import Vec, between, stations_along, vector
from reasonable_motion_ros.maps.boxes import BoxIndex
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.maps.index import SegmentIndex

MAX_PIECE_M: Final = 8.0  # short pieces have tight boxes, and tell a bridge from its ramps
MAX_GRADE: Final = 0.12  # of the ground along a path whose height is known only at its start
UNDERPASS_M: Final = 3.0  # people also pass under a bridge this far beside the lanes that do
OVERLAP: Final = 1e-9  # of a piece, so that no path slips between two of them


@final
class Barriers:
    """A map's barriers, as straight pieces. False if there are none."""

    def __init__(self, lines: Sequence[Floats], lanes: SegmentIndex, has_height: bool) -> None:
        """`lines` are (n >= 2, 3) each, at the height of their foot."""
        self._lines: Final = lines
        self._lanes: Final = lanes
        self._has_height: Final = has_height
        start, end = _pieces(lines)
        self._x: Final = vector(start[:, 0])
        self._y: Final = vector(start[:, 1])
        self._dx: Final = vector(end[:, 0] - start[:, 0])
        self._dy: Final = vector(end[:, 1] - start[:, 1])
        self._z: Final = vector((start[:, 2] + end[:, 2]) / 2)
        self._boxes: Final = BoxIndex(np.minimum(start, end)[:, :2], np.maximum(start, end)[:, :2])

    def __reduce__(self) -> tuple[Any, ...]:
        return Barriers, (self._lines, self._lanes, self._has_height)

    def __bool__(self) -> bool:
        return len(self._x) > 0

    def crossing_m(self, x: Vec, y: Vec, z: Vec) -> float:
        """The distance along a polyline to the first barrier that it crosses; inf if none.

        `z` has the height at its start or at each point, NaN where unknown. A barrier on another
        level does not count, and for a path of unknown height, neither does one over a lane.
        """
        if not self:
            return inf
        stations_m, first_m = stations_along(x, y), inf
        middle_x, middle_y = (x[0] + x[-1]) / 2, (y[0] + y[-1]) / 2
        for piece in self._boxes.around(middle_x, middle_y, stations_m[-1] / 2):
            from_x, from_y, dx, dy = (
                self._x[piece],
                self._y[piece],
                self._dx[piece],
                self._dy[piece],
            )
            after = (y[0] - from_y) * dx - (x[0] - from_x) * dy  # to the left of the piece
            for step in range(len(x) - 1):
                before, after = after, (y[step + 1] - from_y) * dx - (x[step + 1] - from_x) * dy
                if before * after > 0 or before == after:
                    continue
                share = before / (before - after)
                met_x, met_y = between(x, step, share) - from_x, between(y, step, share) - from_y
                if abs((met_x * dx + met_y * dy) / (dx * dx + dy * dy) - 0.5) <= 0.5 + OVERLAP:
                    along_m = between(stations_m, step, share)
                    own_z = between(z, step, share) if len(z) > 1 else z[0]
                    if self._is_level(piece, own_z, 0.0 if len(z) > 1 else along_m):
                        first_m = min(first_m, along_m)
        return first_m

    def first_crossing_m(self, paths: Any, z: Any = None) -> Floats:
        """(n,) the same for (n, k) complex or (n, k, 2) points, and (n,) or (n, k) heights."""
        points = paths if np.iscomplexobj(paths) else paths[..., 0] + 1j * paths[..., 1]
        return np.array(
            [
                self.crossing_m(
                    vector(own.real), vector(own.imag), vector(nan if z is None else z[n])
                )
                for n, own in enumerate(points)
            ],
            dtype=float,
        )

    def _is_level(self, piece: int, z: float, since_m: float) -> bool:
        """Whether a piece stops one who was at this height so far back."""
        if not self._has_height:
            return True
        x, y = self._x[piece] + self._dx[piece] / 2, self._y[piece] + self._dy[piece] / 2
        below = self._lanes.near(x, y, UNDERPASS_M + MAX_PIECE_M / 2)
        is_overhead = any(self._z[piece] - lane.z > CLEARANCE_M for lane in below)
        if isnan(z):
            return not is_overhead
        return abs(z - self._z[piece]) < CLEARANCE_M + (0.0 if is_overhead else MAX_GRADE * since_m)


def _pieces(lines: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The (pieces, 3) starts and ends of the lines' steps, cut short. None is without length."""
    start = np.concatenate([np.empty((0, 3)), *(line[:-1] for line in lines)])
    span = np.concatenate([np.empty((0, 3)), *(line[1:] for line in lines)]) - start
    counts = np.ceil(np.hypot(span[:, 0], span[:, 1]) / MAX_PIECE_M).astype(int)
    step, piece = expand_rows(counts)
    each = span[step] / counts[step, None]
    return start[step] + piece[:, None] * each, start[step] + (piece[:, None] + 1) * each

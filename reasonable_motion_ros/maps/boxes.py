"""Find which of many fixed boxes may be near a point."""

from math import ceil, floor
from typing import Any, Final, final

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import Floats

CELL_M: Final = 16.0
REACH_STEP_M: Final = 4.0  # distances are rounded up to this, so that questions repeat
MOST_ANSWERS: Final = 50_000  # that are kept


@final
class BoxIndex:
    """A tree answers for a whole cell of a grid, and the answer is kept."""

    def __init__(self, low: Floats, high: Floats) -> None:
        """The (n, 2) corners."""
        self._corners: Final = low, high
        self._tree: Final = shapely.STRtree(shapely.box(*low.T, *high.T))
        self._answers: Final[dict[int, list[int]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return BoxIndex, self._corners

    def around(self, x: float, y: float, within_m: float) -> list[int]:
        """In rising order, all that come this near along both axes, and some that do not."""
        column, row, steps = floor(x / CELL_M), floor(y / CELL_M), ceil(within_m / REACH_STEP_M)
        key = ((steps << 25) + column << 25) + row
        found = self._answers.get(key)
        if found is None:
            if len(self._answers) >= MOST_ANSWERS:
                self._answers.clear()
            reach_m, west, south = steps * REACH_STEP_M, column * CELL_M, row * CELL_M
            far_m = CELL_M + reach_m
            diagonal = [(west - reach_m, south - reach_m), (west + far_m, south + far_m)]
            found = sorted(self._tree.query(shapely.linestrings(np.array(diagonal))).tolist())
            self._answers[key] = found
        return found

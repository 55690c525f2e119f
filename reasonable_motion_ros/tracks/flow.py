"""How many vehicles have lately driven past each place, in each direction, and how fast.

It knows no map, so it holds where a map has wrong limits or none, and outlasts a change of map.
"""

from math import exp, inf
from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.numeric import TAU, angle, size

CELL_M: Final = 5.0
DIRECTIONS: Final = 8
ROW: Final = 100_000_007  # cells; a prime, since a dict would heap up keys that differ in high bits
EVERY_S: Final = 0.5
MEMORY_S: Final = 180.0  # in which a passage fades to a third
LEAST_PASSAGES: Final = 0.01  # a cell with fewer is forgotten
MOST_CELLS: Final = 50_000
# A vehicle counts a little to either side, and turned either way, so that no cell's edge hides it.
ASIDE_M: Final = 1.0
TURNED_RAD: Final = 0.2


@final
@mypyc_attr(acyclic=True, serializable=True)
class _Cell:
    def __init__(self, passages: float, speed_mps: float, stamp: float) -> None:
        self.passages, self.speed_mps, self.stamp = passages, speed_mps, stamp

    def passages_at(self, stamp: float) -> float:
        passages = self.passages * exp((self.stamp - stamp) / MEMORY_S)
        return passages if passages > LEAST_PASSAGES else 0.0


@final
@mypyc_attr(serializable=True)
class Flow:
    """Never changed once made, so that a scene can keep the one of its time."""

    def __init__(self) -> None:
        self.cells: dict[int, _Cell] = {}
        self.stamp = self._tidied_at = -inf

    def is_due(self, stamp: float) -> bool:
        return stamp - self.stamp > EVERY_S - 1e-3

    def after(self, vehicles: list[tuple[complex, complex]], stamp: float) -> "Flow":
        """With these positions and velocities of moving vehicles added."""
        flow = Flow()
        flow.cells, flow.stamp, flow._tidied_at = self.cells.copy(), stamp, self._tidied_at
        for position, velocity in vehicles:
            speed_mps, course_rad = size(velocity), angle(velocity.real, velocity.imag)
            aside = velocity * (1j * ASIDE_M / speed_mps)
            for place in (position + aside, position - aside):
                flow._add(_key(place.real, place.imag, course_rad + TURNED_RAD), speed_mps)
                flow._add(_key(place.real, place.imag, course_rad - TURNED_RAD), speed_mps)
        if len(flow.cells) > MOST_CELLS or stamp - flow._tidied_at > MEMORY_S:
            flow._tidy()
        return flow

    def at(self, x: float, y: float, heading_rad: float) -> tuple[float, float]:
        """The passages at a pose, and their mean speed, which is 0 where there are none."""
        cell = self.cells.get(_key(x, y, heading_rad))
        if cell is None or not (passages := cell.passages_at(self.stamp)):
            return 0.0, 0.0
        return passages, cell.speed_mps

    def _add(self, key: int, speed_mps: float) -> None:
        # By distance and not by time, or the slow would count for more than the fast.
        passages, cell = speed_mps * (EVERY_S / CELL_M / 4), self.cells.get(key)
        if cell is not None:
            earlier = cell.passages * exp((cell.stamp - self.stamp) / MEMORY_S)
            speed_mps += (cell.speed_mps - speed_mps) * earlier / (earlier + passages)
            passages += earlier
        self.cells[key] = _Cell(passages, speed_mps, self.stamp)

    def _tidy(self) -> None:
        """Leave room, so that this is seldom needed."""
        ranked = sorted([(cell.passages_at(self.stamp), key) for key, cell in self.cells.items()])
        kept = ranked[-MOST_CELLS * 9 // 10 :]
        self.cells = {key: self.cells[key] for passages, key in kept if passages}
        self._tidied_at = self.stamp


def _key(x: float, y: float, heading_rad: float) -> int:
    direction = i64(round(heading_rad * (DIRECTIONS / TAU))) % DIRECTIONS
    return (i64(round(x / CELL_M)) * ROW + i64(round(y / CELL_M))) * DIRECTIONS + direction

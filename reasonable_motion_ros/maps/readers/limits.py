"""How large, and how small, a map may be. Outside these limits reading stops with a MapError."""

import numpy as np

from reasonable_motion_ros.core.arrays import Ints, join
from reasonable_motion_ros.core.errors import MapError
from reasonable_motion_ros.maps.road_map import Note

MAX_BYTES = 1_000_000_000
MAX_LANES = 200_000
MAX_TOTAL_LENGTH_M = 20_000_000.0
MAX_LANE_LENGTH_M = 50_000.0  # a longer lane has a stray point, and is skipped
MAX_MEETINGS = 20_000_000  # pairs of lanes that meet at one spot
MAX_COORDINATE_M = 1e8


def check_limit(amount: float, limit: float, unit: str) -> None:
    if amount > limit:
        raise MapError(f"it has {amount:,.0f} {unit}; the limit is {limit:,.0f}")


def limited_join(left_keys: Ints, right_keys: Ints) -> tuple[Ints, Ints]:
    """`join`, unless thousands of lanes piled on one spot would make it exhaust the memory."""
    ordered = np.sort(right_keys)
    counts = np.searchsorted(ordered, left_keys, "right") - np.searchsorted(ordered, left_keys)
    check_limit(counts.sum(), MAX_MEETINGS, "pairs of lanes that meet")
    return join(left_keys, right_keys)


def no_lanes(skipped: list[Note]) -> MapError:
    if not skipped:
        return MapError("it has no lanes")
    last = skipped[-1]
    return MapError(f"it has no usable lanes; {last.id}, for one, is skipped: {last.reason}")

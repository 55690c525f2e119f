"""What the readers of JSON maps share: a faulty item is listed, and the rest loads."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.maps.readers.limits import MAX_COORDINATE_M, MAX_LANE_LENGTH_M
from reasonable_motion_ros.maps.readers.polylines import plan_length
from reasonable_motion_ros.maps.road_map import Note

FAULTS = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError)

T = TypeVar("T")


def read_each(items: Iterable[Any], read: Callable[[Any], T], skipped: list[Note]) -> list[T]:
    results = []
    for item in items:
        try:
            results.append(read(item))
        except FAULTS as error:
            reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            skipped.append(Note(_id_if_any(item), reason))
    return results


def _id_if_any(item: Any) -> int:
    try:
        return identifier(item.get("properties", item)["id"])
    except FAULTS:
        return 0


def identifier(value: Any) -> int:
    """GIS tools also write whole numbers as 7.0 or "7"."""
    if isinstance(value, str) and value.strip().lstrip("-").isdecimal():
        value = int(value)
    if not isinstance(value, int | float) or not abs(value) < 2**63 or value % 1:
        raise ValueError(f"its id {value!r:.40} is not a 64-bit integer")
    return int(value)


def positions(points: list[Any]) -> Floats:
    """A line of two or more points, as (n, 3)."""
    xyz = np.array(points, dtype=float)
    if len(xyz) < 2 or xyz.ndim != 2 or not (np.abs(xyz) <= MAX_COORDINATE_M).all():
        raise ValueError("it has a line without two usable positions")
    if plan_length(xyz[1:] - xyz[:-1]).sum() > MAX_LANE_LENGTH_M:
        raise ValueError(f"it is over {MAX_LANE_LENGTH_M / 1000:.0f} km long")
    return xyz

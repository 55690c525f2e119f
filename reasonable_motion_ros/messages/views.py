"""The two commonest messages of tracks, read in place from CDR.

rclpy makes up to twenty Python objects for each track, which takes half as long as predicting it.
These views have the same fields, and make only what is read.
"""

import struct
import sys
from collections.abc import Callable
from ctypes import (
    Structure,
    alignment,
    c_bool,
    c_double,
    c_float,
    c_int32,
    c_uint8,
    c_uint32,
)
from functools import partial
from types import SimpleNamespace
from typing import Any

from reasonable_motion_ros.messages.cdr import LITTLE_ENDIAN, layouts
from reasonable_motion_ros.messages.trackers import AUTOWARE_TYPES, TRACK_ARRAY


def _view(**fields: Any) -> Any:
    """Fields of which the first is as wide as any, so that C and CDR align them alike."""
    kind: Any = type("View", (Structure,), {"_fields_": list(fields.items())})
    last = getattr(kind, next(reversed(fields)))
    kind.cdr_bytes = last.offset + last.size  # CDR has no padding at the end
    return kind


_COVARIANCE = c_double * 36
_VECTOR = _view(x=c_double, y=c_double, z=c_double)
_POSE = _view(position=_VECTOR, orientation=_view(x=c_double, y=c_double, z=c_double, w=c_double))
_MOTION = _view(linear=_VECTOR, angular=_VECTOR)
_KINEMATICS = _view(
    pose_with_covariance=_view(pose=_POSE, covariance=_COVARIANCE),
    twist_with_covariance=_view(twist=_MOTION, covariance=_COVARIANCE),
    acceleration_with_covariance=_view(accel=_MOTION, covariance=_COVARIANCE),
    orientation_availability=c_uint8,
    is_stationary=c_bool,
)
_POINT = _view(x=c_float, y=c_float, z=c_float)
_STAMP = _view(sec=c_int32, nanosec=c_uint32)
_UUID = _view(uuid=c_uint8 * 16)
_TRACK_STATE = _view(
    pose=_POSE,
    velocity=_VECTOR,
    size=_VECTOR,
    heading_unknown=c_bool,
    velocity_unknown=c_bool,
    height_unknown=c_bool,
)


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data = data[len(LITTLE_ENDIAN) :] + bytes(8)  # with room for C's padding
        self.offset = 0

    def take(self, kind: Any) -> Any:
        start = self.offset + -self.offset % alignment(kind)
        self.offset = start + kind.cdr_bytes
        return kind.from_buffer_copy(self.data, start)

    def number(self, code: str) -> Any:
        layout = layouts(code)[self.offset & 7]
        self.offset += layout.size
        return layout.unpack_from(self.data, self.offset - layout.size)[0]

    def sequence(self, take_one: Callable[[], Any]) -> list[Any]:
        return [take_one() for _ in range(self.number("I"))]

    def text(self) -> str:
        size = self.number("I")
        self.offset += size
        return self.data[self.offset - size : self.offset].partition(b"\0")[0].decode()

    def track(self) -> Any:
        track_id, kind, track = self.text(), self.text(), self.take(_TRACK_STATE)
        track.id, track.kind = track_id, kind
        return track

    def classification(self) -> SimpleNamespace:
        return SimpleNamespace(label=self.number("B"), probability=self.number("f"))

    def tracked_object(self) -> SimpleNamespace:
        return SimpleNamespace(
            object_id=self.take(_UUID),
            existence_probability=self.number("f"),
            classification=self.sequence(self.classification),
            kinematics=self.take(_KINEMATICS),
            shape=SimpleNamespace(
                type=self.number("B"),
                footprint=SimpleNamespace(points=self.sequence(partial(self.take, _POINT))),
                dimensions=self.take(_VECTOR),
            ),
        )


_ITEMS = {
    TRACK_ARRAY: ("tracks", _Reader.track),
    AUTOWARE_TYPES[0]: ("objects", _Reader.tracked_object),
}


def view_of(data: bytes, type_name: str) -> SimpleNamespace | None:
    """None for other types, and for bytes of another layout."""
    if type_name not in _ITEMS or data[:2] != LITTLE_ENDIAN[:2] or sys.byteorder != "little":
        return None
    reader, (field, take_item) = _Reader(data), _ITEMS[type_name]
    try:
        header = SimpleNamespace(stamp=reader.take(_STAMP), frame_id=reader.text())
        items = reader.sequence(partial(take_item, reader))
    except (ValueError, struct.error):
        return None
    unread = len(data) - len(LITTLE_ENDIAN) - reader.offset
    return SimpleNamespace(header=header, **{field: items}) if 0 <= unread < 4 else None

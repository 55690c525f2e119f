"""The two commonest messages of tracks, and Autoware's signals, read in place from CDR.

rclpy makes up to twenty Python objects for each track, which takes half as long as predicting it.
These views have the same fields, and make only what is read. Signals have two layouts under one
name, and rclpy reads only the one that is installed.
"""

import struct
import sys
from collections.abc import Callable
from contextlib import suppress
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


_SLACK = 8  # bytes after a message, as room for C's padding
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
        self.data = data[len(LITTLE_ENDIAN) :] + bytes(_SLACK)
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

    def light(self) -> SimpleNamespace:
        color, shape, status, confidence = map(self.number, "BBBf")
        return SimpleNamespace(color=color, shape=shape, status=status, confidence=confidence)

    def predicted_lights(self) -> SimpleNamespace:
        return SimpleNamespace(
            predicted_stamp=self.take(_STAMP),
            simultaneous_elements=self.sequence(self.light),
            reliability=self.number("f"),
            information_source=self.text(),
        )

    def light_group(self, before_2025: bool) -> SimpleNamespace:
        return SimpleNamespace(
            traffic_light_group_id=self.number("q"),
            elements=self.sequence(self.light),
            predictions=[] if before_2025 else self.sequence(self.predicted_lights),
        )

    def is_at_end(self) -> bool:
        """But for the padding of a message to whole words."""
        return 0 <= len(self.data) - _SLACK - self.offset < 4


_ITEMS = {
    TRACK_ARRAY: ("tracks", _Reader.track),
    AUTOWARE_TYPES[0]: ("objects", _Reader.tracked_object),
}


def view_of(data: bytes, type_name: str) -> SimpleNamespace | None:
    """None for other types, and for bytes of another layout."""
    if type_name not in _ITEMS or not _is_little_endian(data):
        return None
    reader, (field, take_item) = _Reader(data), _ITEMS[type_name]
    try:
        header = SimpleNamespace(stamp=reader.take(_STAMP), frame_id=reader.text())
        items = reader.sequence(partial(take_item, reader))
    except (ValueError, struct.error):
        return None
    return SimpleNamespace(header=header, **{field: items}) if reader.is_at_end() else None


def signals_view_of(data: bytes) -> SimpleNamespace | None:
    """A TrafficLightGroupArray from before or after May 2025. None for bytes of another layout."""
    if not _is_little_endian(data):
        return None
    for before_2025 in (False, True):
        reader = _Reader(data)
        with suppress(ValueError, struct.error):
            stamp = reader.take(_STAMP)
            groups = reader.sequence(partial(reader.light_group, before_2025))
            if reader.is_at_end():
                return SimpleNamespace(stamp=stamp, traffic_light_groups=groups)
    return None


def _is_little_endian(data: bytes) -> bool:
    return data[:2] == LITTLE_ENDIAN[:2] and sys.byteorder == "little"

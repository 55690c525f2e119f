"""Tracks, signals and modes, serialised."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from reasonable_motion_ros.core.inputs import Signal, Track
from reasonable_motion_ros.core.prediction import Prediction, table_of
from reasonable_motion_ros.messages.cdr import LITTLE_ENDIAN, CdrWriter
from reasonable_motion_ros.messages.columns import (
    Field,
    Repeated,
    blocks,
    numbers,
    runs,
    texts,
    write,
)
from reasonable_motion_ros.messages.stamps import NS_PER_S
from reasonable_motion_ros.messages.transforms import yaw_quaternion

MODE_ARRAY = "reasonable_motion_ros/msg/ModeArray"
FLOAT_STAMPED = "autoware_internal_debug_msgs/msg/Float64Stamped"


def track_array(tracks: Sequence[Track], stamp_ns: int, frame: str) -> bytes:
    out = CdrWriter()
    out.header(stamp_ns, frame)
    out.put("I", len(tracks))
    for track in tracks:
        out.text(track.id)
        out.text(track.kind)
        out.doubles((track.x, track.y, track.z or 0.0, *yaw_quaternion(track.heading or 0.0)))
        out.doubles((track.vx or 0.0, track.vy or 0.0, 0.0))
        out.doubles((track.length or 0.0, track.width or 0.0, 0.0))
        out.put("???", track.heading is None, None in (track.vx, track.vy), track.z is None)
    return out.finish()


def signal_array(signals: Sequence[Signal], stamp_ns: int, before_2025: bool = False) -> bytes:
    """Autoware's TrafficLightGroupArray. A group has had `predictions` since May 2025."""
    colours = {"unknown": 0, "red": 1, "amber": 2, "green": 3}
    shapes = {"circle": 1, "left": 2, "right": 3, "straight": 4}
    solid_on, flashing = 2, 3
    out = CdrWriter()
    out.time(stamp_ns)
    out.put("I", len(signals))
    for signal in signals:
        lit = [(signal.colour, "circle")]
        for colour in ("green", "amber", "red"):
            lit += [(colour, way) for way in sorted(getattr(signal, f"{colour}_arrows"))]
        out.put("qI", signal.id, len(lit))
        for colour, shape in lit:
            status = flashing if signal.flashing and shape == "circle" else solid_on
            out.put("BBBf", colours[colour], shapes[shape], status, 1.0)
        if not before_2025:
            out.put("I", 0)
    return out.finish()


def float_stamped(stamp_ns: int, value: float) -> bytes:
    out = CdrWriter()
    out.time(stamp_ns)
    out.put("d", value)
    return out.finish()


def mode_array(
    predictions: Sequence[Prediction], stamp_ns: int, frame: str, time_step_s: float
) -> bytes:
    modes = [mode for prediction in predictions for mode in prediction.modes]
    out = CdrWriter()
    out.header(stamp_ns, frame)
    out.time(round(time_step_s * NS_PER_S))
    out.put("I", len(modes))
    if not modes:
        return out.finish()
    table = table_of(modes)
    motion, summaries, events = table.motion, table.summaries, table.events
    steps = numbers(np.full(len(modes), motion.xy.shape[1]), "<u4")
    has_costs = summaries.models > 0
    costs = summaries.costs[has_costs].clip(-(2**31), 2**31 - 1)
    event = [
        texts(events.name),
        texts(events.detail),
        numbers(events.node_id, "<i8"),
        numbers(events.time_s, "<f4"),
    ]
    fields: list[Field | Repeated] = [
        blocks([name for p in predictions for name in _names(p.track_id, len(p.modes))]),
        numbers([mode.probability for mode in modes], "<f4"),
        texts(summaries.label),
        *(numbers(summaries.events, "<u4"), Repeated(summaries.events, event)),
        *(numbers(summaries.lanes, "<u4"), runs(table.node_ids, summaries.lanes, "<i8")),
        *(steps, numbers(motion.xy[..., 0], "<f8")),
        *(steps, numbers(motion.xy[..., 1], "<f8")),
        *(steps, numbers(motion.z, "<f4")),
        *(steps, numbers(motion.yaw, "<f4")),
        *(steps, numbers(motion.speed, "<f4")),
        *(numbers(2 * has_costs, "<u4"), runs(costs, 2 * has_costs, "<i4")),
        numbers(summaries.models, "<u4"),
        texts(summaries.fallback),
    ]
    return write(out, fields)


@lru_cache(maxsize=4096)
def _names(track_id: str, modes: int) -> list[bytes]:
    """`track_id` and `rank` of each of a track's modes. They may share a word."""
    names = []
    for rank in range(modes):
        out = CdrWriter()
        out.text(track_id)
        out.put("H", rank)
        names.append(out.finish()[len(LITTLE_ENDIAN) :])
    return names

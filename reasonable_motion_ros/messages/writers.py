"""Tracks, signals and modes, serialised."""

from collections.abc import Sequence

import numpy as np

from reasonable_motion_ros.messages.cdr import PADDING, CdrWriter, layouts, recurring
from reasonable_motion_ros.messages.stamps import NS_PER_S
from reasonable_motion_ros.prediction import Mode, Prediction, motion_of
from reasonable_motion_ros.scene import Signal, Track
from reasonable_motion_ros.transforms import yaw_quaternion

MODE_ARRAY = "reasonable_motion_ros/msg/ModeArray"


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
    shapes, solid_on = {"circle": 1, "left": 2, "right": 3, "straight": 4}, 2
    out = CdrWriter()
    out.time(stamp_ns)
    out.put("I", len(signals))
    for signal in signals:
        lit = [(signal.colour, "circle")]
        for colour in ("green", "amber", "red"):
            lit += [(colour, way) for way in sorted(getattr(signal, f"{colour}_arrows"))]
        out.put("qI", signal.id, len(lit))
        for colour, shape in lit:
            out.put("BBBf", colours[colour], shapes[shape], solid_on, 1.0)
        if not before_2025:
            out.put("I", 0)
    return out.finish()


def mode_array(
    predictions: Sequence[Prediction], stamp_ns: int, frame: str, time_step_s: float
) -> bytes:
    modes = [mode for prediction in predictions for mode in prediction.modes]
    trajectories, steps = iter(_trajectories(modes)), len(modes[0].xy) if modes else 0
    out = CdrWriter()
    out.header(stamp_ns, frame)
    out.time(round(time_step_s * NS_PER_S))
    out.put("I", len(modes))
    data, single = out.data, [layout.pack for layout in layouts("f")]
    for prediction in predictions:
        track_id = prediction.track_id
        for rank, mode in enumerate(prediction.modes):
            data += recurring(len(data) & 3, "sH", track_id, rank)
            data += single[len(data) & 3](mode.probability)
            data += recurring(0, "sI", mode.label, len(mode.events))
            for name, detail, node_id, time_s in mode.events:
                data += recurring(len(data) & 7, "ssq", name, detail, node_id)
                data += single[0](time_s)
            data += recurring(len(data) & 7, "qI", mode.node_ids, steps)
            data += PADDING[len(data) & 4]
            data += next(trajectories)
            data += recurring(0, "iIs", mode.costs, len(mode.models), mode.fallback)
    return out.finish()


def _trajectories(modes: list[Mode]) -> list[memoryview]:
    """Each mode's bytes from the first x to the last speed, with the counts between the arrays."""
    if not modes:
        return []
    motion = motion_of(modes)
    steps = motion.xy.shape[1]
    fields: list[tuple] = [("x", "<f8", (steps,)), ("y_count", "<u8"), ("y", "<f8", (steps,))]
    for name in ("z", "yaw", "speed"):
        fields += [(f"{name}_count", "<u4"), (name, "<f4", (steps,))]
    table = np.empty(len(modes), fields)
    table["x"], table["y"], table["y_count"] = motion.xy[..., 0], motion.xy[..., 1], steps
    for name in ("z", "yaw", "speed"):
        table[name], table[f"{name}_count"] = getattr(motion, name), steps
    data, size = table.view(np.uint8).data, table.itemsize
    return [data[start : start + size] for start in range(0, len(data), size)]

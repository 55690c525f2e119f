"""Tracks, signals and modes, serialised."""

from collections.abc import Sequence

import numpy as np

from reasonable_motion_ros.messages.cdr import CdrWriter
from reasonable_motion_ros.messages.stamps import NS_PER_S
from reasonable_motion_ros.prediction import Mode, Prediction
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
    trajectories = iter(_trajectories(modes))
    out = CdrWriter()
    out.header(stamp_ns, frame)
    out.time(round(time_step_s * NS_PER_S))
    out.put("I", len(modes))
    put, text = out.put, out.text
    for prediction in predictions:
        track_id = prediction.track_id
        for rank, mode in enumerate(prediction.modes):
            text(track_id)
            put("Hf", rank, mode.probability)
            text(mode.label)
            put("I", len(mode.events))
            for event in mode.events:
                text(event.name)
                text(event.detail)
                put("qf", event.node_id, event.time_s)
            lanes, costs = mode.node_ids, mode.costs
            put("I" + "q" * len(lanes) + "I", len(lanes), *lanes, len(mode.xy))
            out.raw(next(trajectories), 8)
            put("I" + "i" * len(costs) + "I", len(costs), *costs, len(mode.models))
            text(mode.fallback)
    return out.finish()


def _trajectories(modes: list[Mode]) -> list[memoryview]:
    """Each mode's bytes from the first x to the last speed, with the counts between the arrays."""
    if not modes:
        return []
    steps = len(modes[0].xy)
    fields: list[tuple] = [("x", "<f8", (steps,)), ("y_count", "<u8"), ("y", "<f8", (steps,))]
    for name in ("z", "yaw", "speed"):
        fields += [(f"{name}_count", "<u4"), (name, "<f4", (steps,))]
    table = np.empty(len(modes), fields)
    xy = np.array([mode.xy for mode in modes])
    table["x"], table["y"], table["y_count"] = xy[..., 0], xy[..., 1], steps
    for name in ("z", "yaw", "speed"):
        table[name], table[f"{name}_count"] = [getattr(mode, name) for mode in modes], steps
    data, size = table.view(np.uint8).data, table.itemsize
    return [data[start : start + size] for start in range(0, len(data), size)]

"""What replay writes: a ROS 2 bag, or JSON Lines. Each gives a function that takes one tick."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from rosbags import interfaces, rosbag2

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.mode import Mode, table_of
from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.messages.markers import MARKER_ARRAY, map_markers, mode_markers
from reasonable_motion_ros.messages.stamps import NS_PER_S
from reasonable_motion_ros.messages.writers import MODE_ARRAY, mode_array
from reasonable_motion_ros.offline.node_inputs import NODE, Message, NodeInputs
from reasonable_motion_ros.offline.recordings import Frame, Recording
from reasonable_motion_ros.offline.recordings.bag_types import known_types

Sink = Callable[[Frame, Sequence[Prediction]], object]

JSON_LINES_VERSION = 1
TRACK_FIELDS = ("id", "kind", "x", "y", "heading", "vx", "vy", "z", "length", "width")
POINT_FIELDS = ("x", "y", "z", "yaw", "speed")
DIGITS = 3  # millimetres
CHUNK_BYTES = 1 << 20  # about what MCAP compresses at a time


@contextmanager
def json_lines_output(path: Path, _: Recording, config: Config) -> Iterator[Sink]:
    with path.open("wb") as file:
        yield lambda frame, own: file.write(_line(config.time_step_s, frame.stamp_ns, own))


def _line(time_step_s: float, stamp_ns: int, predictions: Sequence[Prediction]) -> bytes:
    points = _points([mode for item in predictions for mode in item.modes])
    line = {
        "version": JSON_LINES_VERSION,
        "stamp": stamp_ns / NS_PER_S,
        "stamp_ns": stamp_ns,
        "time_step_s": time_step_s,
        "tracks": [
            {name: getattr(item.track, name) for name in TRACK_FIELDS}
            | {"modes": _modes_fields(item, points)}
            for item in predictions
        ],
    }
    return orjson.dumps(line, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE)


def _points(modes: list[Mode]) -> Iterator[Floats]:
    """(POINT_FIELDS, steps) for each mode. One call of NumPy rounds them all."""
    if modes:
        xy, z, yaw, speed = table_of(modes).motion
        yield from np.stack([xy[..., 0], xy[..., 1], z, yaw, speed], axis=1).round(DIGITS)


def _modes_fields(prediction: Prediction, points: Iterator[Floats]) -> list[dict[str, Any]]:
    ranks = {mode: rank for rank, own in enumerate(prediction.manoeuvres) for mode in own.modes}
    return [_mode_fields(mode, next(points), ranks[mode]) for mode in prediction.modes]


def _mode_fields(mode: Mode, points: Floats, manoeuvre: int) -> dict[str, Any]:
    return {
        "probability": mode.probability,
        "label": mode.label,
        "events": [event._asdict() for event in mode.events],
        "node_ids": mode.node_ids,
        "costs": mode.costs,
        "stable_models": mode.model_count,
        "fallback": mode.fallback,
        **dict(zip(POINT_FIELDS, points, strict=True)),
        "manoeuvre": manoeuvre,
    }


@contextmanager
def bag_output(path: Path, recording: Recording, config: Config) -> Iterator[Sink]:
    # Version 8 is the newest whose QoS profiles are written as Humble expects them.
    writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin.MCAP)
    writer.set_compression(rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat.ZSTD)
    with writer, ThreadPoolExecutor(1) as thread:
        # Twice as fast as the default level, for 4% more bytes.
        writer.storage.compressor = partial(writer.storage.compressor, level=1)  # type: ignore[union-attr]
        bag = _BagWriter(writer, thread, recording, config.time_step_s)
        yield bag
        bag.flush().result()


class _BagWriter:
    """Only `thread` uses the writer, so that zstd runs beside the ticks on a second core."""

    def __init__(
        self,
        writer: rosbag2.Writer,
        thread: ThreadPoolExecutor,
        recording: Recording,
        time_step_s: float,
    ) -> None:
        self._writer, self._map_frame = writer, recording.options.map_frame
        self._inputs, self._time_step_s = NodeInputs(recording), time_step_s
        self._connections: dict[tuple[str, str], interfaces.Connection] = {}
        self._previous: Frame | None = None
        self._offset_ns = 0  # keeps the order of play where stamps jump back
        self._thread, self._writing = thread, thread.submit(self._write, [])
        self._held: list[tuple[int, Message]] = []  # each after the time at which it is logged
        self._held_bytes = 0

    def __call__(self, frame: Frame, predictions: Sequence[Prediction]) -> None:
        if self._previous and frame.stamp_ns < self._previous.stamp_ns:
            self._offset_ns += self._previous.stamp_ns - frame.stamp_ns + 1
        messages = list(self._inputs.messages(frame))
        if frame.graph and frame.graph is not (self._previous and self._previous.graph):
            data = map_markers(frame.graph.map, frame.stamp_ns, self._map_frame)
            messages.append(Message("output/map_markers", MARKER_ARRAY, data, latched=True))
        header = frame.stamp_ns, self._map_frame
        modes = mode_array(predictions, *header, self._time_step_s)
        messages.append(Message("output/modes", MODE_ARRAY, modes))
        messages.append(Message("output/markers", MARKER_ARRAY, mode_markers(predictions, *header)))
        self._held += [(frame.stamp_ns + self._offset_ns, message) for message in messages]
        self._held_bytes += sum(len(message.data) for message in messages)
        self._previous = frame
        if self._held_bytes > CHUNK_BYTES:
            self.flush()

    def flush(self) -> Future[None]:
        """Waiting for the chunk before bounds the memory, and raises its error."""
        self._writing.result()
        self._writing = self._thread.submit(self._write, self._held)
        self._held, self._held_bytes = [], 0
        return self._writing

    def _write(self, messages: list[tuple[int, Message]]) -> None:
        for logged_ns, message in messages:
            self._writer.write(self._connection(message), logged_ns, message.data)

    def _connection(self, message: Message) -> interfaces.Connection:
        if message[:2] not in self._connections:
            self._connections[message[:2]] = self._writer.add_connection(
                f"{NODE}/{message.topic}",
                message.type_name,
                typestore=known_types(),
                offered_qos_profiles=[_reliable(message.latched)],
            )
        return self._connections[message[:2]]


def _reliable(latched: bool) -> interfaces.Qos:
    unset, durability = interfaces.QosTime(0, 0), interfaces.QosDurability
    return interfaces.Qos(
        history=interfaces.QosHistory.KEEP_LAST,
        depth=1,
        reliability=interfaces.QosReliability.RELIABLE,
        durability=durability.TRANSIENT_LOCAL if latched else durability.VOLATILE,
        deadline=unset,
        lifespan=unset,
        liveliness=interfaces.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unset,
        avoid_ros_namespace_conventions=False,
    )

"""What replay writes: a ROS 2 bag, or JSON Lines. Each gives a function that takes one tick."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson
from rosbags import interfaces, rosbag2

from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.prediction import Mode, Prediction
from reasonable_motion_ros.messages.markers import MARKER_ARRAY, map_markers, mode_markers
from reasonable_motion_ros.messages.stamps import NS_PER_S
from reasonable_motion_ros.messages.writers import MODE_ARRAY, mode_array
from reasonable_motion_ros.offline.node_inputs import NODE, Message, NodeInputs
from reasonable_motion_ros.offline.recordings import Frame, Recording
from reasonable_motion_ros.offline.recordings.bag_types import known_types

Sink = Callable[[Frame, Sequence[Prediction]], None]
Encoder = Callable[[int, Sequence[Prediction]], tuple[bytes, ...]]  # from a stamp in nanoseconds

JSON_LINES_VERSION = 1
TRACK_FIELDS = ("id", "kind", "x", "y", "heading", "vx", "vy", "z", "length", "width")
DIGITS = 3  # millimetres


class Output(NamedTuple):
    """A Sink in two steps. The first can be left to other processes."""

    encode: Encoder
    write: Callable[[Frame, tuple[bytes, ...]], object]

    def __call__(self, frame: Frame, predictions: Sequence[Prediction]) -> None:
        self.write(frame, self.encode(frame.stamp_ns, predictions))


def _nothing(*_: object) -> tuple[()]:
    return ()


NO_OUTPUT = Output(_nothing, _nothing)


@contextmanager
def json_lines_output(path: Path, _: Recording, config: Config) -> Iterator[Output]:
    with path.open("wb") as file:
        yield Output(partial(_line, config.time_step_s), lambda _, data: file.writelines(data))


def _line(time_step_s: float, stamp_ns: int, predictions: Sequence[Prediction]) -> tuple[bytes]:
    line = {
        "version": JSON_LINES_VERSION,
        "stamp": stamp_ns / NS_PER_S,
        "stamp_ns": stamp_ns,
        "time_step_s": time_step_s,
        "tracks": [
            {name: getattr(item.track, name) for name in TRACK_FIELDS}
            | {"modes": _modes_fields(item)}
            for item in predictions
        ],
    }
    return (orjson.dumps(line, option=orjson.OPT_SERIALIZE_NUMPY) + b"\n",)


def _modes_fields(prediction: Prediction) -> list[dict[str, Any]]:
    ranks = {mode: rank for rank, own in enumerate(prediction.manoeuvres) for mode in own.modes}
    return [_mode_fields(mode) | {"manoeuvre": ranks[mode]} for mode in prediction.modes]


def _mode_fields(mode: Mode) -> dict[str, Any]:
    arrays = np.array([*mode.xy.T, mode.z, mode.yaw, mode.speed]).round(DIGITS)
    return {
        "probability": mode.probability,
        "label": mode.label,
        "events": [event._asdict() for event in mode.events],
        "node_ids": mode.node_ids,
        "costs": mode.costs,
        "stable_models": mode.model_count,
        "fallback": mode.fallback,
        **dict(zip(("x", "y", "z", "yaw", "speed"), arrays, strict=True)),
    }


@contextmanager
def bag_output(path: Path, recording: Recording, config: Config) -> Iterator[Output]:
    # Version 8 is the newest whose QoS profiles are written as Humble expects them.
    writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin.MCAP)
    writer.set_compression(rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat.ZSTD)
    with writer:
        # Twice as fast as the default level, for 4% more bytes.
        writer.storage.compressor = partial(writer.storage.compressor, level=1)  # type: ignore[union-attr]
        encode = partial(_modes_and_markers, recording.options.map_frame, config.time_step_s)
        yield Output(encode, _BagWriter(writer, recording))


def _modes_and_markers(
    map_frame: str, time_step_s: float, stamp_ns: int, predictions: Sequence[Prediction]
) -> tuple[bytes, bytes]:
    header = stamp_ns, map_frame
    return mode_array(predictions, *header, time_step_s), mode_markers(predictions, *header)


class _BagWriter:
    def __init__(self, writer: rosbag2.Writer, recording: Recording) -> None:
        self._writer, self._map_frame = writer, recording.options.map_frame
        self._inputs = NodeInputs(recording)
        self._connections: dict[tuple[str, str], interfaces.Connection] = {}
        self._previous: Frame | None = None
        self._offset_ns = 0  # keeps the order of play where stamps jump back

    def __call__(self, frame: Frame, encoded: tuple[bytes, ...]) -> None:
        if self._previous and frame.stamp_ns < self._previous.stamp_ns:
            self._offset_ns += self._previous.stamp_ns - frame.stamp_ns + 1
        messages = list(self._inputs.messages(frame))
        if frame.graph and frame.graph is not (self._previous and self._previous.graph):
            data = map_markers(frame.graph.map, frame.stamp_ns, self._map_frame)
            messages.append(Message("output/map_markers", MARKER_ARRAY, data, latched=True))
        modes, markers = encoded
        messages.append(Message("output/modes", MODE_ARRAY, modes))
        messages.append(Message("output/markers", MARKER_ARRAY, markers))
        for message in messages:
            logged_ns = frame.stamp_ns + self._offset_ns
            self._writer.write(self._connection(message), logged_ns, message.data)
        self._previous = frame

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

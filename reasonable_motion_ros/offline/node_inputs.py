"""A recording's frames as the serialised messages that would give the node the same scenes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.errors import MapError
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.load import read_map_bytes
from reasonable_motion_ros.messages.cdr import CdrWriter
from reasonable_motion_ros.messages.signals import SIGNALS_TYPE
from reasonable_motion_ros.messages.trackers import TRACK_ARRAY
from reasonable_motion_ros.messages.writers import signal_array, track_array
from reasonable_motion_ros.offline.recordings import Frame, Recording

NODE = "/reasonable_motion"


class Message(NamedTuple):
    topic: str  # below the node's name
    type_name: str
    data: bytes
    latched: bool = False


class NodeInputs:
    def __init__(self, recording: Recording, signals_before_2025: bool = False) -> None:
        self._recording = recording
        self._signals_before_2025 = signals_before_2025
        self._graph: Graph | None = None

    def messages(self, frame: Frame) -> Iterator[Message]:
        """The map if it is new, then the signals, then the tracks."""
        if frame.graph is not None and frame.graph is not self._graph:
            self._graph = frame.graph
            yield from self._map(frame.graph, frame.stamp_ns)
        if frame.signals:
            data = signal_array(frame.signals, frame.stamp_ns, self._signals_before_2025)
            yield Message("input/traffic_signals", SIGNALS_TYPE, data)
        data = track_array(frame.tracks, frame.stamp_ns, self._recording.options.map_frame)
        yield Message("input/objects", TRACK_ARRAY, data)

    def _map(self, graph: Graph, stamp_ns: int) -> Iterator[Message]:
        recording, out = self._recording, CdrWriter()
        path = recording.map_path
        data = recording.map_message or (path.read_bytes() if path and path.is_file() else b"")
        if not _stands_alone(data, graph):
            recording.warn(
                "the map is left out: a topic cannot carry its projection or encoding; "
                "give the node `map_path`"
            )
        elif _is_binary(data):
            out.header(stamp_ns, recording.options.map_frame)
            for _version_or_name in range(3):
                out.text("")
            out.put("I", len(data))
            out.raw(data, 1)
            yield Message("input/map", "autoware_map_msgs/msg/LaneletMapBin", out.finish(), True)
        else:
            out.text(data.decode())
            yield Message("input/map", "std_msgs/msg/String", out.finish(), True)


def _is_binary(data: bytes) -> bool:
    return b"serialization::archive" in data[:64]


def _stands_alone(data: bytes, graph: Graph) -> bool:
    """Whether the bytes give the same lanes with no origin and no file beside them."""
    try:
        if not _is_binary(data) and "\0" in data.decode():
            return False
        lane, wanted = read_map_bytes(data, "map").lanes[0], graph.map.lanes[0]
    except (MapError, UnicodeError, IndexError):
        return False
    return np.array_equal(lane.centre, wanted.centre)

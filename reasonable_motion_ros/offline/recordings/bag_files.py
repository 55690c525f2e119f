"""The files of a ROS 2 bag as one stream of messages, however they are split or compressed."""

import re
import shutil
import tempfile
import weakref
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from rosbags.interfaces import Connection
from rosbags.rosbag2 import Reader

from reasonable_motion_ros.offline.recordings.bag_salvage import salvage, unpack, unpacked_message
from reasonable_motion_ros.offline.recordings.bag_types import decoder
from reasonable_motion_ros.offline.recordings.base import BAG_SUFFIXES


class Logged(NamedTuple):
    topic: str
    logged_ns: int
    message: Any


class BagFiles:
    """Reads each file by itself, so that a lost `metadata.yaml` or a bad file costs no other."""

    def __init__(self, path: Path, type_names: Collection[str], warn: Callable[..., None]) -> None:
        self.types: dict[str, str] = {}  # by topic, of those that have messages
        self.counts: Counter[str] = Counter()
        self._type_names, self._warn = type_names, warn
        self._files = [self._readable(item) for item in self._list(path)]

    def messages(self, topics: Collection[str]) -> Iterator[Logged]:
        for path in self._files:
            for connection, logged_ns, data in self._entries(path, topics):
                try:
                    message = decoder(connection.msgtype, connection.msgdef)(unpacked_message(data))
                except ValueError as error:
                    text = f"{connection.topic}: skipped a message at {logged_ns / 1e9:.2f} s"
                    self._warn(f"{text}: {error}", group=connection.topic)
                else:
                    yield Logged(connection.topic, logged_ns, message)

    def _entries(
        self, path: Path, topics: Collection[str]
    ) -> Iterator[tuple[Connection, int, bytes]]:
        try:
            with Reader(path) as reader:
                if chosen := [item for item in reader.connections if item.topic in topics]:
                    yield from reader.messages(chosen)
        except Exception as error:  # each storage and compression library has its own
            self._warn(f"{path.name} is damaged, and was read only up to there: {error}")

    def _list(self, path: Path) -> list[Path]:
        if path.is_file():
            return [path]
        names = {item.name for item in path.iterdir() if item.name.lower().endswith(BAG_SUFFIXES)}
        # `ros2 bag play` leaves a decompressed copy beside a compressed file.
        names -= {name.removesuffix(".zstd") for name in names if name.endswith(".zstd")}
        try:
            metadata = yaml.safe_load((path / "metadata.yaml").read_bytes())
            for listed in metadata["rosbag2_bagfile_information"]["relative_file_paths"]:
                if not (path / Path(listed).name).exists():
                    self._warn(f"{listed} is listed in metadata.yaml, but is missing")
        except (OSError, yaml.YAMLError, KeyError, TypeError):
            self._warn("metadata.yaml is missing or unreadable; the files are read in name order")
        in_order = sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(12), name))
        return [path / name for name in in_order]

    def _readable(self, path: Path) -> Path:
        """The file, or a decompressed or salvaged copy of it. Notes its topics."""
        if path.suffix == ".zstd":
            packed, path = path, self._scratch / path.stem
            unpack(packed, path)
        try:
            journal = path.with_name(path.name + "-wal")
            if journal.exists() and journal.stat().st_size:
                raise ValueError("its journal was never merged")
            self._note_topics(path)
        except Exception as error:
            self._warn(f"{path.name} is cut off or damaged; what is readable is used ({error})")
            path = salvage(path, self._type_names, self._scratch / f"{path.name}.salvaged")
            self._note_topics(path)
        return path

    def _note_topics(self, path: Path) -> None:
        with Reader(path) as reader:
            for connection in reader.connections:
                if connection.msgcount:
                    self.types[connection.topic] = connection.msgtype
                    self.counts[connection.topic] += connection.msgcount

    @cached_property
    def _scratch(self) -> Path:
        folder = tempfile.mkdtemp(prefix="reasonable-motion-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return Path(folder)

"""Copy what is readable from a bag file that was cut off in mid-write, into a whole one."""

import io
import sqlite3
import struct
import sys
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import lz4.frame
from rosbags.rosbag2 import Writer

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MCAP_MAGIC = b"\x89MCAP0\r\n"
SCHEMA, CHANNEL, MESSAGE, CHUNK = 3, 4, 5, 6
MAX_RECORD_BYTES = 2**30
UNKNOWN_HASH = "RIHS01_" + "0" * 64


class Topic(NamedTuple):
    name: str
    type_name: str
    definition: str


Entry = tuple[Topic, int, bytes]  # with the time of logging, and the message


def salvage(path: Path, type_names: Collection[str], folder: Path) -> Path:
    """Write the messages of these types to a new bag in `folder`, and return its file."""
    entries = _mcap_entries(path) if path.suffix.lower() == ".mcap" else _sqlite_entries(path)
    damage = (struct.error, sqlite3.Error, zstd.ZstdError, RuntimeError, KeyError, ValueError)
    with Writer(folder, version=8) as writer, suppress(*damage, OverflowError):
        connections = {}
        for topic, logged_ns, data in entries:
            if topic.type_name in type_names:
                if topic[:2] not in connections:
                    connections[topic[:2]] = writer.add_connection(
                        *topic[:2], msgdef=topic.definition, rihs01=UNKNOWN_HASH
                    )
                writer.write(connections[topic[:2]], logged_ns, data)
    return next(folder.glob("*.db3"))


def unpack(path: Path, target: Path) -> None:
    """Decompress a `.zstd` file, as far as it goes."""
    with zstd.open(path) as packed, target.open("wb") as plain, suppress(EOFError, zstd.ZstdError):
        while block := packed.read1(2**20):
            plain.write(block)


def unpacked_message(data: bytes) -> bytes:
    """CDR never starts as zstd does, so this needs no metadata. Raises ValueError."""
    try:
        return zstd.decompress(data) if data[:4] == b"\x28\xb5\x2f\xfd" else data
    except zstd.ZstdError as error:
        raise ValueError(str(error)) from None


def _sqlite_entries(path: Path) -> Iterator[Entry]:
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
        # This makes SQLite accept a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema = ON")
        definitions = {}
        with suppress(sqlite3.Error):
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions = dict(database.execute(query))
        topics = {
            key: Topic(name, type_name, definitions.get(type_name, ""))
            for key, name, type_name in database.execute("SELECT id, name, type FROM topics")
        }
        for key, logged_ns, data in database.execute(
            "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
        ):
            yield topics[key], logged_ns, data


def _mcap_entries(path: Path) -> Iterator[Entry]:
    schemas, topics = {0: ("", "")}, {}
    with path.open("rb") as file:
        if file.read(len(MCAP_MAGIC)) != MCAP_MAGIC:
            return
        for opcode, body in _records(file):
            (key,) = _take(body, "<H")
            if opcode == SCHEMA:
                type_name, _, definition = (_text(body) for _ in range(3))
                schemas[key] = type_name, definition
            elif opcode == CHANNEL:
                (schema,) = _take(body, "<H")
                topics[key] = Topic(_text(body), *schemas[schema])
            else:
                _, logged_ns, _ = _take(body, "<IQQ")
                yield topics[key], logged_ns, body.read()


def _records(stream: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[int, BinaryIO]]:
    """The whole schemas, channels and messages, even from a chunk that is itself cut off."""
    while len(start := stream.read(9)) == 9:
        opcode, size = struct.unpack("<BQ", start)
        data = stream.read(min(size, MAX_RECORD_BYTES))
        body = io.BytesIO(data)
        if opcode == CHUNK and not in_chunk:
            body.seek(28)
            compression = _text(body)
            content = body.read()[8:]
            if compression == "zstd":
                content = zstd.ZstdDecompressor().decompress(content, MAX_RECORD_BYTES)
            elif compression == "lz4":
                content = lz4.frame.LZ4FrameDecompressor().decompress(content)
            yield from _records(io.BytesIO(content), in_chunk=True)
        elif opcode in (SCHEMA, CHANNEL, MESSAGE) and len(data) == size:
            yield opcode, body


def _take(body: BinaryIO, layout: str) -> tuple:
    return struct.unpack(layout, body.read(struct.calcsize(layout)))


def _text(body: BinaryIO) -> str:
    return body.read(*_take(body, "<I")).decode(errors="replace")

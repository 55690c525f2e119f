"""Lanelet2's binary archive: a `.bin` file, or the data of Autoware's LaneletMapBin.

Lanelet2's own reader refuses Autoware's regulatory elements, and trusts every size in the data,
so that a corrupt archive can kill the process. This one checks what it reads.

The format is Boost's. A class has a five-byte header where it first occurs. A pointer is a class
number and an object number; the object's fields follow where its number first occurs.
"""

import struct
from collections.abc import Generator
from typing import Any

import numpy as np

from reasonable_motion_ros.core.errors import MapError
from reasonable_motion_ros.maps.readers.limits import MAX_COORDINATE_M
from reasonable_motion_ros.maps.readers.primitives import Primitives, Relation, Tags
from reasonable_motion_ros.maps.road_map import Note

SIGNATURE = struct.pack("<Q", 22) + b"serialization::archive"
VERSIONS = range(17, 21)
MACHINE = bytes([4, 8, 4, 8, 1, 0, 0, 0])  # sizes of int, long, float and double; little-endian
WAY_OUT = "give the .osm file instead (the node's parameter map_path)"

BYTE, INT, SIZE, ID = (struct.Struct(code) for code in ("<B", "<I", "<Q", "<q"))
POINTER, POSITION = struct.Struct("<hI"), struct.Struct("<3d")

# Lanelets and rules hold one another to any depth, so they are read by generators on a stack of
# our own. Each yields the generator of a part, is sent that part's id, and returns its own.
Steps = Generator[Any, int, int]


def read_archive(data: bytes) -> Primitives:
    archive = _Archive(data)
    try:
        return archive.read()
    except MapError:
        raise
    except (struct.error, OverflowError):
        fault = "cut off or corrupt: it ends too soon"
    except ValueError as error:
        fault = f"corrupt near byte {archive.at}: {error}"
    raise MapError(f"the binary map is {fault}; {WAY_OUT}")


class _Archive:
    def __init__(self, data: bytes) -> None:
        self._data, self.at = data, len(SIGNATURE)
        self._classes: set[str] = set()
        self._objects: list[tuple[str, int]] = []  # class, and index or id, by object number
        self._known_tags: dict[bytes, Tags] = {}
        self._rule_ids: set[int] = set()
        self._xyz: list[tuple[float, ...]] = []
        self._line_ids: list[int] = []
        self._line_tags: list[Tags] = []
        self._line_points: list[int] = []
        self._line_counts: list[int] = []
        self._own_lines = 0
        self._lanelets: list[Relation] = []
        self._rules: list[Relation] = []
        self._skipped: list[Note] = []

    def read(self) -> Primitives:
        version = self._next(struct.Struct("<H"))
        if version not in VERSIONS:
            raise MapError(
                f"it is a Boost archive of version {version}, and only versions {VERSIONS[0]} to"
                f" {VERSIONS[-1]} can be read; {WAY_OUT}"
            )
        if self._next(struct.Struct("8s")) != MACHINE:
            raise MapError(f"it was not written on a 64-bit little-endian machine; {WAY_OUT}")
        self._enter("LaneletMap")
        self._points(self._count())
        for kind in ("LineString", "Polygon"):
            for _ in range(self._count()):
                self._line(kind)
        self._own_lines = len(self._line_ids)
        for layer in (self._area, self._lanelet, self._rule):
            for _ in range(self._count()):
                _run(layer())
        self._next(ID)  # the next free id
        if self.at != len(self._data):
            raise ValueError("data follows the end of the map")

        xyz = np.array([*self._xyz, (np.nan,) * 3])
        xyz[~(np.abs(xyz) <= MAX_COORDINATE_M).all(axis=1)] = np.nan
        return Primitives(
            xyz=xyz,
            line_ids=self._line_ids,
            line_tags=self._line_tags,
            line_points=np.array(self._line_points, dtype=int),
            line_counts=np.array(self._line_counts, dtype=int),
            lanelets=self._lanelets,
            rules=self._rules,
            projection="as stored in the binary map",
            skipped=self._skipped,
        )

    # Boost's part

    def _next(self, field: struct.Struct) -> Any:
        (value,) = field.unpack_from(self._data, self.at)
        self.at += field.size
        return value

    def _count(self) -> int:
        """Of items that take a byte or more each."""
        count = self._next(SIZE)
        if count > len(self._data) - self.at:
            raise OverflowError
        return count

    def _string(self) -> str:
        size = self._count()
        self.at += size
        return self._data[self.at - size : self.at].decode(errors="replace").strip()

    def _enter(self, name: str, is_numbered: bool = False) -> None:
        if name not in self._classes:
            self._classes.add(name)
            if self._next(BYTE) != is_numbered or self._next(INT) > 1:
                raise ValueError(f"the header of {name} is not as Lanelet2 writes it")
        if is_numbered:
            if self._next(INT) != len(self._objects):
                raise ValueError(f"a {name} is out of order")
            self._objects.append((name, 0))

    def _collection(self, name: str) -> int:
        self._enter(f"collection<{name}>")
        count = self._count()
        self._next(INT)  # the items' version
        return count

    def _pointer(self, name: str) -> int | None:
        """What was noted for the object pointed to, or None if its fields follow."""
        if name not in self._classes:
            self._enter(f"shared_ptr<{name}>")
            self._classes.add(name)
            self.at += 5  # the class header lies between the two numbers
        number = POINTER.unpack_from(self._data, self.at)[1]
        self.at += POINTER.size
        if number == len(self._objects):
            return None
        if number > len(self._objects) or self._objects[number][0] != name:
            raise ValueError(f"a pointer does not lead to {name}")
        return self._objects[number][1]

    # Lanelet2's part

    def _tags(self) -> Tags:
        start = self.at
        if "Attribute" in self._classes:
            self._skip_tags()
            if (known := self._known_tags.get(self._data[start : self.at])) is not None:
                return known
            self.at = start
        tags = {}
        for _ in range(self._collection("Tag")):
            self._enter("Tag")
            key = self._string()
            self._enter("Attribute")
            tags[key] = self._string()
        self._known_tags[self._data[start : self.at]] = tags
        return tags

    def _skip_tags(self) -> None:
        data, size_at, at = self._data, SIZE.unpack_from, self.at + 12
        for _ in range(2 * size_at(data, self.at)[0]):
            at += 8 + size_at(data, at)[0]
        self.at = at

    def _points(self, count: int) -> list[int]:
        """Indices into the positions. Most of a map's bytes go through this loop."""
        if count:
            self._enter("Point")
        indices = []
        for _ in range(count):
            index = self._pointer("PointData")
            if index is None:
                index = len(self._xyz)
                self._objects.append(("PointData", index))
                self.at += ID.size
                (self._skip_tags if "Attribute" in self._classes else self._tags)()
                self._xyz.append(POSITION.unpack_from(self._data, self.at))
                self.at += POSITION.size
            indices.append(index)
        return indices

    def _line(self, kind: str = "LineString") -> int:
        """Its index. Which way round it is held does not matter, as bounds are aligned later."""
        self._enter(kind)
        self.at += 1
        index = self._pointer("LineStringData")
        if index is None:
            index = len(self._line_ids)
            self._objects.append(("LineStringData", index))
            self._line_ids.append(self._next(ID))
            self._line_tags.append(self._tags())
            self._line_counts.append(self._collection("Point"))
            self._line_points += self._points(self._line_counts[-1])
        return index

    def _open(self, name: str) -> tuple[int, Tags | None]:
        """The id of the object pointed to, and its tags if the rest of its fields follow."""
        known_id = self._pointer(name)
        if known_id is not None:
            return known_id, None
        own_id = self._next(ID)
        self._objects.append((name, own_id))
        return own_id, self._tags()

    def _lanelet(self) -> Steps:
        self._enter("Lanelet")
        self.at += 1
        own_id, tags = self._open("LaneletData")
        if tags is not None:
            members = {side: [self._line_ids[self._line()]] for side in ("left", "right")}
            rules = members["regulatory_element"] = []
            for _ in range(self._count()):
                rules.append((yield self._rule()))
            # Autoware gives every lanelet a coarse centreline. Only the map's own are in a layer.
            if self._next(BYTE) and (centre := self._line()) < self._own_lines:
                members["centerline"] = [self._line_ids[centre]]
            # With `use_waypoints`, it overwrites the map's own too, and keeps their id in a tag.
            elif tags.get("waypoints", "").removeprefix("-").isdecimal():
                tags = dict(tags)
                members["centerline"] = [int(tags.pop("waypoints"))]
            self._lanelets.append(Relation(own_id, tags, members))
        return own_id

    def _area(self) -> Steps:
        self._enter("Area")
        own_id, tags = self._open("AreaData")
        if tags is not None:
            for _ in range(
                self._collection("collection<LineString>") + 1
            ):  # the holes, and the outline
                for _ in range(self._collection("LineString")):
                    self._line()
            for _ in range(self._count()):
                yield self._rule()
            self._skipped.append(Note(own_id, "a relation of type multipolygon is not a lane"))
        return own_id

    def _rule(self) -> Steps:
        self._enter("RegulatoryElementPtr")
        own_id = self._next(ID)
        if own_id in self._rule_ids:
            return own_id
        self._rule_ids.add(own_id)
        data_id, tags = self._open("RegulatoryElementData")
        if tags is None or data_id != own_id:
            raise ValueError("a regulatory element has two ids")
        members: dict[str, list[int]] = {}
        for _ in range(self._collection("Role")):
            self._enter("Role")
            ids = members[self._string()] = []
            for _ in range(self._collection("RuleParameter")):
                self._enter("RuleParameter", is_numbered=True)
                which = self._next(INT)
                if which == 0:
                    self._points(1)
                elif which in (1, 2):
                    ids.append(self._line_ids[self._line(("LineString", "Polygon")[which - 1])])
                elif which in (3, 4):
                    self._enter(("WeakLanelet", "WeakArea")[which - 3])
                    ids.append((yield self._lanelet() if which == 3 else self._area()))
                else:
                    raise ValueError("a regulatory element has a member of no known type")
        self._rules.append(Relation(own_id, tags, members))
        return own_id


def _run(steps: Steps) -> None:
    stack = [steps]
    result: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as finished:
            stack.pop()
            result = finished.value

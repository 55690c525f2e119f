"""Lanelet2's OSM XML, in one file or in tiles that share the ids of what they have in common."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints
from reasonable_motion_ros.core.errors import MapError
from reasonable_motion_ros.maps.readers.limits import MAX_COORDINATE_M
from reasonable_motion_ros.maps.readers.primitives import Primitives, Relation, Tags
from reasonable_motion_ros.maps.readers.projection import Projection, place
from reasonable_motion_ros.maps.readers.xml_table import NO_ID, XmlTable
from reasonable_motion_ros.maps.road_map import Note

SAME_POINT_M = 0.05


class Clash(NamedTuple):
    """One id that two tiles give to different things."""

    what: str  # such as "point 17"
    first: int  # the index of the tile that counts
    second: int


def read_osm(
    tiles: Sequence["OsmFile"], projection: Projection | None
) -> tuple[Primitives, Clash | None]:
    """One map from one file or more. Of the tiles that share an id, the first counts."""
    for name in ("node", "way", "relation"):
        if not any(len(tile.live[name]) for tile in tiles):
            is_deleted = any(len(tile.table.elements(name)) for tile in tiles)
            raise MapError(
                f"every {name} in it is marked as deleted" if is_deleted else "it has no lanes"
            )

    # Within a file the last point or way with an id counts, so the tiles are laid out backwards.
    backwards = tiles[::-1]
    xyz, described = _positions(backwards, projection)
    point_ids = np.concatenate([tile.ids(tile.live["node"]) for tile in backwards])
    line_ids, line_tags, references, line_counts = _lines(tiles)
    lanelets, rules, skipped, clash = _relations(tiles)
    primitives = Primitives(
        xyz=xyz,
        line_ids=line_ids,
        line_tags=line_tags,
        line_points=_find(point_ids, references),
        line_counts=line_counts,
        lanelets=lanelets,
        rules=rules,
        projection=described,
        skipped=skipped,
    )
    return primitives, (_moved_point(tiles, point_ids, xyz) if len(tiles) > 1 else None) or clash


def _positions(tiles: Sequence["OsmFile"], projection: Projection | None) -> tuple[Floats, str]:
    """Those of all the nodes and then one of NaN, and the projection in words."""

    def tagged(key: str, count: int | None = None) -> Floats:
        values = [tile.numbers(tile.live["node"][:count], key) for tile in tiles]
        return np.concatenate(values)[:count]

    xyz, described = place(
        degrees=np.concatenate([tile.degrees() for tile in tiles]),
        local_xy=lambda count: np.column_stack([tagged(f"local_{k}", count) for k in "xy"]),
        height_m=np.nan_to_num(tagged("ele"), posinf=0.0, neginf=0.0),
        projection=projection,
    )
    xyz = np.concatenate([xyz, np.full((1, 3), np.nan)])
    xyz[(np.abs(xyz) > MAX_COORDINATE_M).any(axis=1)] = np.nan
    return xyz, described


def _lines(tiles: Sequence["OsmFile"]) -> tuple[list[int], list[Tags], Ints, Ints]:
    """The ways' ids and tags, their points' ids end to end, and the count of each one's points."""
    ids: list[int] = []
    tags: list[Tags] = []
    references, counts = [], []
    seen: set[int] = set()
    for tile in tiles:
        ways = tile.live["way"]
        if seen:
            ways = ways[np.array([n not in seen for n in tile.ids(ways).tolist()], dtype=bool)]
        own_ids = tile.ids(ways).tolist()
        seen.update(own_ids)
        ids += own_ids
        tags += tile.tags(ways)
        points, way = tile.children("nd", ways)
        references.append(tile.table.ids(tile.reference[points]))
        counts.append(np.bincount(way, minlength=len(ways)))
    return ids, tags, np.concatenate(references), np.concatenate(counts)


def _relations(
    tiles: Sequence["OsmFile"],
) -> tuple[list[Relation], list[Relation], list[Note], Clash | None]:
    """The lanelets, the rules, what is skipped, and a relation on which the tiles disagree."""
    lanelets, rules, skipped, clash = [], [], [], None
    seen: dict[int, tuple[int, Relation]] = {}
    for number, tile in enumerate(tiles):
        for relation in tile.relations(tile.live["relation"]):
            kind = relation.tags.get("type")
            home, first = seen.setdefault(relation.id, (number, relation))
            if home != number:
                if first.tags != relation.tags or _bounds(first) != _bounds(relation):
                    clash = clash or Clash(f"relation {relation.id}", home, number)
            elif first is not relation:
                skipped.append(Note(relation.id, "another relation has the same id"))
            elif relation.id == NO_ID:
                skipped.append(Note(0, "a relation has no 64-bit id"))
            elif kind == "lanelet":
                lanelets.append(relation)
            elif kind == "regulatory_element":
                rules.append(relation)
            else:
                skipped.append(Note(relation.id, f"a relation of type {kind} is not a lane"))
    return lanelets, rules, skipped, clash


def _bounds(relation: Relation) -> list[list[int] | None]:
    return [relation.members.get(side) for side in ("left", "right")]


def _moved_point(tiles: Sequence["OsmFile"], ids: Ints, xyz: Floats) -> Clash | None:
    """A point that two tiles put in different places. `ids` and `xyz` have the last tile first."""
    tile = np.arange(len(tiles)).repeat([len(each.live["node"]) for each in tiles])[::-1]
    used = _find(ids, ids)
    is_moved = (np.abs(xyz[:-1] - xyz[used]) > SAME_POINT_M).any(axis=1) & (tile != tile[used])
    if not is_moved.any():
        return None
    point = is_moved.argmax()
    return Clash(f"point {ids[point]}", int(tile[used[point]]), int(tile[point]))


def _find(ids: Ints, wanted: Ints) -> Ints:
    """The index of each wanted id, or -1."""
    order = np.argsort(ids, kind="stable")
    found = order[np.searchsorted(ids[order], wanted, side="right") - 1]
    return np.where((ids[found] == wanted) & (wanted != NO_ID), found, -1)


class OsmFile:
    def __init__(self, text: bytes) -> None:
        """`text` is UTF-8."""
        self.table = table = XmlTable(text)
        primitives = {name: table.elements(name) for name in ("node", "way", "relation")}
        self._id, action = table.attribute("id"), table.attribute("action")
        self._key, self._value = table.attribute("k"), table.attribute("v")
        self.reference = table.attribute("ref")
        self._tags = table.elements("tag")
        opened = np.zeros(len(table.element_at), dtype=int)
        for found in primitives.values():
            opened[found] = found
        self._parent = np.maximum.accumulate(opened)
        # The nodes, ways and relations that JOSM has not marked as deleted.
        self.live = {
            name: found[~table.equals(action[found], "delete")]
            for name, found in primitives.items()
        }

    def degrees(self) -> Floats:
        """(nodes, 2) latitude and longitude."""
        table, nodes = self.table, self.live["node"]
        return np.column_stack([table.floats(table.attribute(k)[nodes]) for k in ("lat", "lon")])

    def ids(self, elements: Ints) -> Ints:
        return self.table.ids(self._id[elements])

    def children(self, name: str, parents: Ints) -> tuple[Ints, Ints]:
        """The elements of this name inside these parents, and each one's index in `parents`."""
        return self._inside(self.table.elements(name), parents)

    def _inside(self, elements: Ints, parents: Ints) -> tuple[Ints, Ints]:
        if not len(parents):
            return parents, parents
        elements = elements[
            slice(*np.searchsorted(self._parent[elements], [parents[0], parents[-1] + 1]))
        ]
        index = np.full(len(self._parent), -1)
        index[parents] = np.arange(len(parents))
        owner = index[self._parent[elements]]
        return elements[owner >= 0], owner[owner >= 0]

    def numbers(self, parents: Ints, key: str) -> Floats:
        """The value of one tag of each parent."""
        tags, owner = self._inside(self._tags, parents)
        has_key = self.table.equals(self._key[tags], key)
        values = np.full(len(parents), np.nan)
        values[owner[has_key]] = self.table.floats(self._value[tags[has_key]])
        return values

    def tags(self, parents: Ints) -> list[Tags]:
        """Each parent's tags. Parents whose tags read the same share one dictionary."""
        table = self.table
        tags, owner = self._inside(self._tags, parents)
        bounds = np.searchsorted(owner, np.arange(len(parents) + 1))
        tagged = np.flatnonzero(np.diff(bounds))
        starts = table.element_at[tags[bounds[tagged]]].tolist()
        ends = table.element_at[tags[bounds[tagged + 1] - 1] + 1].tolist()
        known: dict[bytes, Tags] = {}
        result: list[Tags] = [{}] * len(parents)
        for parent, start, end in zip(tagged.tolist(), starts, ends, strict=True):
            text = table.text[start:end]
            if text not in known:
                known[text] = {
                    table.string(self._key[tag]): table.string(self._value[tag])
                    for tag in tags[bounds[parent] : bounds[parent + 1]].tolist()
                }
            result[parent] = known[text]
        return result

    def relations(self, elements: Ints) -> list[Relation]:
        table = self.table
        members, owner = self.children("member", elements)
        roles = table.keywords(table.attribute("role")[members])
        references = table.ids(self.reference[members]).tolist()
        by_role: list[dict[str, list[int]]] = [{} for _ in range(len(elements))]
        for relation, role, reference in zip(owner.tolist(), roles, references, strict=True):
            by_role[relation].setdefault(role, []).append(reference)
        return list(map(Relation, self.ids(elements).tolist(), self.tags(elements), by_role))

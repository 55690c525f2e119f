"""Lanelet2's OSM XML."""

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints
from reasonable_motion_ros.core.errors import MapError
from reasonable_motion_ros.maps.readers.limits import MAX_COORDINATE_M
from reasonable_motion_ros.maps.readers.primitives import Primitives, Relation, Tags
from reasonable_motion_ros.maps.readers.projection import Projection, place
from reasonable_motion_ros.maps.readers.xml_table import NO_ID, XmlTable
from reasonable_motion_ros.maps.road_map import Note


def read_osm(text: bytes, projection: Projection | None) -> Primitives:
    osm = _Osm(XmlTable(text))
    table = osm.table
    nodes, ways, relations = osm.live("node"), osm.live("way"), osm.live("relation")

    xyz, described = place(
        degrees=np.column_stack([table.floats(table.attribute(k)[nodes]) for k in ("lat", "lon")]),
        local_xy=lambda n: np.column_stack([osm.numbers(nodes[:n], f"local_{k}") for k in "xy"]),
        height_m=np.nan_to_num(osm.numbers(nodes, "ele"), posinf=0.0, neginf=0.0),
        projection=projection,
    )
    xyz = np.concatenate([xyz, np.full((1, 3), np.nan)])
    xyz[(np.abs(xyz) > MAX_COORDINATE_M).any(axis=1)] = np.nan

    references, way = osm.children("nd", ways)
    lanelets, rules, skipped = [], [], []
    seen: set[int] = set()
    for relation in osm.relations(relations):
        kind = relation.tags.get("type")
        if relation.id in seen:
            skipped.append(Note(relation.id, "another relation has the same id"))
        elif relation.id == NO_ID:
            skipped.append(Note(0, "a relation has no 64-bit id"))
        elif kind == "lanelet":
            lanelets.append(relation)
        elif kind == "regulatory_element":
            rules.append(relation)
        else:
            skipped.append(Note(relation.id, f"a relation of type {kind} is not a lane"))
        seen.add(relation.id)
    return Primitives(
        xyz=xyz,
        line_ids=osm.ids(ways).tolist(),
        line_tags=osm.tags(ways),
        line_points=_find(osm.ids(nodes), table.ids(osm.reference[references])),
        line_counts=np.bincount(way, minlength=len(ways)),
        lanelets=lanelets,
        rules=rules,
        projection=described,
        skipped=skipped,
    )


def _find(ids: Ints, wanted: Ints) -> Ints:
    """The index of each wanted id, or -1."""
    order = np.argsort(ids, kind="stable")
    found = order[np.searchsorted(ids[order], wanted, side="right") - 1]
    return np.where((ids[found] == wanted) & (wanted != NO_ID), found, -1)


class _Osm:
    def __init__(self, table: XmlTable) -> None:
        self.table = table
        self._primitives = {name: table.elements(name) for name in ("node", "way", "relation")}
        if not all(len(found) for found in self._primitives.values()):
            raise MapError("it has no lanes")
        self._id, self._action = table.attribute("id"), table.attribute("action")
        self._key, self._value = table.attribute("k"), table.attribute("v")
        self.reference = table.attribute("ref")
        self._tags = table.elements("tag")
        opened = np.zeros(len(table.element_at), dtype=int)
        for found in self._primitives.values():
            opened[found] = found
        self._parent = np.maximum.accumulate(opened)

    def live(self, name: str) -> Ints:
        """The nodes, ways or relations that JOSM has not marked as deleted."""
        found = self._primitives[name]
        found = found[~self.table.equals(self._action[found], "delete")]
        if not len(found):
            raise MapError(f"every {name} in it is marked as deleted")
        return found

    def ids(self, elements: Ints) -> Ints:
        return self.table.ids(self._id[elements])

    def children(self, name: str, parents: Ints) -> tuple[Ints, Ints]:
        """The elements of this name inside these parents, and each one's index in `parents`."""
        return self._inside(self.table.elements(name), parents)

    def _inside(self, elements: Ints, parents: Ints) -> tuple[Ints, Ints]:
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

"""Write a Lanelet2 map in metres. Lanes that meet share their points and bounds."""

from itertools import count
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from reasonable_motion_ros.core.arrays import Floats

Pose = tuple[float, float, float]  # x, y, heading


def curve(start: Pose, end: Pose, reach: float = 0.39) -> Floats:
    """Poses (n, 3) along a cubic from one pose to another; a straight line needs only two."""
    first, last = np.array(start[:2]), np.array(end[:2])
    leaving, arriving = (np.array([np.cos(pose[2]), np.sin(pose[2])]) for pose in (start, end))
    chord_m = np.linalg.norm(last - first)
    is_straight = np.allclose([leaving, arriving], (last - first) / chord_m)
    second, third = first + reach * chord_m * leaving, last - reach * chord_m * arriving
    t = np.linspace(0, 1, 2 if is_straight else 13)[:, None]
    s = 1 - t
    points = s**3 * first + 3 * s * t * (s * second + t * third) + t**3 * last
    tangents = s**2 * (second - first) + 2 * s * t * (third - second) + t**2 * (last - third)
    return np.column_stack([points, np.arctan2(tangents[:, 1], tangents[:, 0])])


def beside(poses: Floats, left_m: float) -> Floats:
    return poses[:, :2] + left_m * np.column_stack([-np.sin(poses[:, 2]), np.cos(poses[:, 2])])


class OsmWriter:
    def __init__(self) -> None:
        self._elements: dict[int, Element] = {}
        self._ids = count(1)
        self._known: dict[tuple, int] = {}  # points by position, and lines by their points

    def line(self, points: Floats, paint: str) -> int:
        """`paint` is `solid` or `dashed`, or else the line's type, such as `virtual`."""
        nodes = tuple(self._point(x, y) for x, y in points.round(3) + 0.0)
        key = ("line", *min(nodes, nodes[::-1]))
        if key not in self._known:
            is_paint = paint in ("solid", "dashed")
            tags = {"type": "line_thin", "subtype": paint} if is_paint else {"type": paint}
            way = self._known[key] = self._add("way", tags)
            self._elements[way][:0] = [Element("nd", ref=str(node)) for node in nodes]
        return self._known[key]

    def lanelet(self, poses: Floats, width_m: float, left: str, right: str, **tags: str) -> int:
        lanelet = self._add("relation", {"type": "lanelet", "location": "urban", **tags})
        self._member(lanelet, "left", self.line(beside(poses, width_m / 2), left))
        self._member(lanelet, "right", self.line(beside(poses, -width_m / 2), right))
        return lanelet

    def rule(self, subtype: str, lanelets: list[int], members: dict[str, list[int]]) -> int:
        rule = self._add("relation", {"type": "regulatory_element", "subtype": subtype})
        for role, ids in members.items():
            for member in ids:
                self._member(rule, role, member)
        for lanelet in lanelets:
            self._member(lanelet, "regulatory_element", rule)
        return rule

    def text(self) -> str:
        root = Element("osm", version="0.6", generator="reasonable_motion_ros (synthetic)")
        for tag in ("node", "way", "relation"):
            root.extend([element for element in self._elements.values() if element.tag == tag])
        return tostring(root, encoding="unicode")

    def _point(self, x: float, y: float) -> int:
        if (x, y) not in self._known:
            point = self._known[x, y] = self._add("node", {"local_x": str(x), "local_y": str(y)})
            self._elements[point].attrib.update(lat="", lon="")
        return self._known[x, y]

    def _add(self, tag: str, tags: dict[str, str]) -> int:
        element_id = next(self._ids)
        self._elements[element_id] = element = Element(tag, id=str(element_id))
        for key, value in tags.items():
            SubElement(element, "tag", k=key, v=value)
        return element_id

    def _member(self, relation: int, role: str, member: int) -> None:
        kind = self._elements[member].tag
        SubElement(self._elements[relation], "member", type=kind, ref=str(member), role=role)

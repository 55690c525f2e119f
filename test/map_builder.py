"""Write small Lanelet2 maps for tests.

builder = MapBuilder()
first = builder.straight((0, 0), (20, 0))
builder.straight((20, 0), (40, 0), speed_limit="30")
builder.rule("traffic_light", on=[first], ref_line=[builder.way([(19, -2), (19, 2)])])
graph = builder.load()

Points at the same place are one point, and equal ways are one way, so lanes that meet are linked.
"""

from itertools import count
from xml.sax.saxutils import quoteattr

import numpy as np

from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.load import read_map_bytes


def arc(centre, radius_m, from_deg, to_deg, points=19):
    angles = np.radians(np.linspace(from_deg, to_deg, points))
    return (np.array(centre) + radius_m * np.c_[np.cos(angles), np.sin(angles)]).tolist()


class MapBuilder:
    """Positions go into local_x and local_y, or through `to_lat_lon(x, y)` into lat and lon."""

    def __init__(self, first_id=1, to_lat_lon=None):
        self._ids = count(first_id)
        self._to_lat_lon = to_lat_lon
        self._known = {}
        self.points, self.ways, self.relations = {}, {}, {}

    def _once(self, key, store, value):
        if key not in self._known:
            self._known[key] = next(self._ids)
            store[self._known[key]] = value
        return self._known[key]

    def unshare(self):
        """What is added from now on shares no point with what is there."""
        self._known.clear()

    def point(self, x, y, z=0.0):
        place = tuple(round(float(value), 4) + 0.0 for value in (x, y, z))
        return self._once(("point", place), self.points, place)

    def way(self, points, **tags):
        ids = tuple(self.point(*point) for point in points)
        way = self._once(("way", ids), self.ways, (ids, {}))
        self.ways[way][1].update(tags)
        return way

    def relation(self, members, **tags):
        """`members` maps each role to a list of ids."""
        own_id = next(self._ids)
        self.relations[own_id] = members, tags
        return own_id

    def lanelet(self, left, right, centerline=None, **tags):
        """Each line is a way's id or a list of points."""
        lines = {"left": left, "right": right, "centerline": centerline}
        members = {
            role: [line if isinstance(line, int) else self.way(line)]
            for role, line in lines.items()
            if line is not None
        }
        return self.relation(members, **{"type": "lanelet", "subtype": "road", **tags})

    def straight(self, start, end, width_m=3.5, **tags):
        centre = np.array([start, end], dtype=float)
        x, y = (centre[1] - centre[0])[:2]
        to_left = np.array([-y, x, 0.0])[: len(start)] * width_m / 2 / np.hypot(x, y)
        return self.lanelet(centre + to_left, centre - to_left, **tags)

    def rule(self, subtype, on=(), tags=None, **members):
        """A regulatory element, which the lanelets in `on` refer to."""
        members = {role.rstrip("_"): ids for role, ids in members.items()}  # yield_
        rule = self.relation(members, type="regulatory_element", subtype=subtype, **(tags or {}))
        for lanelet in on:
            self.relations[lanelet][0].setdefault("regulatory_element", []).append(rule)
        return rule

    def xml(self):
        lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']

        def add(name, attributes, children, tags):
            children += [f"<tag k={quoteattr(k)} v={quoteattr(str(v))}/>" for k, v in tags.items()]
            lines.extend([f"<{name} {attributes}>", *("  " + c for c in children), f"</{name}>"])

        for own_id, (x, y, z) in self.points.items():
            lat, lon = self._to_lat_lon(x, y) if self._to_lat_lon else ("", "")
            local = {} if self._to_lat_lon else {"local_x": x, "local_y": y}
            add("node", f'id="{own_id}" lat="{lat}" lon="{lon}"', [], {**local, "ele": z})
        for own_id, (points, tags) in self.ways.items():
            add("way", f'id="{own_id}"', [f'<nd ref="{point}"/>' for point in points], tags)
        for own_id, (members, tags) in self.relations.items():
            children = [
                f'<member type="{"relation" if ref in self.relations else "way"}" ref="{ref}"'
                f' role="{role}"/>'
                for role, ids in members.items()
                for ref in ids
            ]
            add("relation", f'id="{own_id}"', children, tags)
        return "\n".join([*lines, "</osm>", ""])

    def write(self, path):
        path.write_text(self.xml(), encoding="utf-8")
        return path

    def read(self):
        return read_map_bytes(self.xml().encode(), "built.osm")

    def load(self):
        return Graph(self.read())


def id_pairs(road_map, edges):
    """Successors or neighbours, as a set of pairs of the map's own ids."""
    return {(road_map.lanes[one].id, road_map.lanes[other].id) for one, other in edges}


def lane_with(road_map, own_id):
    return next(lane for lane in road_map.lanes if lane.id == own_id)


def assert_same_map(one, other, tolerance_m=1e-6):
    def facts(road_map):
        lanes = [
            (n.id, n.kind, n.users, n.left_marking, n.right_marking, n.speed_limit_mps, n.turn)
            for n in road_map.lanes
        ]
        controls = [(c.id, c.kind, c.lane, c.priority_lanes) for c in road_map.controls]
        return lanes, road_map.successors, road_map.neighbours, controls

    def lines(road_map):
        shapes = [line for n in road_map.lanes for line in (n.left, n.centre, n.right)]
        shapes += road_map.barriers
        return np.concatenate(shapes + [c.line for c in road_map.controls if c.line is not None])

    assert facts(one) == facts(other)
    np.testing.assert_allclose(lines(one), lines(other), rtol=0, atol=tolerance_m)

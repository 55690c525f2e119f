"""Argoverse 2 maps and Nav2 route graphs."""

import json

import numpy as np
import pytest
import shapely
from map_builder import id_pairs, lane_with
from shared_data import shared, shared_files

from reasonable_motion_ros import MapError
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.load import read_map, read_map_bytes
from reasonable_motion_ros.maps.road_map import LaneKind, Marking


def read(document, encoding="utf-8"):
    return read_map_bytes(json.dumps(document).encode(encoding), "map.json")


def line(*points):
    return [{"x": x, "y": y, "z": 2.0} for x, y in points]


def segment(own_id, from_x, to_x, y, **fields):
    side = 2 * np.sign(to_x - from_x).item()
    return {
        "id": own_id,
        "lane_type": "VEHICLE",
        "is_intersection": False,
        "left_lane_boundary": line((from_x, y + side), (to_x, y + side)),
        "right_lane_boundary": line((from_x, y - side), (to_x, y - side)),
        **fields,
    }


def argoverse():
    marks = {"left_lane_mark_type": "DASH_SOLID_YELLOW", "right_lane_mark_type": "SOLID_WHITE"}
    segments = [
        segment(1, 0, 20, 0, successors=[2, 99], left_neighbor_id=3, right_neighbor_id=4, **marks),
        segment(2, 20, 30, 0, is_intersection=True),
        segment(3, 20, 0, 4, left_neighbor_id=1),
        segment(4, 0, 20, -4, lane_type="BIKE", predecessors=[5]),
        segment(5, -9, 0, -4, lane_type="BUS"),
        segment(6, 0, 9, 9, left_lane_boundary=[]),
    ]
    crossing = {"id": 7, "edge1": line((23, -6), (23, 6)), "edge2": line((20, 6), (20, -6))}
    return {"lane_segments": {s["id"]: s for s in segments}, "pedestrian_crossings": {7: crossing}}


def test_an_argoverse_map():
    road_map = read(argoverse())
    kinds = "road road road bicycle bus crosswalk crosswalk"
    assert [lane.kind.value for lane in road_map.lanes] == kinds.split()
    assert [lane.in_junction for lane in road_map.lanes[:3]] == [False, True, False]
    assert id_pairs(road_map, road_map.successors) == {(1, 2), (5, 4)}
    assert id_pairs(road_map, road_map.neighbours) == {(4, 1)}
    first, crosswalk = road_map.lanes[0], lane_with(road_map, 7)
    assert (first.left_marking, first.right_marking) == (Marking.TRANSITIONAL, Marking.SOLID)
    assert first.centre.tolist() == [[0, 0, 2], [20, 0, 2]]
    assert crosswalk.left[:, :2].tolist() == [[20, -6], [20, 6]]
    assert [note.id for note in road_map.skipped] == [6]


@pytest.mark.parametrize("path", shared_files("argoverse2/*/*.json"))
def test_real_argoverse_centres_agree_with_the_data_sets_own(path):
    road_map = read_map(path)
    assert not road_map.skipped
    gaps_m = []
    for item in json.loads(path.read_text())["lane_segments"].values():
        given = shapely.points([(point["x"], point["y"]) for point in item["centerline"]])
        ours = shapely.linestrings(lane_with(road_map, item["id"]).centre[:, :2])
        gaps_m.append(shapely.distance(ours, given).max())
    assert np.median(gaps_m) < 0.15
    assert max(gaps_m) < 1.0


def node(own_id, x, y, **properties):
    geometry = {"type": "Point", "coordinates": [x, y]}
    return {"properties": {"id": own_id, **properties}, "geometry": geometry}


def edge(own_id, start, end, **properties):
    ends = {"id": own_id, "startid": start, "endid": end}
    return {"properties": ends | properties, "geometry": {"type": "MultiLineString"}}


def route_graph():
    door = {"open": {"type": "open_door", "metadata": {"door_id": 54}}}
    metadata = {"abs_speed_limit": 0.4, "speed_limit": 60, "penalty": 2, "aisle": {"wet": True}}
    features = [
        edge(10, 0, 1, metadata=metadata),
        edge(11, 1, 0),
        edge(12.0, "1", 2, operations=door),
        edge(13, 2, 9),
        edge(14, 2, 2),
        node(0, 0, 0),
        node(1, 5, 0),
        node(2, 5, 4, metadata={"region": "kitchen"}),
    ]
    return {"type": "FeatureCollection", "features": features}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_route_graph(encoding):
    road_map = read(route_graph(), encoding)
    assert id_pairs(road_map, road_map.successors) == {(10, 11), (10, 12), (11, 10)}
    assert [note.id for note in road_map.skipped] == [13, 14]
    aisle, back, kitchen = road_map.lanes
    assert (aisle.kind, aisle.users) == (LaneKind.CORRIDOR, {"robot", "pedestrian"})
    assert aisle.left[:, :2].tolist() == [[0, 1], [5, 1]]
    assert (aisle.speed_limit_mps, back.speed_limit_mps) == (0.4, None)
    assert aisle.tags.items() >= {("speed_fraction", "0.6"), ("penalty", "2"), ("aisle.wet", "yes")}
    assert kitchen.tags == {"region": "kitchen", "door": "54", "start_node": "1", "end_node": "2"}


def test_the_sample_graph_of_nav2():
    tags = [lane.tags for lane in read_map(shared("route_graphs/sample_graph.geojson")).lanes]
    assert {t["region"] for t in tags if t["end_node"] == "0"} == {"living_room"}
    assert [(t["door"], t["speed_fraction"]) for t in tags if "door" in t] == [("54", "0.85")]


@pytest.mark.parametrize("path", shared_files("route_graphs/*.geojson"))
def test_every_edge_of_a_real_route_graph_is_a_lane_or_listed(path):
    road_map = read_map(path)
    assert len(road_map.lanes) + len(road_map.skipped) == path.read_text().count('"startid"')
    assert len(road_map.skipped) <= 1


def slots(value):
    keys = value if isinstance(value, dict) else range(len(value) * isinstance(value, list))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


@pytest.mark.parametrize("make", [argoverse, route_graph])
def test_any_value_of_the_wrong_type_gives_a_sound_map_or_a_map_error(make):
    document, random, loaded = make(), np.random.default_rng(3), 0
    odd = [None, "x", [], [[]], {}, 1e300, 10**400, float("nan"), True, 0]
    for holder, key in list(slots(document)):
        kept, holder[key] = holder[key], odd[random.integers(len(odd))]
        try:
            road_map = read(document)
            loaded += len(Graph(road_map)) > 0
            assert all(np.isfinite([n.left, n.centre, n.right]).all() for n in road_map.lanes)
        except MapError:
            pass
        holder[key] = kept
    assert loaded > 50

"""Our reader against Lanelet2's loader, routing graph and binary writer."""

import re
import struct

import lanelet2
import numpy as np
import pytest
import shapely
from lanelet2.core import Lanelet, LineString3d, Point3d, RightOfWay, getId
from lanelet2.io import Origin
from lanelet2.projection import UtmProjector
from map_builder import MapBuilder, arc, assert_same_map, id_pairs
from shared_data import shared, shared_files

from reasonable_motion_ros import MapError
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.load import read_map, read_map_bytes
from reasonable_motion_ros.maps.road_map import LaneKind, Marking

AT_ZERO = UtmProjector(Origin(0, 0))
CROSSABLE = (Marking.DASHED, Marking.TRANSITIONAL)


def to_lat_lon(x, y):
    point = AT_ZERO.reverse(lanelet2.core.BasicPoint3d(x, y, 0))
    return point.lat, point.lon


def their_map(path):
    """With MGRS coordinates, or UTM about (0, 0) for a map that lies there."""
    lat, lon = map(float, re.search(r"lat=.([^'\"]+). lon=.([^'\"]+)", path.read_text()).groups())
    if abs(lat) < 1:
        return lanelet2.io.loadRobust(str(path), AT_ZERO)[0], np.inf
    return lanelet2.io.loadRobust(str(path), UtmProjector(Origin(lat, lon), False, False))[0], 1e5


@pytest.mark.parametrize("path", shared_files("**/*.osm"))
def test_real_maps_read_as_in_lanelet2(path):
    ours = read_map(path, bridge_gaps=False)
    for lane in ours.lanes:
        outline = shapely.polygons(np.concatenate([lane.left, lane.right[::-1]])[:, :2])
        assert shapely.distance(outline, shapely.points(lane.centre[:, :2])).max() < 0.01
    if path.name == "2km_test.osm":  # has no lat and lon, so Lanelet2 puts it all in one spot
        assert (len(ours.lanes), len(ours.successors), len(ours.neighbours)) == (160, 158, 80)
        return

    theirs, square_m = their_map(path)
    lanes = {lane.id: lane for lane in reversed(ours.lanes)}
    for lanelet in theirs.laneletLayer:
        if dict(lanelet.attributes).get("subtype") == "rail":
            continue
        lane = lanes[lanelet.id]
        for bound, line in ((lanelet.leftBound, lane.left), (lanelet.rightBound, lane.right)):
            start = np.fmod([bound[0].x, bound[0].y, bound[0].z], square_m)
            assert line[0] == pytest.approx(start, abs=0.01), lanelet.id

    rules = lanelet2.traffic_rules.create("de", "vehicle")
    routing = lanelet2.routing.RoutingGraph(theirs, rules)
    driven = [n for n in theirs.laneletLayer if rules.canPass(n)]
    ids = {n.id for n in driven if lanes[n.id].kind is LaneKind.ROAD}
    driven += [n.invert() for n in driven if rules.canPass(n.invert())]

    def among(pairs):
        return {pair for pair in pairs if ids.issuperset(pair)}

    def their_pairs(*relations):
        return among((n.id, m.id) for n in driven for of in relations if (m := of(n)) is not None)

    following = among((n.id, m.id) for n in driven for m in routing.following(n))
    assert among(id_pairs(ours, ours.successors)) == following
    # We also pair lanes across two lines that coincide, which Lanelet2 does not.
    beside = their_pairs(routing.left, routing.adjacentLeft)
    assert id_pairs(ours, ours.neighbours) >= beside
    to_left = [(a, b) for a, b in ours.neighbours if ours.lanes[a].left_marking in CROSSABLE]
    to_right = [(a, b) for a, b in ours.neighbours if ours.lanes[b].right_marking in CROSSABLE]
    assert id_pairs(ours, to_left) & beside == their_pairs(routing.left)
    assert id_pairs(ours, to_right) & beside == {(b, a) for a, b in their_pairs(routing.right)}


@pytest.mark.parametrize("path", shared_files("maps/**/*.bin"))
def test_an_autoware_archive_equals_the_osm_beside_it(path):
    from_topic = read_map_bytes(path.read_bytes(), "/map/vector_map")
    assert from_topic.controls
    assert_same_map(from_topic, read_map(path.with_suffix(".osm")), tolerance_m=1e-3)


def test_an_archive_with_areas_equals_its_osm(tmp_path):
    path = shared("maps/lanelet2_example/mapping_example.osm")
    projector = UtmProjector(Origin(49, 8.4))
    lanelet2.io.write(str(tmp_path / "map.bin"), lanelet2.io.load(str(path), projector), projector)
    assert_same_map(read_map(tmp_path / "map.bin"), read_map(path, (49, 8.4)), tolerance_m=1e-3)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A map with every kind of primitive, as we read its OSM and as Lanelet2 archives it."""

    builder, folder = MapBuilder(to_lat_lon=to_lat_lon), tmp_path_factory.mktemp("small")
    first = builder.straight((-20.5, 0), (0, 0), speed_limit="30")
    turn = builder.lanelet(*(arc((0, 8), radius_m, -90, 0, 4) for radius_m in (6.25, 9.75)))
    builder.straight((0, 0), (20.5, 0), centerline=[(0, 0), (10, 0.5), (20.5, 0)])
    builder.straight((-5, -4), (-5, 4), subtype="crosswalk")
    line = builder.way([(-8, -2), (-8, 2)], type="stop_line")
    light = builder.way([(0, 5), (1, 5)], type="traffic_light")
    builder.rule("traffic_light", [first], ref_line=[line], refers=[light])
    builder.rule("right_of_way", [first, turn], yield_=[turn], right_of_way=[first])
    builder.way([(-20, -6), (0, -6), (9, -9)], type="fence")
    builder.way([(0, 20), (5, 20), (5, 25)], area="yes", type="wall")
    outer = [builder.way(p) for p in ([(0, 30), (5, 35), (5, 30)], [(5, 30), (0, 30)])]
    builder.relation({"outer": outer}, type="multipolygon", subtype="parking")
    theirs = lanelet2.io.load(str(builder.write(folder / "map.osm")), AT_ZERO)
    lanelet2.io.write(str(folder / "map.bin"), theirs, AT_ZERO)
    return builder.read(), (folder / "map.bin").read_bytes()


def test_a_centerline_that_autoware_turns_into_waypoints_gives_the_same_map(tmp_path):
    builder = MapBuilder(to_lat_lon=to_lat_lon)
    builder.straight((0, 0), (20.5, 0), centerline=[(0, 0), (10, 0.8), (20.5, 0)])
    theirs = lanelet2.io.load(str(builder.write(tmp_path / "map.osm")), AT_ZERO)
    (lanelet,) = theirs.laneletLayer
    lanelet.attributes["waypoints"] = str(lanelet.centerline.id)
    lanelet.centerline = LineString3d(getId(), [Point3d(getId(), x, 0, 0) for x in (0, 10, 20.5)])
    lanelet2.io.write(str(tmp_path / "map.bin"), theirs, AT_ZERO)

    archived = read_map(tmp_path / "map.bin")
    assert archived.lanes[0].centre[:, 1].max() > 0.7
    assert archived.lanes[0].tags == builder.read().lanes[0].tags
    assert_same_map(archived, builder.read(), 1e-3)


def with_version(data, version):
    return data[:30] + struct.pack("<H", version) + data[32:]


@pytest.mark.parametrize("version", [17, 18, 19, 20])
def test_an_archive_that_lanelet2_writes_equals_its_osm(small, version):
    road_map, data = small
    assert_same_map(read_map_bytes(with_version(data, version), "topic"), road_map, 1e-3)


@pytest.mark.parametrize("version", [16, 21])
def test_another_archive_version_is_refused_with_the_way_out(small, version):
    with pytest.raises(MapError, match=f"^topic: .*version {version},.*map_path"):
        read_map_bytes(with_version(small[1], version), "topic")


def test_a_truncated_archive_is_an_error(small):
    for size in range(1, len(small[1]), 7):
        with pytest.raises(MapError):
            read_map_bytes(small[1][:size], "topic")


def test_a_mutated_archive_gives_a_sound_map_or_an_error(small):
    random, refused = np.random.default_rng(2), 0
    for _ in range(800):
        data = bytearray(small[1])
        at, size = random.integers(len(data)), random.choice([1, 1, 2, 8])
        data[at : at + size] = [random.bytes(size), b"\xff" * size, bytes(size), b""][at % 4]
        try:
            road_map = read_map_bytes(data, "topic")
        except MapError:
            refused += 1
            continue
        assert len(Graph(road_map))
        assert all(np.isfinite([n.left, n.centre, n.right]).all() for n in road_map.lanes)
    assert 300 < refused < 750


def test_rules_may_nest_deeper_than_python_recurses(tmp_path):
    def line(y):
        return LineString3d(getId(), [Point3d(getId(), x, y, 0) for x in (0, 10)])

    lanes = [Lanelet(getId(), line(5 * n + 3), line(5 * n)) for n in range(1200)]
    for lane, other in zip(lanes, lanes[1:] + lanes[:1], strict=True):
        lane.addRegulatoryElement(
            RightOfWay(getId(), lanelet2.core.AttributeMap(), [lane], [other])
        )
    theirs = lanelet2.core.createMapFromLanelets(lanes)
    lanelet2.io.write(str(tmp_path / "map.bin"), theirs, AT_ZERO)
    assert len(read_map(tmp_path / "map.bin").controls) == 1200

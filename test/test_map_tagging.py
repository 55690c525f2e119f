"""Lanelet2's tags for who may go where, and Autoware's crosswalks."""

import numpy as np
import pytest
from map_builder import MapBuilder, arc, id_pairs

from reasonable_motion_ros import Predictor, Track
from reasonable_motion_ros.maps.road_map import ControlKind, LaneKind

NAMES = {motor: {"vehicle", motor} for motor in ("car", "truck", "bus", "motorcycle")}
NAMES |= {"bicycle": {"bicycle"}, "pedestrian": {"pedestrian"}}


def admitted(lane):
    return {kind for kind, names in NAMES.items() if lane.admitted(frozenset(names))}


def street(**tags):
    """Three lanes in a row, of which the middle one has these tags."""
    builder = MapBuilder()
    ids = [builder.straight((x, 0), (x + 20, 0), **({} if x else tags)) for x in (-20, 0, 20)]
    return builder, ids


@pytest.mark.parametrize(
    ("stated", "kind", "users"),
    [
        ({"vehicle:truck": "yes"}, "road", "truck"),
        ({"vehicle:truck": "no"}, "road", "car bus motorcycle bicycle"),
        ({"vehicle:motorcycle": "yes"}, "road", "motorcycle"),
        ({"vehicle": "yes", "vehicle:motorcycle": "no"}, "road", "car truck bus bicycle"),
        ({"vehicle:car": "yes", "vehicle:truck": "yes"}, "road", "car truck"),
        ({"vehicle:car:electric": "yes"}, "road", "car"),
        ({"vehicle:bus": "no"}, "road", "car truck motorcycle bicycle"),
        ({"vehicle:taxi": "yes"}, "bus", ""),
        (
            {"vehicle:taxi": "yes", "vehicle:bus": "yes", "pedestrian": "yes"},
            "bus",
            "bus pedestrian",
        ),
        ({"vehicle:emergency": "yes"}, "shoulder", ""),
    ],
)
def test_participants(stated, kind, users):
    builder, ids = street(**{f"participant:{name}": value for name, value in stated.items()})
    graph = builder.load()
    lane = graph.map.lanes[1]
    assert (lane.kind.value, admitted(lane)) == (kind, set(users.split()))
    assert id_pairs(graph.map, graph.map.successors) == {(ids[0], ids[1]), (ids[1], ids[2])}
    assert graph.open_to(frozenset(NAMES["truck"])).tolist() == [True, "truck" in users, True]


def test_an_exit_is_a_road_that_people_use_too():
    road_map = street(subtype="exit")[0].read()
    assert (road_map.lanes[1].kind, admitted(road_map.lanes[1])) == (LaneKind.ROAD, set(NAMES))
    assert len(road_map.lanes) == 3 and not road_map.warnings


@pytest.mark.parametrize(
    ("tags", "returning"),
    [
        ({"one_way:bicycle": "no"}, "bicycle"),
        ({"one_way": "yes", "one_way:bicycle": "no"}, "bicycle"),
        ({"one_way": "no", "one_way:vehicle": "yes"}, "bicycle"),
        (
            {"one_way": "no", "one_way:vehicle": "yes", "subtype": "play_street"},
            "bicycle pedestrian",
        ),
        ({"one_way:vehicle:bus": "no"}, "bus"),
        ({"one_way:bicycle": "no", "subtype": "highway"}, None),
        ({"one_way:pedestrian": "no", "subtype": "play_street"}, None),
    ],
)
def test_a_one_way_street_with_exceptions(tags, returning):
    along, *against = street(**tags)[0].read().lanes[1::2]
    assert [admitted(lane) for lane in against] == ([set(returning.split())] if returning else [])
    assert "car" in admitted(along) and not along.centre[:, 1].any()


def top_mode(graph, *tracks):
    """Of the first track, after all have held their velocity for a second."""
    predictor = Predictor(graph)
    for time_s in np.linspace(-1, 0, 11):
        now = [
            Track(str(n), kind, x + vx * time_s, y + vy * time_s, np.arctan2(vy, vx), vx, vy)
            for n, (kind, x, y, vx, vy) in enumerate(tracks)
        ]
        predictor.observe(now, 10 + time_s)
    mode = predictor.predict(["0"])[0].modes[0]
    predictor.close()
    return mode


@pytest.mark.parametrize("kind", ["truck", "motorcycle"])
@pytest.mark.parametrize("may", ["yes", "no"])
def test_a_class_of_vehicle_keeps_to_the_lanes_that_are_open_to_it(kind, may):
    builder, ids = street(**{f"participant:vehicle:{kind}": may})
    graph = builder.load()
    for driver, enters in ((kind, may == "yes"), ("car", may == "no")):
        assert (ids[1] in top_mode(graph, (driver, -15, 0, 6, 0)).node_ids) is enters


def test_a_cyclist_follows_a_contraflow_and_a_car_does_not():
    builder = MapBuilder()
    ids = [builder.straight((x, 0), (x + 40, 0), **{"one_way:bicycle": "no"}) for x in (-40, 0)]
    graph = builder.load()
    assert top_mode(graph, ("bicycle", 10, 0.9, -5, 0)).node_ids == (ids[1], ids[0])
    assert not graph.open_to(frozenset({"vehicle"}))[np.cos(graph.heading_rad) < 0].any()


@pytest.mark.parametrize(("dynamic", "limit_mps"), [("yes", None), ("no", 10.0)])
def test_a_dynamic_rule_is_ignored_and_listed(dynamic, limit_mps):
    builder, ids = street()
    rules = [
        builder.rule(subtype, ids[:1], {"sign_type": sign, "dynamic": dynamic})
        for subtype, sign in (("speed_limit", "36kmh"), ("traffic_sign", "stop_sign"))
    ]
    road_map = builder.read()
    assert road_map.lanes[0].speed_limit_mps == pytest.approx(limit_mps)
    assert len(road_map.controls) == (dynamic == "no")
    assert [note.id for note in road_map.skipped] == (rules if dynamic == "yes" else [])


def crossing(line_xs, seam_x=-30.0, referring=(1, 2)):
    """Two lanes east and one west over a crosswalk at x = 0. Each line spans the whole road."""
    builder = MapBuilder()
    ends = ((-90, 0), (seam_x, 0)), ((seam_x, 0), (90, 0)), ((90, 3.5), (-90, 3.5))
    ids = [builder.straight(*pair) for pair in ends]
    crosswalk = builder.straight((0, -3), (0, 6.5), subtype="crosswalk")
    lines = [builder.way([(x, -1.75), (x, 5.25)], type="stop_line") for x in line_xs]
    builder.rule("crosswalk", [ids[n] for n in referring], refers=[crosswalk], ref_line=lines)
    return builder.load()


def stop_places(graph):
    """The x of each stop line as the graph has it, with the direction of its lane."""
    places = set()
    for node, lines in graph.stop_lines.items():
        sign = round(np.cos(graph.heading_rad[node]))
        for line in lines:
            assert line.control.kind is ControlKind.CROSSWALK and not graph.gives_way(node)
            places.add((round(graph.segments.centre[node, 0, 0] + sign * line.station_m, 1), sign))
    return places


@pytest.mark.parametrize("seam_x", [-30.0, -7.0, -6.5, -3.0])
@pytest.mark.parametrize("referring", [(0, 2), (1, 2), ()])
def test_each_direction_gets_the_line_before_the_crosswalk(seam_x, referring):
    assert stop_places(crossing([-7, 6], seam_x, referring)) == {(-7, 1), (6, -1)}


def test_a_line_beyond_the_crosswalk_or_none_holds_nobody():
    assert stop_places(crossing([-7])) == {(-7, 1)}
    graph = crossing([])
    assert not graph.stop_lines and not graph.map.skipped


def test_a_line_at_a_fork_holds_only_the_branch_that_crosses():
    builder = MapBuilder()
    builder.straight((-40, 0), (0, 0))
    builder.straight((0, 0), (40, 0))
    turn = builder.lanelet(*(arc((0, 10), radius_m, -90, 0) for radius_m in (8.25, 11.75)))
    crosswalk = builder.straight((6, 9), (14, 9), subtype="crosswalk")
    line = builder.way([(-0.5, -2), (-0.5, 2)], type="stop_line")
    builder.rule("crosswalk", [turn], refers=[crosswalk], ref_line=[line])
    road_map = builder.read()
    assert [road_map.lanes[control.lane].id for control in road_map.controls] == [turn]


@pytest.mark.parametrize("line_x", [-5.0, -9.0, -10.2, -15.0])
def test_a_car_waits_at_the_line_for_someone_on_the_crosswalk(line_x):
    car, person = ("car", line_x - 12, 0, 4, 0), ("pedestrian", 0, -2.5, 0, 0.8)
    waiting = top_mode(crossing([line_x]), car, person)
    slowest = waiting.speed.argmin()
    assert waiting.speed[slowest] < 1.5
    assert line_x - 5 < waiting.xy[slowest, 0] < line_x
    assert top_mode(crossing([line_x]), car).xy[-1, 0] > line_x + 5

"""Lanes that touch without sharing points are joined where only one reading is possible."""

import numpy as np
import pytest
from map_builder import MapBuilder, arc, id_pairs, lane_with
from shared_data import shared

from reasonable_motion_ros import Predictor, Track, load_map
from reasonable_motion_ros.maps.survey import find_gaps


def broken_street(*starts, **tags):
    """A lane up to (0, 0), and lanes that carry on from these places."""
    builder = MapBuilder()
    ids = [builder.straight((-40, 0, 0), (0, 0, 0), **tags)]
    for x, y, z in starts:
        builder.unshare()
        ids.append(builder.straight((x, y, z), (40, y, z), **tags))
    return builder, ids


def assert_seamless(road_map):
    for before, after in road_map.successors:
        one, other = road_map.lanes[before], road_map.lanes[after]
        assert one.centre[-1] == pytest.approx(other.centre[0], abs=1e-6)


@pytest.mark.parametrize("start", [(0, 0, 0), (0.9, 0, 0), (-0.6, 0, 0), (0.3, 0.4, 0.2)])
def test_a_gap_an_overlap_or_a_step_is_closed(start, tmp_path):
    builder, (first, second) = broken_street(start)
    path = builder.write(tmp_path / "map.osm")
    road_map = load_map(path).map
    assert id_pairs(road_map, road_map.successors) == {(first, second)}
    assert [(gap.from_id, gap.to_id) for gap in road_map.bridged] == [(first, second)]
    assert_seamless(road_map)
    assert lane_with(road_map, first).centre[1].tolist() == pytest.approx([-10, 0, 0])

    as_drawn = load_map(path, bridge_gaps=False).map
    assert (as_drawn.successors, as_drawn.bridged, len(find_gaps(as_drawn))) == ([], [], 1)


def test_both_directions_of_a_two_way_street_are_bridged():
    builder, (first, second) = broken_street((0.3, 0, 0), one_way="no", width_m=7)
    road_map = builder.read()
    assert id_pairs(road_map, road_map.successors) == {(first, second), (second, first)}
    assert_seamless(road_map)


@pytest.mark.parametrize("straight_x", [0.0, 0.2])
def test_every_branch_of_a_fork_is_bridged(straight_x):
    builder = MapBuilder()
    first = builder.straight((-40, 0), (0, 0))
    straight = builder.straight((straight_x, 0), (40, 0))
    turn = builder.lanelet(*(arc((0.2, 10), radius_m, -90, 0) for radius_m in (8.25, 11.75)))
    road_map = builder.read()
    assert id_pairs(road_map, road_map.successors) == {(first, straight), (first, turn)}
    assert_seamless(road_map)


def test_a_short_lane_beyond_the_gap_is_not_jumped_over():
    builder = MapBuilder()
    ids = [builder.straight((a, 0), (b, 0)) for a, b in ((-40, 0), (0.15, 0.65), (0.65, 40))]
    road_map = builder.read()
    assert id_pairs(road_map, road_map.successors) == {(ids[0], ids[1]), (ids[1], ids[2])}
    assert not find_gaps(road_map)


def test_two_possible_matches_are_left_open_and_listed():
    road_map = broken_street((0.2, 0.5, 0), (0.2, -0.5, 0))[0].read()
    assert (road_map.successors, len(find_gaps(road_map))) == ([], 2)


@pytest.mark.parametrize("why", ["far", "above", "narrow", "oncoming", "askew", "walled", "cycles"])
def test_lanes_that_do_not_carry_on_are_not_bridged(why):
    builder, _ = broken_street(subtype="highway")
    start = {"far": (1.2, 0, 0), "above": (0.2, 0, 5)}.get(why, (0.2, 0, 0))
    end = {"oncoming": (-40, 0, 0), "askew": (20, 35, 0)}.get(why, (40, 0, start[2]))
    subtype = "bicycle_lane" if why == "cycles" else "road"
    builder.straight(start, end, 1.0 if why == "narrow" else 3.5, subtype=subtype)
    if why == "walled":
        builder.way([(0.1, -3), (0.1, 3)], type="wall")
    assert not builder.read().successors


def test_cars_stay_on_the_roundabout_of_town03():
    graph = load_map(shared("maps/carla_autoware_mini/Town03.osm"))
    assert (len(graph.map.bridged), find_gaps(graph.map)) == (3, [])
    assert {10447, 2548, 10478, 2555} <= {graph.lane[node].id for node in graph.junctions.ring}
    predictor = Predictor(graph)
    for step in range(-10, 1):
        angle = -0.3 + 0.035 * step
        (x, y), (vx, vy) = (
            19.5 * np.array([np.cos(angle), np.sin(angle)]),
            (-np.sin(angle), np.cos(angle)),
        )
        track = Track("1", "car", x, y, angle + np.pi / 2, 6.8 * vx, 6.8 * vy)
        predictor.observe([track], 10 + step / 10)
    modes = predictor.predict()[0].modes
    predictor.close()
    assert sum(mode.probability * graph.covers(mode.xy).all() for mode in modes) > 0.95

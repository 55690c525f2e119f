import numpy as np
import pytest
from map_builder import MapBuilder
from roads import bend, events, highway, junction, modes_of, moving

from reasonable_motion_ros import Predictor, Track
from reasonable_motion_ros.core.numeric import vector
from reasonable_motion_ros.demo.town import Town
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import Segment
from reasonable_motion_ros.maps.load import read_map_bytes
from reasonable_motion_ros.maps.segments import Segments
from reasonable_motion_ros.routes.line import Line
from reasonable_motion_ros.routes.stitching import average, stitch


def paper(graph, track, **settings):
    return {mode.label: mode for mode in modes_of(graph, track, profile="paper", **settings)}


def test_an_untagged_junction_gives_three_turns_at_constant_speed():
    builder, ids = junction()
    modes = paper(builder.load(), moving(-20))
    assert next(iter(modes)) == "INT[S]"
    assert set(modes) == {"INT[S]", "INT[L]", "INT[R]"}
    beyond_m = 60 - 20 - 6 * np.pi
    assert modes["INT[S]"].xy[[0, -1]] == pytest.approx(np.array([[-19, 0], [40, 0]]), abs=0.01)
    assert modes["INT[L]"].xy[-1] == pytest.approx([12, 12 + beyond_m], abs=0.3)
    assert modes["INT[R]"].xy[-1] == pytest.approx([12, -12 - beyond_m], abs=0.3)
    assert modes["INT[L]"].node_ids == (ids["in"], ids["left"], ids["north"])
    assert modes["INT[L]"].events[0][2:] == (ids["left"], pytest.approx(2.0, abs=0.05))
    for mode in modes.values():
        assert np.hypot(*np.diff(mode.xy, axis=0).T) == pytest.approx(1.0, abs=0.01)


def test_a_bend_is_no_turn():
    builder = MapBuilder()
    builder.straight((-50, 0), (0, 0))
    bend(builder, (0, 20), 20, -90, 0)
    builder.straight((20, 20), (20, 80))
    assert list(paper(builder.load(), moving(-10))) == ["KEEP"]


def test_the_branches_of_a_shallow_fork_are_not_averaged():
    builder = MapBuilder()
    builder.straight((-50, 0), (0, 0))
    builder.straight((0, 0), (200, 0))
    bend(builder, (0, -200), 200, 90, 60)
    modes = paper(builder.load(), moving(-10))
    assert list(modes) == ["FORK[L]", "FORK[R]"]
    assert modes["FORK[R]"].xy[-1, 1] == pytest.approx(-200 * (1 - np.cos(0.25)), abs=0.1)


def test_a_roundabouts_exits_are_counted():
    town = Town()
    graph = Graph(read_map_bytes(town.osm.text().encode(), "town"))
    labels = set(paper(graph, moving(50, -1.75, speed=11)))
    assert {"RB[ENTER] EXIT[1]", "RB[ENTER] EXIT[2]", "RB[ENTER] EXIT[3]"} <= labels


@pytest.mark.parametrize(
    "cuts", [(0, 600), tuple(range(0, 120, 2))], ids=["one lanelet", "2 m lanelets"]
)
def test_a_lane_change_is_gradual_whatever_the_lanelets_length(cuts):
    graph = highway(cuts=cuts)[0].load()
    mode = paper(graph, moving(11, speed=12), max_lane_changes=1)["LC[L]"]
    assert mode.xy[-1, 1] > 2.5
    assert np.abs(mode.yaw).max() < 0.15
    assert len(mode.models) > 1


def test_lanes_that_touch_for_two_metres_give_no_lane_change():
    builder, _ = highway(cuts=(40, 42))
    builder.straight((0, 0), (40, 0))
    builder.straight((42, 0), (200, 0))
    builder.straight((42, 3.5), (200, 13.5))
    assert list(paper(builder.load(), moving(20))) == ["KEEP"]


@pytest.mark.parametrize(("marking", "costs"), [("dashed", (0, 1)), ("solid", (5, 1))])
def test_a_solid_line_is_charged_and_not_forbidden(marking, costs):
    modes = paper(highway(marking=marking)[0].load(), moving(50))
    assert modes["LC[L]"].costs == costs
    assert modes["KEEP"].costs == (0, 0)
    assert modes["KEEP"].probability > modes["LC[L]"].probability


def test_optimal_only_is_the_papers_literal_behaviour():
    assert list(paper(highway()[0].load(), moving(50), optimal_only=True)) == ["KEEP"]


def test_an_overtake_needs_the_recovery_distance():
    graph = highway()[0].load()
    assert "LC[L] LC[R]" in paper(graph, moving(50, speed=25))
    assert "LC[L] LC[R]" not in paper(graph, moving(50, speed=25), recovery_m=300)


def test_only_a_bus_changes_into_a_bus_lane():
    builder, ids = highway()
    builder.relations[ids[1][0]][1]["subtype"] = "bus_lane"
    assert "LC[L]" not in paper(builder.load(), moving(50))
    assert "LC[L]" in paper(builder.load(), moving(50, kind="bus"))


def test_an_offset_track_joins_its_path_without_a_jump():
    mode = paper(highway(lanes=1)[0].load(), moving(50, 1.0, heading=0.1))["KEEP"]
    assert mode.xy[0] == pytest.approx([50 + np.cos(0.1), 1 + np.sin(0.1)], abs=0.05)
    assert mode.xy[-1, 1] == pytest.approx(0, abs=1e-6)
    assert np.abs(np.diff(mode.yaw)).max() < 0.08
    assert events(mode) == []


def bridged(*spans):
    """Straight nodes, each from one x to another at a y, with a long bridge into the second."""
    centre = np.array([np.c_[np.linspace(a, b, 17), [y] * 17, [0] * 17] for a, b, y in spans])
    segments = object.__new__(Segments)
    vars(segments).update(
        centre=centre, width_m=0 * centre[..., :2], length_m=np.ptp(centre[..., 0], axis=1)
    )
    lane = highway()[0].load().lane[0]
    return stitch([Segment(segments, n, lane) for n in range(len(spans))], 0, {1: (15.0, 15.0)})


def test_a_bridge_matches_both_tangents():
    line = bridged((0, 20, 0), (20, 40, 3.5))
    heading = np.arctan2(np.diff(line.y), np.diff(line.x))
    assert np.abs(np.diff(heading)).max() < 0.05
    assert np.interp(20, line.x, line.y) == pytest.approx(1.75, abs=0.01)


def test_lines_of_unequal_length_are_averaged_over_the_length_they_share():
    lines = [Line(*map(vector, ([0, x], [y, y], *[[0, 0]] * 3))) for x, y in ((10, 0), (100, 2))]
    mean = average(lines, 1.0)
    assert mean.point(len(mean) - 1) == pytest.approx(10 + 1j)
    assert mean.stations_m()[-1] == pytest.approx(10)


def test_a_bridge_keeps_the_places_of_the_nodes_that_it_spans():
    line = bridged((0, 20, 0), (20, 22, 3.5), (22, 60, 3.5))
    assert np.interp([1, 2], line.progress, line.x) == pytest.approx([20, 22], abs=0.8)


def test_each_of_several_kinds_of_track_gets_its_own_modes():
    graph = Graph(read_map_bytes(Town().osm.text().encode(), "town"))
    walker = Track("w", "pedestrian", 30.9, 5.1, np.pi, -1.5, 0.0)
    cars = [moving(-50, -1.75, id="a"), moving(-30, -1.75, id="b")]
    predictor = Predictor(graph, "paper")
    predictor.observe([cars[0], walker, cars[1]], 0.0)
    for prediction in predictor.predict():
        own, (top, *_) = prediction.track, prediction.modes
        assert not top.fallback and np.hypot(*(top.xy[0] - (own.x, own.y))) < 2

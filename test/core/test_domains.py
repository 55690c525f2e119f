"""Pedestrians, cyclists and indoor robots."""

import json
import math
import re
import shutil
from itertools import product
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest
from map_builder import MapBuilder
from roads import events, modes_of, moving, observed, share
from shared_data import shared_files

from reasonable_motion_ros import Predictor, Signal, load_map, pipeline
from reasonable_motion_ros.core.resources import data_folder
from reasonable_motion_ros.domains import Domain, Driving
from reasonable_motion_ros.reasoning import solver

NORTH = math.pi / 2


def crosswalk(signalled=False):
    """A road along y = 0, pavements on both sides, and a crosswalk at x = 0."""
    builder = MapBuilder()
    builder.straight((-150, 0), (150, 0))
    crossing = builder.straight((0, -3), (0, 3), width_m=4, subtype="crosswalk", one_way="no")
    for side in (-1, 1):
        builder.straight((0, 3 * side), (0, 30 * side), width_m=4, subtype="walkway", one_way="no")
    signal = None
    if signalled:
        light = builder.way([(2, 3), (3, 3)], type="traffic_light", subtype="red_green")
        signal = builder.rule("traffic_light", [crossing], refers=[light])
    return builder.load(), signal


def walker(x, y, speed=1.4, heading=NORTH, id="a"):
    return moving(x, y, speed, heading, "pedestrian", id)


@pytest.mark.parametrize("direction", [1, -1])
def test_a_crosswalk_is_used_both_ways_and_free_walking_is_kept(direction):
    modes = modes_of(crosswalk()[0], walker(0.5, -6 * direction, heading=NORTH * direction))
    assert events(modes[0])[:2] == [("walk", "along"), ("cross", "crosswalk")]
    assert modes[0].xy[-1] == pytest.approx([0.5, 2.4 * direction], abs=1.0)
    assert share(modes, "walk", "free") > 0
    assert not any(mode.fallback for mode in modes)


def test_far_from_any_way_a_pedestrian_walks_freely():
    modes = modes_of(crosswalk()[0], walker(60, 40, heading=0))
    assert {mode.label for mode in modes} == {"WALK[FREE]"}
    assert modes[0].xy[-1] == pytest.approx([68.4, 40], abs=0.7)
    assert np.ptp([mode.xy[-1, 1] for mode in modes]) > 2


@pytest.mark.parametrize("direction", [1, -1])
def test_a_red_signal_makes_a_pedestrian_wait_at_the_kerb(direction):
    graph, signal = crosswalk(signalled=True)
    track = walker(0, -7 * direction, heading=NORTH * direction)
    red, green = (modes_of(graph, track, signals=[Signal(signal, c)]) for c in ("red", "green"))
    assert ("wait", "kerb") in events(red[0])
    assert red[0].xy[-1, 1] * direction == pytest.approx(-3.5, abs=0.5)
    assert share(green, "wait") < 0.1


def test_a_pedestrian_about_to_cross_makes_a_car_likelier_to_yield():
    graph, car = crosswalk()[0], moving(-25, speed=7)
    alone = share(modes_of(graph, car), "yield")
    leaving = share(modes_of(graph, car, walker(0, 8, id="b")), "yield")
    coming = modes_of(graph, car, walker(0, -5, id="b"))
    assert max(alone, leaving) < 0.1
    assert events(coming[0]) == [("yield", "crosswalk")]
    assert coming[0].xy[-1, 0] + 2.25 < -2


@pytest.mark.parametrize(("kind", "uses_it"), [("bicycle", True), ("car", False)])
def test_a_cyclist_may_use_a_crosswalk(kind, uses_it):
    top = modes_of(crosswalk()[0], moving(0, -2.5, 3, NORTH, kind))[0]
    assert (("cross", "crosswalk") in events(top)) == uses_it


def site(tmp_path, points, links):
    """A route graph with both directions of each link, which may carry metadata."""
    features = [
        {
            "type": "Feature",
            "properties": {"id": i},
            "geometry": {"type": "Point", "coordinates": xy},
        }
        for i, xy in enumerate(points)
    ]
    for one, other, *metadata in links:
        for start, end in ((one, other), (other, one)):
            properties = {
                "id": len(features),
                "startid": start,
                "endid": end,
                "metadata": dict(*metadata),
            }
            geometry = {"type": "MultiLineString", "coordinates": [[points[start], points[end]]]}
            features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    path = tmp_path / "site.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return load_map(path)


TEE = [(-10, 0), (0, 0), (0, 10), (0, -10)]


@pytest.mark.parametrize("kind", ["robot", "pedestrian"])
def test_turns_regions_and_doors(tmp_path, kind):
    graph = site(tmp_path, TEE, [(0, 1), (1, 2, {"region": "Lab"}), (1, 3, {"door": "D1"})])
    modes = modes_of(graph, moving(-2, 0, 1, kind=kind))
    assert {"TURN[L] ENTER[LAB]", "TURN[R] DOOR[D1]"} <= {mode.label for mode in modes}
    assert np.abs(np.diff(modes[0].yaw)).max() < 0.35
    assert graph.covers(np.concatenate([mode.xy for mode in modes])).all()


@pytest.mark.parametrize(
    "metadata", [{"penalty": 7}, {"abs_speed_limit": 0.3}, {"speed_limit": 30}]
)
def test_penalties_and_speed_limits_are_preferences(tmp_path, metadata):
    modes = modes_of(
        site(tmp_path, TEE, [(0, 1), (1, 2, metadata), (1, 3)]), moving(-2, 0, 1, kind="robot")
    )
    assert 0 < share(modes, "turn", "left") < 0.7 * share(modes, "turn", "right")


def test_at_a_dead_end_a_robot_stops_or_turns_back(tmp_path):
    graph = site(tmp_path, TEE[:2], [(0, 1)])
    modes = modes_of(graph, moving(-2.5, 0, 1, kind="robot"))
    assert share(modes, "turn_back") > 0.1
    assert share(modes, "stop") > 0.1
    assert max(mode.xy[:, 0].max() for mode in modes if mode.probability > 0.02) <= 0.05


def test_a_dense_grid_does_not_explode_the_search(tmp_path):
    cells = list(product(range(21), repeat=2))
    index = {cell: i for i, cell in enumerate(cells)}
    links = [
        (index[x, y], index[x + dx, y + dy])
        for (x, y), (dx, dy) in product(cells, [(1, 0), (0, 1), (1, 1), (1, -1)])
        if (x + dx, y + dy) in index
    ]
    graph = site(tmp_path, [(x / 2, y / 2) for x, y in cells], links)
    (prediction,) = observed(graph, moving(2.2, 5, 1, kind="robot")).predict()
    assert prediction.statistics.models < 200
    assert prediction.modes[0].xy[-1] == pytest.approx([8.2, 5], abs=1.5)


@pytest.mark.parametrize("path", shared_files("route_graphs/*.geojson"))
def test_a_robot_on_a_real_route_graph_stays_on_it(path):
    graph = load_map(path)
    for node in range(0, len(graph), 7):
        x, y, _ = graph.segments.centre[node, 8]
        for mode in modes_of(graph, moving(x, y, 0.8, graph.heading_rad[node], "robot")):
            assert mode.fallback == ""
            assert graph.covers(mode.xy).all() or events(mode, "leave_map")
            assert (np.hypot(*np.diff(mode.xy, axis=0).T) * 10 < mode.speed[1:] + 0.6).all()
            if ("stop", "dead_end") in events(mode):
                assert len(graph.successors[mode.trace.route.nodes[-1]]) <= 1


@pytest.mark.parametrize("name", ["core.lp", "verdict.lp"])
def test_the_core_knows_no_domain(name):
    rules = re.sub("%.*", "", (data_folder("asp") / name).read_text())
    assert not re.findall("lane|crosswalk|turn|vehicle|walk|left|right", rules)


def test_the_domain_of_the_docs_works(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "domains.md").read_text()
    rules, code = (
        dedent(re.search(f"```{kind}\n(.*?) *```", page, re.S)[1]) for kind in ("prolog", "python")
    )
    shutil.copytree(data_folder("asp"), tmp_path / "asp")
    (tmp_path / "asp" / "tram").mkdir()
    (tmp_path / "asp" / "tram" / "route.lp").write_text(rules)
    (tmp_path / "asp" / "tram" / "pace.lp").write_text("")
    names = {"Domain": Domain, "Driving": Driving, "np": np}
    exec(code, names)
    monkeypatch.setattr(solver, "data_folder", lambda name: tmp_path / name)
    monkeypatch.setattr(pipeline, "domains_for", lambda _, config: {"bus": names["Tram"](config)})

    builder = MapBuilder()
    builder.straight((0, 0), (20, 0), rails="yes")
    builder.straight((20, 0), (40, 0), rails="yes", platform="1")
    builder.straight((40, 0), (200, 0), rails="yes")
    builder.straight((20, 0), (200, 20))
    predictor = observed(builder.load(), moving(10, kind="bus"))
    assert {mode.label for mode in predictor.predict()[0].modes} == {"PLATFORM"}
    assert predictor.explain("a", why_not="KEEP").why_not.verdict == "ruled_out"


def test_a_car_yields_to_a_cyclist_on_a_crosswalk():
    top = modes_of(crosswalk()[0], moving(-22, speed=8), moving(0, -2.5, 2, NORTH, "bicycle", "b"))[
        0
    ]
    assert events(top) == [("yield", "crosswalk")]


def test_a_robots_reported_speed_is_believed_at_first_sight(tmp_path):
    predictor = Predictor(site(tmp_path, TEE, [(0, 1)]))
    predictor.observe([moving(-9, 0, 0.4, kind="robot")], 0.0)
    assert predictor.predict()[0].modes[0].xy[-1] == pytest.approx([-6.6, 0], abs=0.5)

"""A program that uses only what the release's docs name. It asserts meaning, not numbers."""

import copy
import inspect
import json
import shutil
import time
from math import nan
from pathlib import Path

import clingo
import numpy as np
import psutil
import pytest
from processes import has_ended
from pytest import approx
from release.support import (
    FIXTURES,
    NORTH,
    ROOT,
    attributes_of,
    events_of,
    modes_of,
    moving,
    run_program,
    watch,
)

import reasonable_motion_ros
from reasonable_motion_ros import (
    Config,
    Event,
    InputError,
    MapError,
    Mode,
    Prediction,
    Predictor,
    RulesError,
    Signal,
    Track,
    load_map,
)
from reasonable_motion_ros.domains import domains_for
from reasonable_motion_ros.offline.evaluation import VEHICLES, Protocol, evaluate
from reasonable_motion_ros.offline.evaluation.scoring import Scorer
from reasonable_motion_ros.offline.recordings import open_recording

ROADS = FIXTURES / "roads.osm"
CHANGING = moving(40, 1, heading=0.1)
LEFT, RIGHT = 11, 10  # the ids of the lanes that it is on


def test_the_exports():
    names = "Config Event InputError MapError Mode Prediction Predictor RulesError Signal Track"
    assert {*names.split(), "load_map"} <= set(reasonable_motion_ros.__all__)
    assert isinstance(reasonable_motion_ros.__version__, str)


@pytest.mark.parametrize(
    ("record", "fields"),
    [
        (
            Track,
            {"id": "7", "kind": "car", "x": 1.0, "y": 2.0, "heading": 0.3, "vx": 4.0, "vy": 5.0}
            | {"z": 6.0, "length": 7.0, "width": 8.0},
        ),
        (
            Signal,
            {"id": 95, "colour": "red", "green_arrows": {"left"}, "amber_arrows": {"straight"}}
            | {"red_arrows": {"right"}},
        ),
        (Event, {"name": "stop", "detail": "signal", "node_id": 3, "time_s": 1.5}),
        (Prediction, {"track": CHANGING, "stamp": 1.0, "time_step_s": 0.1, "modes": []}),
    ],
)
def test_fields_by_position_and_by_name(record, fields):
    for item in (record(*fields.values()), record(**fields)):
        assert {name: getattr(item, name) for name in fields} == fields


def test_optional_fields_kinds_and_colours():
    track, signal = Track("7", "car", 1.0, 2.0), Signal(95, "red")
    assert {track.heading, track.vx, track.vy, track.z, track.length, track.width} == {None}
    assert not (signal.green_arrows or signal.amber_arrows or signal.red_arrows)
    kinds = ["car", "truck", "bus", "motorcycle", "bicycle", "pedestrian", "robot", "unknown"]
    signals = [Signal(*each) for each in enumerate(["red", "amber", "green", "unknown"])]
    predictor = Predictor(None)
    assert not predictor.observe([Track(kind, kind, 0.0, 0.0) for kind in kinds], 1.0, signals)
    assert [prediction.track.kind for prediction in predictor.predict()] == kinds


def test_the_errors(tmp_path):
    assert issubclass(MapError, InputError) and issubclass(RulesError, InputError)
    broken = tmp_path / "broken"
    broken.write_text("neither a map nor rules (")
    with pytest.raises(MapError, match="broken"):
        load_map(broken)
    with pytest.raises(RulesError, match="broken:1"):
        Predictor(None, rules=[str(broken)])
    with pytest.raises(InputError, match="max_modes"):
        Predictor(None, max_modes=0)


def test_load_map(tmp_path):
    shutil.copy(ROADS, tmp_path / "lanelet2_map.osm")
    for graph in (load_map(str(ROADS), None), load_map(path=tmp_path, origin=(49.0, 8.4))):
        assert "local_x" in graph.map.projection
        assert RIGHT in modes_of(Predictor(graph), moving(40, 0))[0].node_ids


@pytest.mark.parametrize("profile", ["default", "paper"])
def test_a_prediction(maps, profile):
    (prediction,) = watch(Predictor(maps["roads"], profile), CHANGING).predict()
    assert isinstance(prediction, Prediction)
    assert (prediction.track_id, prediction.stamp, prediction.time_step_s) == ("a", 10.0, 0.1)
    assert isinstance(prediction.track, Track) and prediction.track.z == approx(0)
    chances = [mode.probability for mode in prediction.modes]
    assert sum(chances) == approx(1) and chances == sorted(chances, reverse=True)
    assert len(chances) <= 6
    for mode in prediction.modes:
        assert isinstance(mode, Mode) and mode.fallback == ""
        assert mode.xy.shape == (60, 2)
        assert mode.z.shape == mode.yaw.shape == mode.speed.shape == (60,)
        assert mode.xy[0] == approx([41, 1.1], abs=0.4)  # one step after the stamp
        assert mode.speed[0] == approx(10, abs=1) and mode.yaw[0] == approx(0.1, abs=0.3)
        assert len(mode.costs) == 2 and mode.model_count == len(mode.models) > 0
        for model in mode.models:
            assert model.atoms and all(map(clingo.parse_term, model.atoms))
            assert len(model.costs) == 2
        assert attributes_of(copy.copy(mode)) == attributes_of(mode)
    mode = next(mode for mode in prediction.modes if mode.label == "LC[L]")
    ((name, detail, node_id, time_s),) = mode.events
    assert (name, detail) == ("lane_change", "left") and node_id in (LEFT, RIGHT)
    assert 0 <= time_s <= 6 and mode.node_ids[-1] == LEFT


def test_labels_in_each_domain(maps):
    for place, track, signals, token in (
        ("roads", moving(40, 0), [], "KEEP"),
        ("roads", moving(40, 160, 7), [Signal(95, "red")], "STOP[SIGNAL]"),
        ("roads", moving(40, 160, 7), [Signal(95, "green")], "GO[SIGNAL]"),
        ("roads", moving(40, 160, 7), [Signal(95, "red", {"straight"})], "GO[SIGNAL]"),
        ("roads", moving(300, 200), [], "FALLBACK"),
        ("town", moving(-30, -1.75, 8), [], "INT[L]"),
        ("town", moving(48, -1.75, 6), [], "RB[ENTER]"),
        ("town", moving(38, -4.5, 1.4, NORTH, "pedestrian"), [], "CROSS[CROSSWALK]"),
        ("site", moving(6, 0, 1, 0, "robot"), [], "ENTER[PICKING]"),
    ):
        modes = modes_of(Predictor(maps[place]), track, signals=signals)
        assert any(token in mode.label.split() for mode in modes), token


def test_observe_and_predict(maps):
    predictor = Predictor(graph=maps["roads"], profile="default", max_modes=2)
    tracks = [CHANGING, moving(40, 20, id="b"), Track("bad", "car", nan, 0.0)]
    (rejected,) = predictor.observe(tracks=tracks, stamp=1.0, signals=())
    assert rejected.track_id == "bad" and rejected.reason
    assert [each.track_id for each in predictor.predict()] == ["a", "b"]
    for (only,) in (predictor.predict(["b"], 60.0), predictor.predict(ids=["b"], budget_s=None)):
        assert only.track_id == "b" and len(only.modes) <= 2 and not only.modes[0].fallback

    crowd = [moving(10 + n, 20 * (n % 5), id=str(n)) for n in range(150)]
    predictor.observe(crowd, 2.0)
    hurried = predictor.predict(budget_s=0.0)
    assert len(hurried) == 150
    assert any(each.modes[0].fallback.startswith("overload") for each in hurried)
    predictor.close()


def test_what_a_track_lacks_is_estimated_until_time_goes_back(maps):
    predictor = Predictor(maps["roads"])
    for tick in range(15):
        predictor.observe([Track("a", "car", 40.0 + tick, 0.0)], 10 + tick / 10)
    track = predictor.predict()[0].track
    assert (track.vx, track.vy, track.heading) == approx((10, 0, 0), abs=1)
    predictor.observe([Track("a", "car", 55.0, 0.0)], 1.0)
    assert predictor.predict()[0].track.vx == approx(0, abs=1)


def test_explain(maps):
    predictor = watch(Predictor(maps["roads"]), CHANGING)
    explanation = predictor.explain("a")
    assert "LC[L]" in explanation.text
    assert json.loads(json.dumps(explanation.as_dict()))["track_id"] == "a"
    control = clingo.Control(["--warn=none"])
    control.add("base", [], explanation.program)
    control.ground([("base", [])])
    assert control.solve().satisfiable
    for why in (predictor.explain("a", "LC[R]"), predictor.explain(track_id="a", why_not="LC[R]")):
        assert "LC[R]" in why.text and why.text != explanation.text


def test_poses(maps):
    predictor = watch(Predictor(maps["roads"]), CHANGING, moving(40, 20, id="b"))
    predictions = predictor.predict()
    modes = [mode for each in predictions for mode in each.modes]
    poses = predictor.poses(predictions=predictions, times_s=[0.0, 3.0, 6.0, 10.0])
    assert poses.shape == (len(modes), 4, 4)
    assert poses[0, 0, :2] == approx([40, 1], abs=0.1) and poses[0, 3, 0] > poses[0, 2, 0] + 5
    at_3_s = [[*mode.xy[29], mode.z[29], mode.yaw[29]] for mode in modes]
    np.testing.assert_allclose(
        predictor.poses(predictions, np.array([3.0]))[:, 0], at_3_s, atol=0.05
    )


def test_configure_set_graph_reset_and_scene_warning(maps):
    predictor = watch(Predictor(None), CHANGING)
    mode = predictor.predict()[0].modes[0]
    assert mode.label == "FALLBACK" and mode.fallback and not mode.models and not mode.node_ids
    predictor.set_graph(graph=maps["roads"])
    assert ("lane_change", "left") in events_of(predictor.predict()[0].modes)
    assert not predictor.scene_warning()
    predictor.configure(horizon_s=4.0, time_step_s=0.5, max_modes=1)
    (mode,) = predictor.predict()[0].modes
    assert mode.xy.shape == (8, 2)
    predictor.reset()
    assert predictor.predict() == []
    assert not modes_of(predictor, CHANGING)[0].fallback
    assert watch(predictor, moving(9e4, 9e4)).scene_warning()
    assert "4242" in watch(predictor, CHANGING, signals=[Signal(4242, "red")]).scene_warning()


def test_warm_up_prefetch_and_close(maps):
    def children():
        return set(psutil.Process().children())

    expected = [mode.label for mode in modes_of(Predictor(maps["roads"]), CHANGING)]
    predictor, before = Predictor(maps["roads"]), children()
    try:
        predictor.warm_up()
        started = children() - before
        assert started
        assert [mode.label for mode in modes_of(predictor, CHANGING)] == expected
        for has_work in (predictor.prefetch(), predictor.prefetch(budget_s=0.01)):
            assert isinstance(has_work, bool)
    finally:
        predictor.close()
    end = time.monotonic() + 20
    while not all(has_ended(process.pid) for process in started):
        assert time.monotonic() < end
        time.sleep(0.01)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """A car and a pedestrian, each for one window, at steady velocities."""
    folder = tmp_path_factory.mktemp("recordings")
    rows = ["track_id,timestamp_ms,agent_type,x,y,vx,vy,psi_rad"]
    for tick in range(75):
        rows += [f"1,{tick}00,car,{20 + tick},0,10,0,0"]
        rows += [f"2,{tick}00,pedestrian,{300 + tick / 10},100,1,0,0"]
    (folder / "tracks.csv").write_text("\n".join(rows))
    shutil.copy(ROADS, folder)
    return folder / "tracks.csv"


def test_a_recording(table):
    recording = open_recording(str(table), map=str(ROADS))
    predictor = Predictor(recording.graph)
    for frame in recording.frames():
        frame.show_to(predictor)
    car, walker = predictor.predict()
    assert (car.track_id, car.stamp, car.track.x) == ("1", approx(7.4), approx(94))
    assert not car.modes[0].fallback and walker.modes[0].label == "WALK[FREE]"
    assert recording.warnings == []


def test_evaluate(table):
    asked = []

    def config_of(path):
        asked.append(path.name)
        return Config()

    for config in (config_of, Config(profile="paper")):
        results = evaluate([str(table)], config, Protocol(kinds=VEHICLES))
        assert 0 <= results.summary()["mean_over_locations"]["predictor"]["min_fde_6"]["mean"] < 15
    assert asked == ["tracks.csv"]


def test_scorer(table):
    scorer = Scorer(open_recording(table), Config(), Protocol(kinds=VEHICLES))
    ((window, prediction, scores, best),) = (scored,) = list(scorer)
    assert scored.window is window and scored.prediction is prediction and scored.scores is scores
    assert window.track.id == prediction.track_id == "1" and window.future_xy.shape == (60, 2)
    missed_by = np.linalg.norm(prediction.modes[best].xy[-1] - window.future_xy[-1])
    assert scores.min_fde_6 == approx(missed_by) and scores.min_fde_1 >= scores.min_fde_6


def test_a_reader_of_ones_own(tmp_path):
    # In its own process, since a reader cannot be taken back.
    assert run_program(FIXTURES / "own_tracker.py", tmp_path / "bag") == [["3", "robot", 1.0, 2.0]]


def test_a_domain_of_ones_own(tmp_path, monkeypatch):
    """The four steps of docs/domains.md, on a copy of the source."""
    monkeypatch.delenv("REASONABLE_MOTION_COMPILED", raising=False)  # the edit outdates the build
    for name in ("reasonable_motion_ros", "asp", "msg"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copytree(FIXTURES / "tram", tmp_path / "asp" / "tram")
    shutil.copy(FIXTURES / "tram" / "tram.py", tmp_path / "reasonable_motion_ros" / "tram.py")
    source = Path(inspect.getsourcefile(domains_for)).resolve().relative_to(ROOT.resolve())
    with (tmp_path / source).open("a") as file:
        file.write(
            "\nshipped_domains_for = domains_for\n"
            "def domains_for(graph, config):\n"
            "    from reasonable_motion_ros.tram import Tram\n"
            "    return {**shipped_domains_for(graph, config), 'bus': Tram(config)}\n"
        )
    answer = run_program(FIXTURES / "tram" / "program.py", ROADS, root=tmp_path)
    assert answer == {"default": ["PLATFORM"], "paper": ["PLATFORM"], "why_not": "ruled_out"}

"""A track that was reasoned about a tick ago is again, however little time there is."""

import pytest
from roads import highway, junction, moving, observed, share
from solving import AMPLE_S, assert_same, forbid_solving, overloaded

from reasonable_motion_ros import Predictor
from reasonable_motion_ros.demo.town import town_scene
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.load import read_map_bytes
from reasonable_motion_ros.scheduling.background import BackgroundSolver
from reasonable_motion_ros.scheduling.scheduler import ROOMY_TRACKS

JUNCTION = junction("stop")[0].load()


@pytest.mark.parametrize("profile", ["default", "paper"])
def test_no_track_of_the_demo_drops_to_a_fallback_with_no_time_at_all(profile):
    demo = town_scene()
    graph = Graph(read_map_bytes(demo.map_text.encode(), "town"))
    hurried, free, reasoned = Predictor(graph, profile), Predictor(graph, profile), set()
    for step in range(0, 90, 3):
        for predictor in (hurried, free):
            predictor.observe(demo.tracks(step), step / 10, demo.signals)
        predictions = hurried.predict(budget_s=0.0 if step else None)
        assert reasoned.isdisjoint(overloaded(predictions))
        for own, other in zip(predictions, free.predict(), strict=True):
            if own.track_id in reasoned and not other.modes[0].fallback:
                top, expected = own.modes[0], other.modes[0]
                assert top.models
                assert any(
                    {*expected.node_ids[-1:]} <= {*m.trace.route.lane_ids} for m in own.modes
                )
                if own.track.kind != "pedestrian":
                    assert graph.covers(top.xy).all() >= graph.covers(expected.xy).all()
        reasoned = {p.track_id for p in predictions if not p.modes[0].fallback}
    assert len(reasoned) > 3


def test_on_a_new_node_the_rest_of_the_last_routes_serves_without_a_solve(monkeypatch):
    predictor = observed(JUNCTION, moving(-23, speed=8))
    predictor.predict()
    predictor.observe([moving(-21, speed=8)], 10.25)
    with monkeypatch.context() as patch:
        forbid_solving(patch)
        modes = predictor.predict(budget_s=0.0)[0].modes
    expected = predictor.predict()[0].modes
    assert modes[0].trace.route.query != expected[0].trace.route.query
    for turn in ("straight", None):  # left and right are tied
        assert share(modes, "intersection", turn) == pytest.approx(
            share(expected, "intersection", turn), abs=0.02
        )
    assert all(mode.models and mode.node_ids[0] == expected[0].node_ids[0] for mode in modes)


def test_a_lane_change_that_has_been_made_is_not_predicted_again(monkeypatch):
    predictor = observed(highway(lanes=2)[0].load(), moving(100, 1.6, heading=0.08))
    predictor.predict()
    predictor.observe([moving(103, 1.9, heading=0.08)], 10.3)
    forbid_solving(monkeypatch)
    top = predictor.predict(budget_s=0.0)[0].modes[0]
    assert top.label == "KEEP" and abs(top.xy[-1, 1] - 3.5) < 0.5


@pytest.mark.parametrize("change", ["jumps", "speeds up", "new map", "time jumps back"])
def test_where_the_last_routes_do_not_hold_the_tick_solves(change):
    wide = highway(lanes=2)[0].load()
    tracks = [moving(50 + 30 * n, speed=2, id=str(n)) for n in range(3)]
    predictor = observed(highway(lanes=1)[0].load() if change == "new map" else wide, *tracks)
    predictor.predict()
    later = [
        moving(t.x + 300 * (change == "jumps"), speed=30 if change == "speeds up" else 2, id=t.id)
        for t in tracks
    ]
    if change == "new map":
        predictor.set_graph(wide)
    predictor.observe(later, 5.0 if change == "time jumps back" else 11.0)
    assert_same(predictor.predict(budget_s=0.0), predictor.predict())


@pytest.mark.parametrize("is_serving", [False, True])
def test_spare_time_goes_into_solves_only_if_the_background_does_not_make_them(
    is_serving, monkeypatch
):
    monkeypatch.setattr(BackgroundSolver, "is_serving", is_serving)
    predictor = observed(JUNCTION, moving(-23, speed=8))
    before = predictor.predict()[0].modes[0].trace.route.query
    predictor.observe([moving(-21, speed=8)], 10.25)
    query = predictor.predict(budget_s=AMPLE_S)[0].modes[0].trace.route.query
    assert (query == before) == is_serving


def test_a_late_tick_of_a_large_scene_takes_on_nobody_new():
    tracks = [moving(50 + n / 100, id=str(n)) for n in range(ROOMY_TRACKS + 2)]
    predictor = observed(highway(lanes=1)[0].load(), *tracks, interactions=False)
    predictor.predict([track.id for track in tracks[2:]])
    assert overloaded(predictor.predict(budget_s=0.0)) == ["0", "1"]
    assert not overloaded(predictor.predict(budget_s=AMPLE_S))


def test_routes_in_use_are_kept_though_the_cache_is_too_small_for_them():
    tracks = [moving(10.0 + 24 * n, speed=25, id=str(n)) for n in range(80)]
    predictor = Predictor(highway(lanes=1, cuts=(0, 2400))[0].load(), cache_mb=1)
    used = []
    for tick in range(3):
        predictor.observe(tracks, tick / 10)
        predictor.predict()
        used.append([own for trace in predictor.situation().traces.values() for own in trace.sets])
    assert sum(own.size_bytes() for own in used[0]) > 1 << 20
    assert all(one is other for one, other in zip(used[1], used[2], strict=True))

"""Tracks as trackers really report them."""

import math
import pickle

import numpy as np
import pytest
from map_builder import MapBuilder
from roads import bend, events, highway, junction, modes_of, moving, observed

from reasonable_motion_ros import Config, InputError, Predictor, Signal, Track

PROFILES = pytest.mark.parametrize("profile", ["paper", "default"])
ROAD = highway(lanes=1, cuts=(0, 200))[0].load()


@PROFILES
def test_a_car_near_a_dead_end_gets_a_full_trajectory(profile):
    top = modes_of(ROAD, moving(195), profile=profile)[0]
    assert (top.fallback, top.xy.shape) == ("", (60, 2))
    assert top.xy[-1] == pytest.approx([255, 0], abs=6)


@PROFILES
@pytest.mark.parametrize(
    ("track", "reason", "end"),
    [
        (moving(100, heading=math.pi), "against or across the direction of its lane", (40, 0)),
        (Track("a", "car", 100, 0, 0.0, -2, 0), "reversing", (88, 0)),
        (moving(100, 12, speed=3, heading=-0.1), "no lane within 1.5 m", (117.91, 10.2)),
    ],
)
def test_a_car_that_follows_no_lane_keeps_its_own_motion_and_is_flagged(
    profile, track, reason, end
):
    modes = modes_of(ROAD, track, profile=profile)
    assert {(mode.fallback, mode.label, mode.models) for mode in modes} == {
        (reason, "FALLBACK", ())
    }
    assert modes[0].xy[-1] == pytest.approx(end, abs=0.05)
    assert np.cos(modes[0].yaw - track.heading) == pytest.approx(1)


@PROFILES
def test_a_car_about_to_enter_the_map_starts_on_the_lane_ahead(profile):
    assert modes_of(ROAD, moving(-6), profile=profile)[0].fallback == ""
    assert modes_of(ROAD, moving(-30), profile=profile)[0].fallback != ""


@PROFILES
def test_with_no_map_every_mode_is_a_fallback(profile):
    for kind in ("car", "pedestrian"):
        top = modes_of(None, moving(0, speed=2, kind=kind), profile=profile)[0]
        assert top.fallback == "no map"
        assert top.xy[-1] == pytest.approx([12, 0], abs=0.05)


@PROFILES
def test_an_oncoming_car_on_a_two_way_lanelet_keeps_its_own_side(profile):
    builder = MapBuilder()
    builder.straight((0, 0), (200, 0), width_m=7, one_way="no")
    top = modes_of(builder.load(), moving(150, 1.6, heading=math.pi), profile=profile)[0]
    assert top.fallback == ""
    assert top.xy[-1, 0] < 100
    assert top.xy[:, 1].min() > 1.2


def test_heading_and_velocity_come_from_the_motion_or_else_the_lane():
    predictor = Predictor(junction()[0].load())
    for tick in range(8):
        predictor.observe([Track("a", "car", -100 + tick, 0), Track("b", "car", 12, 50)], tick / 10)
    driving, standing = (prediction.track for prediction in predictor.predict())
    assert (driving.heading, driving.vx) == pytest.approx((0, 10), abs=1e-3)
    assert (standing.heading, standing.vy) == pytest.approx((math.pi / 2, 0))


@PROFILES
@pytest.mark.parametrize(("z", "name"), [(0.8, "road"), (7.0, "bridge")])
def test_a_car_starts_on_the_lane_at_its_own_height(profile, z, name):
    builder = MapBuilder()
    ids = {
        "road": builder.straight((0, 0, 0), (200, 0, 0)),
        "bridge": builder.straight((0, -10, 6), (200, 30, 6)),
    }
    modes = modes_of(builder.load(), moving(50, heading=0.1, z=z), profile=profile)
    assert {mode.node_ids for mode in modes} == {(ids[name],)}
    assert modes[0].z == pytest.approx(z)


@PROFILES
def test_a_ring_of_lanelets_ends_the_search(profile):
    builder = MapBuilder()
    for start in range(0, 360, 30):
        bend(builder, (0, 0), 8, start, start + 30)
    top = modes_of(builder.load(), moving(8, 0, 4, math.pi / 2), profile=profile, horizon_s=20.0)[0]
    assert np.hypot(*top.xy.T) == pytest.approx(8, abs=0.6)


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (Track("b", "car", math.nan, 0), "its x is nan"),
        (Track("b", "car", 0, 0, vx=math.inf, vy=0), "its vx is inf"),
        (Track("b", "car", 1e300, 0), "beyond 1e+08"),
        (Track("b", "car", "1", 0), "not a number"),
        (Track("b", "car", 0, 0, position_std=-1.0), "its position_std is -1.0, below 0"),
        (Track("b", "car", 0, 0, velocity_std=math.nan), "its velocity_std is nan"),
        (Track("b", "tank", 0, 0), "its kind is 'tank'"),
        (Track("a", "car", 80, 0), "its id is repeated"),
    ],
)
def test_a_bad_track_is_reported_and_the_others_are_predicted(bad, reason):
    predictor = Predictor(ROAD)
    (rejection,) = predictor.observe([moving(50), bad, moving(120, id="c")], 0.0)
    assert rejection.track_id == bad.id
    assert reason in rejection.reason
    assert [(p.track_id, p.track.x) for p in predictor.predict()] == [("a", 50), ("c", 120)]


def test_tracks_past_the_limit_are_rejected():
    rejections = Predictor(ROAD, max_tracks=2).observe([moving(x, id=str(x)) for x in range(4)], 0)
    assert [rejection.track_id for rejection in rejections] == ["2", "3"]


@PROFILES
def test_any_finite_track_gets_finite_modes(profile):
    rng, predictor = np.random.default_rng(0), Predictor(junction("stop")[0].load(), profile)
    kinds = ["car", "bicycle", "pedestrian", "bus", "robot", "unknown"]

    def odd(scale):
        return rng.choice([None, 0.0, rng.normal(0, scale), rng.normal(0, scale / 20)])

    for stamp in (0.0, 0.0, 1e-6, 0.1, 0.2, 5.0, 1.0):
        tracks = [
            Track(
                str(i),
                rng.choice(kinds),
                *rng.normal(0, [8, 2]),
                odd(3),
                odd(25),
                odd(8),
                odd(9),
                odd(5),
            )
            for i in range(40)
        ]
        assert predictor.observe(tracks, stamp) == []
        predictions = predictor.predict()
        assert np.isfinite(predictor.poses(predictions, np.arange(31) / 2)).all()
        for prediction in predictions:
            assert sum(mode.probability for mode in prediction.modes) == pytest.approx(1)
            assert np.isfinite([np.c_[m.xy, m.z, m.yaw, m.speed] for m in prediction.modes]).all()


def test_tracks_far_from_the_map_are_warned_of():
    assert observed(ROAD, moving(50), moving(9000, id="b")).scene_warning() == ""
    warning = observed(ROAD, moving(9000, 4000)).scene_warning()
    assert all(part in warning for part in ("x 9000 to 9000", "x -2 to 202", ROAD.map.projection))


def test_a_signal_that_the_map_lacks_is_warned_of():
    builder, ids = junction("signal")
    for signal_id, warning in ((ids["signal"], ""), (-7, "the map has no signal with the id -7")):
        predictor = observed(builder.load(), moving(-30), signals=[Signal(signal_id, "red")])
        assert predictor.scene_warning().split(",")[0] == warning


def test_slips_of_type_are_named_or_forgiven():
    with pytest.raises(InputError, match="a graph from load_map, not a str"):
        Predictor("town.osm")
    assert "KEEP" in observed(ROAD, moving(50, id=7)).explain("7").text


def test_a_second_map_replaces_all_that_was_cached():
    predictor = observed(highway(lanes=1)[0].load(), moving(50), profile="paper")
    assert len(predictor.predict()[0].modes) == 1
    predictor.set_graph(highway(lanes=2)[0].load())
    assert any(events(mode, "lane_change") for mode in predictor.predict()[0].modes)


def test_time_that_jumps_back_clears_the_history():
    predictor = observed(ROAD, moving(50))
    predictor.observe([Track("a", "car", 49, 0)], 9.0)
    assert predictor.predict()[0].track.vx == 0


def test_reset_forgets_the_tracks():
    predictor = observed(ROAD, moving(50))
    predictor.reset()
    assert predictor.predict() == []


def test_tracks_left_over_are_flagged_and_come_first_next_time():
    tracks = [moving(10 + 40 * i, id=str(i)) for i in range(4)]
    predictor = observed(ROAD, *tracks)
    for count in range(1, 5):
        reasons = [p.modes[0].fallback[:8] for p in predictor.predict(budget_s=0.0)]
        assert reasons == [""] * count + ["overload"] * (4 - count)


def test_too_many_models_shorten_the_search_and_keep_the_near_branches():
    graph = highway(lanes=5, cuts=range(0, 400, 5))[0].load()
    (prediction,) = observed(
        graph, moving(20, 7, speed=20), profile="paper", max_models=60
    ).predict()
    assert prediction.statistics.models <= 60
    assert {"KEEP", "LC[L]", "LC[R]"} <= {mode.label for mode in prediction.modes}


@PROFILES
def test_a_pickled_prediction_is_whole_and_leaves_its_batch_behind(profile):
    tracks = [moving(-20 - 7 * n, id=str(n)) for n in range(10)] + [moving(-30, 40, id="astray")]
    predictor = observed(junction("stop")[0].load(), *tracks, profile=profile)
    predictions = predictor.predict()
    copies = pickle.loads(pickle.dumps(predictions))
    for copied, prediction in zip(copies, predictions, strict=True):
        for a, b in zip(copied.modes, prediction.modes, strict=True):
            assert (repr(a), a.models) == (repr(b), b.models)
    times_s = np.arange(16.0)
    assert np.array_equal(predictor.poses(copies, times_s), predictor.poses(predictions, times_s))
    (alone,) = predictor.predict(["3"])
    assert len(pickle.dumps(predictions[3])) < 1.1 * len(pickle.dumps(alone))


@pytest.mark.parametrize(
    ("whole", "older_fields"), [(moving(3, z=1.0), 10), (Signal(4, "red", frozenset({"left"})), 5)]
)
def test_an_older_pickle_gets_the_defaults_of_newer_fields(whole, older_fields):
    loaded = object.__new__(type(whole))
    loaded.__setstate__(whole.__getstate__()[:older_fields])
    assert loaded == whole == pickle.loads(pickle.dumps(whole))


def test_poses_carry_on_along_the_lanes_past_the_horizon():
    builder = MapBuilder()
    builder.straight((-100, 0), (0, 0))
    bend(builder, (0, 60), 60, -90, 0)
    builder.straight((60, 60), (60, 300))
    predictor = observed(builder.load(), moving(-80), profile="paper")
    (poses,) = predictor.poses(predictor.predict(), np.arange(31) / 2)
    shuffled = np.random.default_rng(0).permutation(31)
    assert np.array_equal(predictor.poses(predictor.predict(), shuffled / 2)[0], poses[shuffled])
    assert poses.flags.c_contiguous
    assert poses[0] == pytest.approx([-80, 0, 0, 0])
    assert poses[12] == pytest.approx([-20, 0, 0, 0], abs=0.01)
    angle = 70 / 60
    assert poses[30] == pytest.approx(
        [60 * math.sin(angle), 60 - 60 * math.cos(angle), 0, angle], abs=0.3
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizon_s": -1}, "horizon_s must be between"),
        ({"max_modes": 2.5}, "max_modes must be a whole number"),
        ({"profile": "best"}, "profile must be one of default, paper"),
        ({"horizon": 3}, "no setting named horizon"),
        ({"parameters_path": "absent.json"}, "absent.json: No such file"),
    ],
)
def test_a_bad_setting_is_refused_by_name_and_changes_nothing(settings, message):
    predictor = Predictor(ROAD)
    with pytest.raises(InputError, match=message):
        predictor.configure(**settings)
    assert predictor.config == Config()

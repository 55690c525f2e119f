"""An int or a NumPy scalar does wherever a float, a bool or an id is declared.

Every number here is whole, so that each type holds it exactly and the answers must agree.
"""

import json

import numpy as np
import pytest
from release.v0_2.support import described, straight_on

from reasonable_motion_ros import Config, Ego, Predictor, Signal, Track

numbers = pytest.mark.parametrize("number", [int, np.int64, np.int32, np.float32, np.float64])
SIZES = {"z": 0, "length": 4, "width": 2, "position_std": 1, "velocity_std": 1, "heading_std": 1}


@pytest.fixture(scope="module")
def predictor(maps):
    return Predictor(maps["roads"], max_modes=3)


def scene(second, number=float, text=str, flag=bool):
    def track(cls, name, kind, *state, **more):
        more = {key: number(value) for key, value in more.items()}
        stands = flag(name == "parked")
        return cls(text(name), text(kind), *map(number, state), **more, is_stationary=stands)

    return [
        track(Track, "a", "car", 26 + 7 * second, 160, 0, 7, 0, **SIZES),
        track(Track, "bare", "truck", 20 + 9 * second, 0),
        track(Track, "parked", "car", 70, 0, 0, 0, 0),
        track(Track, "walker", "pedestrian", 50 + second, 10, 0, 1, 0),
        track(Track, "lost", "unknown", 300, 200 + second),
        track(Ego, "ego", "car", 10 + 7 * second, 160, 0, 7, 0),
    ]


def observe(predictor, number=float, text=str, flag=bool, whole=int, stamp=float):
    predictor.reset()
    for second in range(3):
        coming = ((stamp(40), Signal(whole(95), text("green"))),)
        red = Signal(whole(95), text("red"), {text("left")}, flashing=flag(0), predicted=coming)
        assert not predictor.observe(scene(second, number, text, flag), stamp(second), [red])
    return predictor


def assert_alike(found, expected):
    """Single precision may be kept for a few steps, so the points need only be close."""
    assert [each.track_id for each in found] == [each.track_id for each in expected]
    for one, other in zip(found, expected, strict=True):
        assert (one.stamp, one.track.x) == pytest.approx((other.stamp, other.track.x), abs=1e-3)
        assert [mode.label for mode in one.modes] == [mode.label for mode in other.modes]
        for mode, same in zip(one.modes, other.modes, strict=True):
            assert mode.probability == pytest.approx(same.probability, abs=1e-3)
            np.testing.assert_allclose(mode.xy, same.xy, atol=0.01)


@pytest.fixture(scope="module")
def expected(predictor):
    predictions = observe(predictor).predict()
    assert "[SIGNAL]" in predictions[0].modes[0].label
    return predictions


@numbers
@pytest.mark.parametrize("role", ["number", "stamp"])
def test_the_numbers_of_a_scene(predictor, expected, role, number):
    assert_alike(observe(predictor, **{role: number}).predict(), expected)
    assert "[SIGNAL]" in predictor.explain("a").text and predictor.worlds()


@pytest.mark.parametrize(
    "types",
    [{"text": np.str_}, {"flag": np.bool_}, {"flag": int}, {"whole": np.int64}],
    ids=["str_", "bool_", "int as a flag", "int64 as a signal's id"],
)
def test_the_names_and_flags_of_a_scene(predictor, expected, types):
    assert_alike(observe(predictor, **types).predict(), expected)
    assert json.loads(json.dumps(predictor.explain("a").as_dict()))["track_id"] == "a"


@pytest.mark.parametrize("whole", [int, np.int64])
def test_a_number_as_the_id_of_a_track(predictor, whole):
    predictor.reset()
    track = Track(whole(7), "car", 40.0, 0.0, 0.0, 10.0, 0.0)
    assert not predictor.observe([track, Track(whole(8), "car", 60.0, 0.0, 0.0, 5.0, 0.0)], 1.0)
    (prediction,) = predictor.predict([whole(7)])
    assert prediction.track_id == 7 and not prediction.modes[0].fallback
    assert predictor.explain(whole(7)).text == predictor.explain("7").text
    assert predictor.audit(whole(7), straight_on(track)).on_lanes == 1
    assert len(predictor.worlds()[0].modes) == 2


def test_ids_and_tracks_in_any_iterable(predictor, expected):
    observe(predictor)
    for ids in (np.array(["a", "bare"]), iter(["a", "bare"]), {"a", "bare"}, ("a", "bare")):
        assert_alike(predictor.predict(ids), expected[:2])
    assert predictor.explain(np.str_("a"), np.str_("LC[L]")).text
    for container in (tuple, iter, lambda items: np.array(items, dtype=object)):
        predictor.reset()
        assert not predictor.observe(container(scene(0)), 0.0, container([Signal(95, "red")]))
        assert len(predictor.predict()) == len(expected)


@numbers
def test_budgets(predictor, expected, number):
    assert_alike(observe(predictor).predict(budget_s=number(600)), expected)
    assert predictor.explain("a", budget_s=number(600)).text == predictor.explain("a").text
    try:
        assert predictor.prefetch(number(0)) in (True, False)
    finally:
        predictor.close()


@numbers
def test_times_and_points(predictor, number):
    predictions = observe(predictor).predict()
    for times_s in ([number(1), number(9)], np.array([1, 9], dtype=number)):
        poses = predictor.poses(predictions, times_s)
        np.testing.assert_allclose(poses, predictor.poses(predictions, [1.0, 9.0]))

    points = np.array([[40 + 7 * second, 160] for second in range(1, 7)], dtype=number)
    wanted = described(predictor.audit("a", points.astype(float), 1.0))
    assert "red_light" in wanted["violations"]
    for xy in (points, list(map(tuple, points))):
        assert described(predictor.audit("a", xy, number(1))) == wanted

    stands = np.full((60, 2), (24, 160), dtype=number)
    (world, *_) = predictor.worlds(given={np.str_("ego"): stands})
    np.testing.assert_allclose(world.modes["ego"].xy, stands)
    assert not predictor.observe([Ego("ego", "car", 24, 160, plan=stands), scene(3)[0]], 3)
    assert len(predictor.predict()) == 1


@numbers
def test_settings(maps, number):
    reals = {"horizon_s": 4, "time_step_s": 1, "persistence": 1, "braking_mps2": 3}
    reals |= {"start_margin_m": 2, "start_heading_rad": 1, "snap_m": 1}
    wholes = {"max_modes": 2, "max_lane_changes": 1, "recovery_m": 40, "cache_mb": 64}
    plain = {name: float(value) for name, value in reals.items()} | wholes
    given = {name: number(value) for name, value in reals.items()}
    given |= {name: np.int64(value) for name, value in wholes.items()}
    given |= {"profile": np.str_("default"), "turn_on_red": np.str_("none")}
    assert Config(**given) == Config(**plain)

    wanted = observe(Predictor(maps["roads"], **plain)).predict()
    configured = Predictor(maps["roads"])
    configured.configure(**given)
    for predictor in (Predictor(maps["roads"], **given), configured):
        assert_alike(observe(predictor).predict(), wanted)

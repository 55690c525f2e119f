"""Modes make up manoeuvres, and the likeliest manoeuvre has the top mode."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from map_builder import MapBuilder
from pytest import approx
from roads import bend, events, highway, junction, moving, observed

from reasonable_motion_ros import Manoeuvre, Predictor, Signal, Track
from reasonable_motion_ros.core.numeric import vector
from reasonable_motion_ros.core.trajectory import Trajectory
from reasonable_motion_ros.core.ways import Way, furthest_on_way
from reasonable_motion_ros.explain.modes import contributions

BUILDER, IDS = junction("signal")
JUNCTION = BUILDER.load()


def check(prediction):
    modes, manoeuvres = prediction.modes, prediction.manoeuvres
    for items in (modes, manoeuvres):
        probabilities = [item.probability for item in items]
        assert probabilities == sorted(probabilities, reverse=True)
        assert sum(probabilities) == approx(1) and probabilities[-1] > 0
    assert manoeuvres[0].modes[0] is modes[0]
    assert sorted(modes.index(m) for own in manoeuvres for m in own.modes) == [*range(len(modes))]
    for manoeuvre in manoeuvres:
        assert isinstance(manoeuvre, Manoeuvre) and manoeuvre.label == manoeuvre.modes[0].label
        assert manoeuvre.probability == approx(sum(m.probability for m in manoeuvre.modes))
        assert len({turn for m in manoeuvre.modes for turn in events(m, "intersection")}) <= 1
    return manoeuvres


@pytest.mark.parametrize("seed", range(3))
def test_at_every_tick_of_an_approach_the_top_mode_is_of_the_likeliest_manoeuvre(seed):
    rng = np.random.default_rng(seed)
    speed, predictor = rng.uniform(3, 13), Predictor(JUNCTION)
    signals = [Signal(IDS["signal"], ("green", "red", "amber")[seed % 3])]
    for tick in range(35):
        car = moving(speed * (tick / 5 - 7), rng.normal(0, 0.1), speed, rng.normal(0, 0.02))
        predictor.observe([car], tick / 5, signals)
        (prediction,) = predictor.predict()
        check(prediction)
        weights = np.exp([sum(contributions(mode).values()) for mode in prediction.modes])
        assert weights / weights.sum() == approx([m.probability for m in prediction.modes])


@pytest.mark.parametrize(("x", "speed"), [(-25, 5), (-40, 8), (-10, 5), (-8, 8)])
def test_each_turn_is_one_manoeuvre_with_the_paces_that_do_not_reach_it(x, speed):
    (prediction,) = observed(junction()[0].load(), moving(x, speed=speed)).predict()
    going = check(prediction)
    turns = [{turn for m in own.modes for _, turn in events(m, "intersection")} for own in going]
    assert sorted(map(tuple, turns)) == [("left",), ("right",), ("straight",)]


@pytest.mark.parametrize("speed", [5, 15, 30])
def test_the_top_mode_is_a_central_pace_and_a_lane_change_is_another_manoeuvre(speed):
    (prediction,) = observed(highway()[0].load(), moving(50, 0.6, speed, 0.03)).predict()
    top, *_ = manoeuvres = check(prediction)
    for manoeuvre in manoeuvres:
        assert np.ptp([mode.xy[-1, 1] for mode in manoeuvre.modes]) < 2.5
    beyond = np.array([m.xy[-1, 0] - top.modes[0].xy[-1, 0] for m in top.modes])
    shares = np.array([m.probability for m in top.modes]) / top.probability
    assert max(shares[beyond > 0].sum(), shares[beyond < 0].sum()) < 0.6


@pytest.mark.parametrize(("x", "speed"), [(-20, 8), (-30, 12), (-4, 0)])
def test_stopping_at_a_line_is_not_going_on(x, speed):
    signals = [Signal(IDS["signal"], "amber" if speed else "red")]
    (prediction,) = observed(JUNCTION, moving(x, speed=speed), signals=signals).predict()
    stops = [own for own in check(prediction) if any(events(m, "stop", "wait") for m in own.modes)]
    assert len(stops) == 1 and max(mode.xy[-1, 0] for mode in stops[0].modes) < 0


def test_bearings_of_a_free_walk_are_different_ways():
    (prediction,) = observed(JUNCTION, moving(-50, 30, 1.4, kind="pedestrian")).predict()
    manoeuvres = check(prediction)
    assert len(manoeuvres) > 2
    for manoeuvre in manoeuvres:
        ends = [complex(*mode.xy[-1]) - (-50 + 30j) for mode in manoeuvre.modes]
        assert np.ptp([np.angle(end) for end in ends if abs(end) > 3] or [0]) < 0.04


@pytest.mark.parametrize("swerve_m", [0.5, 3.5])
def test_a_swerve_on_the_same_route_is_another_way_whatever_its_events(swerve_m):
    ways = []
    for distance_m, aside_m in ((50, 0), (55, swerve_m), (60, 0)):
        moved = Trajectory(60)
        for step in range(60):
            moved.x[step] = moved.station_m[step] = along_m = distance_m * (step + 1) / 60
            moved.y[step] = aside_m * np.exp(-((along_m - 30) ** 2) / 99)
            moved.speed_mps[step] = 1.0
        ways.append(Way(moved, 0.0, 0, -1))
    assert furthest_on_way(ways, vector([0.2, 0.5, 0.3]), 1.0) == [2, 1, 2]


@pytest.mark.parametrize("speed", [5, 9, 13])
def test_to_pass_an_obstacle_is_not_to_stop_behind_it(speed):
    parked = moving(50 + 3 * speed, -1.6, 0, id="parked")
    prediction = observed(highway()[0].load(), moving(50, speed=speed), parked).predict()[0]
    kinds = [
        {name for m in own.modes for name, _ in events(m, "pass", "stop")}
        for own in check(prediction)
    ]
    assert {"pass"} in kinds and {"pass", "stop"} not in kinds


@pytest.mark.parametrize(("speed", "braking_mps2"), [(25, 8), (25, 3), (12, 2.5)])
def test_braking_to_a_stop_is_a_manoeuvre_of_its_own(speed, braking_mps2):
    predictor = Predictor(highway(1)[0].load())
    for ago_s in np.arange(10, -1, -1) / 10:
        now_mps = speed + braking_mps2 * ago_s
        predictor.observe([moving(100 - (speed + now_mps) / 2 * ago_s, 0, now_mps)], 10 - ago_s)
    manoeuvres = check(predictor.predict()[0])
    (stop,) = [own for own in manoeuvres if any(events(m, "stop", "brake") for m in own.modes)]
    assert max(mode.xy[-1, 0] for mode in stop.modes) < 100 + 1.2 * speed**2 / (2 * braking_mps2)


def test_the_paper_profile_has_a_manoeuvre_for_each_mode():
    (prediction,) = observed(JUNCTION, moving(-10), profile="paper").predict()
    assert [len(own.modes) for own in check(prediction)] == [1, 1, 1]


@pytest.mark.parametrize("profile", ["default", "paper"])
def test_fallbacks_have_manoeuvres(profile):
    (prediction,) = observed(None, moving(-10), profile=profile).predict()
    assert {own.label for own in check(prediction)} == {"FALLBACK"}


def test_pickles_and_copies_have_the_same_manoeuvres_even_without_their_grouping():
    def summary(prediction):
        return [(own.label, own.probability, len(own.modes)) for own in prediction.manoeuvres]

    (prediction,) = observed(junction()[0].load(), moving(-20, speed=7)).predict()
    again = pickle.loads(pickle.dumps(prediction))
    assert summary(again) == summary(copy.deepcopy(prediction)) == summary(prediction)
    for mode in again.modes:
        mode.way = None
    assert summary(again) == summary(prediction)


def test_a_pickle_of_the_first_release_has_manoeuvres():
    path = Path(__file__).parents[1] / "release/fixtures/pickles/prediction.pickle"
    prediction = pickle.loads(path.read_bytes())
    manoeuvres = prediction.manoeuvres
    assert sum(own.probability for own in manoeuvres) == approx(1)
    assert len(manoeuvres) < sum(len(own.modes) for own in manoeuvres) == len(prediction.modes)


def slip_deg(xy, yaw, length_m):
    """The largest angle between a body and the motion of its rear axle."""
    step = np.diff(xy - length_m / 4 * np.exp(1j * yaw))
    slip = np.angle(step * np.exp(-1j * np.convolve(np.unwrap(yaw), [0.5, 0.5], "valid")))
    return np.degrees(np.abs(slip[np.abs(step) > 0.05]).max(initial=0))


@pytest.mark.parametrize("seed", range(8))
def test_a_long_vehicles_rear_axle_does_not_slide(seed):
    rng = np.random.default_rng(seed)
    length_m, radius_m, speed = rng.uniform(7, 18), rng.uniform(10, 40), rng.uniform(3, 8)
    side, builder = (-1) ** seed, MapBuilder()
    builder.straight((-200, 0), (0, 0))
    bend(builder, (0, side * radius_m), radius_m, -90 * side, 0)
    builder.straight((radius_m, side * radius_m), (radius_m, side * 300))
    bus = moving(-rng.uniform(0, 7) * speed, speed=speed, kind="bus", length=length_m)
    predictor = observed(builder.load(), bus)
    predictions = predictor.predict()
    for mode in predictions[0].modes:
        assert slip_deg(mode.xy @ (1, 1j), mode.yaw, length_m) < 3
    for poses in predictor.poses(predictions, np.arange(151) / 10):
        assert slip_deg(poses[:, :2] @ (1, 1j), poses[:, 3], length_m) < 4


def test_a_bus_in_a_bend_starts_from_its_observed_heading():
    builder, radius_m, speed = MapBuilder(), 15, 5
    bend(builder, (0, 0), radius_m, -90, 90)
    predictor, lag_rad = Predictor(builder.load()), np.arcsin(3 / radius_m)
    for tick in range(11):
        course = np.exp(1j * speed * tick / 10 / radius_m)
        at, heading = -1j * radius_m * course, float(np.angle(course) - lag_rad)
        bus = Track(
            "a",
            "bus",
            at.real,
            at.imag,
            heading,
            speed * course.real,
            speed * course.imag,
            length=12,
        )
        predictor.observe([bus], tick / 10)
    turned_rad = predictor.predict()[0].modes[0].yaw[0] - heading
    assert turned_rad == approx(speed / 10 / radius_m, abs=0.02)

"""Braking leads to a stop, a red light is run by those who do not brake, and standing lasts."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from driven import chance, driven_m, road, watch
from roads import events, junction, share

from reasonable_motion_ros import Predictor, Signal
from reasonable_motion_ros.core.numeric import vector
from reasonable_motion_ros.motion.clock import Clock
from reasonable_motion_ros.motion.speed import Limits

mover = road().mover


@cache
def at_junction(control):
    builder, ids = junction(control)
    return Predictor(builder.load()), ids.get("signal")


def at_light(*movers, colour, **options):
    """`colour` may be a function of time."""
    predictor, signal = at_junction("signal")
    flashing = options.pop("flashing", False)

    def signals(t):
        return [Signal(signal, colour(t) if callable(colour) else colour, flashing=flashing)]

    return watch(predictor, *movers, signals=signals, **options)


def stopped(x, for_s, **more):
    """A car that braked to a stop so long ago."""
    braking = mover(x, 0, 1e-9, braking=2.0, **more)
    return lambda t: braking(t + for_s) if t < -for_s else mover(x, **more)(t)


def leaves(modes):
    return chance(modes, lambda mode: mode.speed.any())


def test_braking_leads_to_a_mode_that_stops_where_it_would():
    rng = np.random.default_rng(0)
    for trial in range(50):
        speed, braking = rng.uniform(3, 50), rng.uniform(1.5, 10)
        street = road(rng.choice([">", ">>"]), rng.choice([0, 0, 0.5, -0.5]) / 1000)
        modes = street.modes(street.mover(0, 0, speed, braking=braking), since_s=1)
        time_s = min(speed / braking, 6)
        expected_m = (speed - braking * time_s / 2) * time_s
        nearest = min(modes, key=lambda mode: round(abs(driven_m(mode, speed) - expected_m)))
        assert driven_m(nearest, speed) == pytest.approx(expected_m, abs=0.5), trial
        assert nearest.models
        assert nearest.speed[-1] == pytest.approx(speed - braking * time_s, abs=0.3), trial
        assert ("stop" if time_s < 6 else "brake", "in_lane") in events(nearest), trial
        assert braking < 3 or nearest is modes[0], trial


def test_a_fallback_brakes_too():
    top = watch(Predictor(None), mover(0, 0, 25, braking=8))[0]
    assert top.xy[-1, 0] == pytest.approx(39, abs=0.5)


@pytest.mark.parametrize("speed", [8, 14, 22])
def test_a_car_that_does_not_brake_gains_a_crossing_mode_gradually(speed):
    needs = np.arange(1.0, 5.6, 0.25)
    cars = [mover(-2.25 - speed**2 / (2 * need), 0, speed) for need in needs]
    runs = np.array([share(at_light(car, colour="red"), "run_red") for car in cars])
    assert runs[0] < 0.1
    assert runs[needs == 3.5] > 0.1
    assert runs[-1] > 0.7
    assert -0.02 < np.diff(runs).min() <= np.diff(runs).max() < 0.35


@pytest.mark.parametrize("colour", ["red", "amber"])
@pytest.mark.parametrize(("speed", "braking"), [(8, 2), (14, 3.5), (14, 6), (22, 4.5), (22, 8)])
def test_a_car_that_brakes_for_a_light_keeps_its_stop(speed, braking, colour):
    car = mover(-2.75 - speed**2 / (2 * braking), 0, speed, braking=braking)
    modes = at_light(car, colour=colour)
    assert events(modes[0]) == [("stop", "signal")]
    assert share(modes, "run_red") < 0.1


@pytest.mark.parametrize(("control", "x"), [(None, 4), (None, -50), ("stop", -3), ("signal", -3)])
def test_the_longer_a_car_has_stood_the_less_likely_it_leaves(control, x):
    def modes_after(for_s):
        options = {"since_s": for_s + 3, "step_s": 0.5}
        if control == "signal":
            return at_light(stopped(x, for_s), colour="green", **options)
        return watch(at_junction(control)[0], stopped(x, for_s), **options)

    found = [modes_after(for_s) for for_s in (1, 10, 20, 40)]
    assert (np.diff([leaves(modes) for modes in found]) < 0).all()
    assert not any(modes[0].speed.any() for modes in found[1:])
    assert 0 < leaves(found[-1]) < 0.15
    assert found[0][0].speed.any() == bool(control)


@pytest.mark.parametrize("x", [4, -3, -50])
def test_a_stationary_car_stands(x):
    assert leaves(at_light(mover(x, is_stationary=True), colour="green")) < 0.15


def test_a_light_that_turns_green_is_a_reason_to_go_however_long_the_wait():
    def colour(t):
        return "green" if t > -1 else "red"

    modes = at_light(mover(-3, is_stationary=True), colour=colour, since_s=3)
    assert events(modes[0], "pull_away")
    assert leaves(modes) > 0.7


def test_a_leader_that_leaves_is_a_reason_to_go_and_one_that_drives_by_is_not():
    waiting, pulling = mover(0, is_stationary=True), mover(8.5, 0, 2.4, id="b", braking=-1.6)
    assert leaves(road().modes(waiting, pulling, since_s=1.4)) > 0.6
    assert leaves(road().modes(waiting, mover(15, 0, 9, id="b"))) < 0.15


def test_traffic_that_has_gone_by_opens_a_gap():
    def crossing(t):
        return replace(mover(0, 0, 8, id="b")(0), x=12, y=13 + 8 * t, heading=1.571, vx=0, vy=8)

    predictor, options = at_junction("stop")[0], {"since_s": 23, "step_s": 0.5}
    assert leaves(watch(predictor, stopped(-3, 20), crossing, **options)) > 0.6


@pytest.mark.parametrize("on_a_map", [True, False])
@pytest.mark.parametrize(("x", "y"), [(-3, 0), (4, 0.3), (-50, 1.5), (-50, 30)])
def test_an_unknown_object_that_has_never_moved_has_no_mode_that_does(x, y, on_a_map):
    cone = mover(x, y, kind="unknown")
    modes = at_light(cone, colour="green") if on_a_map else watch(Predictor(None), cone)
    assert leaves(modes) == 0


def test_flashing_red_is_a_stop_sign_and_flashing_amber_says_nothing():
    modes = at_light(mover(-22, 0, 7), colour="red", flashing=True)
    assert share(modes, "stop", "stop_sign") > 0.1
    assert share(modes, "proceed", "stop_sign") > 0.2
    assert share(modes, "run_red") == 0
    assert leaves(at_light(stopped(-3, 1), colour="red", flashing=True, since_s=4)) > 0.6
    amber = at_light(mover(-22, 0, 7), colour="amber", flashing=True)
    assert share(amber, "proceed", "signal") > 0.7
    assert not any(mode.costs[0] for mode in amber)


def test_within_limits_against_a_plain_loop():
    rng, clock, count = np.random.default_rng(0), Clock(6.0, 60), 40
    wanted = rng.uniform(0, 25, (count, 7)).repeat(5, axis=1)[:, : len(clock.times_s)]
    gain, shed, top = rng.uniform([1, 3, 8], [3, 9, 30], (count, 3)).T
    for row in range(count):
        limits = Limits(clock, gain[row], vector([top[row]] * 2), 1.0, 0.0)
        found = limits.within(vector(wanted[row]), shed[row])
        ceiling = speed = wanted[row, 0]
        for step in range(1, len(clock.times_s)):
            ceiling = min(wanted[row, step], top[row], ceiling + 0.2 * gain[row])
            speed = max(ceiling, speed - 0.2 * shed[row])
            assert found[step] == pytest.approx(speed, abs=1e-6)

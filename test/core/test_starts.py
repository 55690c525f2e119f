"""Tracks that are not plainly in a lane: on the wrong side, at its limits, or of unknown class."""

import math

import numpy as np
import pytest
from roads import WIDTH_M, bend, highway, modes_of, moving, share
from streets import apart, chance, curved_street, on_curve, street, watched

from reasonable_motion_ros import Track

STREET, ONE_WAY = street().load(), highway(2, (-300, 500))[0].load()


def is_fallback(mode):
    return bool(mode.fallback)


def swinging_out(speed_mps, out_m, ago_s):
    """Along the street, having moved `out_m` to the left in the 3 s up to `ago_s` ago."""
    return lambda t: complex(speed_mps * t, out_m * np.interp(t + ago_s, [-3, 0], [0, 1]))


@pytest.mark.parametrize("seed", range(6))
def test_a_car_that_overtakes_in_the_oncoming_lane_comes_back(seed):
    rng = np.random.default_rng(seed)
    path = swinging_out(rng.uniform(6, 25), rng.uniform(2.0, 4.2), rng.uniform(0.5, 3))
    modes = watched(STREET, path, for_s=7)
    assert chance(modes, lambda m: not m.fallback and abs(m.xy[-1, 1]) < 1.75) > 0.8


@pytest.mark.parametrize("side", [1, -1])
def test_it_comes_back_in_a_bend_too(side):
    modes = watched(curved_street(80 * side), lambda t: on_curve(80 * side, 60 + 12 * t, 3.5))
    assert not modes[0].fallback
    assert abs(complex(*modes[0].xy[-1]) - 80j * side) == pytest.approx(80, abs=1.5)


def test_the_longer_it_keeps_to_the_wrong_side_the_less_it_is_expected_back():
    shares = [
        chance(watched(STREET, swinging_out(10, 3.5, ago_s), for_s=ago_s + 4), is_fallback)
        for ago_s in (2, 8, 11, 15)
    ]
    assert shares == sorted(shares)
    assert shares[0] == 0 and 0 < shares[1] < 0.5 and shares[-1] == pytest.approx(1)


def test_no_lane_is_borrowed_on_a_one_way_road_or_over_a_barrier():
    walled = street(middle={"type": "guard_rail"}).load()
    for graph, track in [(ONE_WAY, moving(50, 3.5, heading=math.pi)), (walled, moving(50, 3.6))]:
        reasons = {mode.fallback for mode in modes_of(graph, track)}
        assert reasons == {"against or across the direction of its lane"}


@pytest.mark.parametrize("y", [1.5, 1.7, 1.8, 2.0])
def test_a_car_astride_two_short_lanes_keeps_the_routes_of_both(y):
    builder, _ = highway(2, (-6, 0))
    builder.straight((0, 0), (200, 0))
    bend(builder, (0, WIDTH_M + 15), 15, -90, 0, turn_direction="left")
    modes = modes_of(builder.load(), moving(-4, y, speed=5, heading=0.02))
    assert 0.02 < share(modes, "intersection", "left") < 0.98


@pytest.mark.parametrize("speed_mps", [4, 12, 25])
@pytest.mark.parametrize("limit", ["distance", "angle"])
def test_probability_moves_to_the_fallback_without_a_jump(speed_mps, limit):
    steps = np.linspace(0, 1.05, 22)
    if limit == "distance":
        tracks = [moving(0, -1.75 - 1.5 * step, speed_mps) for step in steps]
    else:
        tracks = [moving(0, 0, speed_mps, -min(1, 3.5 / speed_mps) * step) for step in steps]
    shares = [chance(modes, is_fallback) for modes in apart(ONE_WAY, tracks)]
    assert shares[:10] == [0] * 10 and shares[-1] == pytest.approx(1)
    assert np.abs(np.diff(shares)).max() < 0.35
    assert np.diff(shares).min() > -0.1


def test_a_cyclist_who_leaves_the_pavement_at_a_slant_may_go_straight_on():
    heading = math.radians(35)
    for y in (-6, -3.5, -2.5, -1.5):
        modes = modes_of(STREET, moving(0, y, 4, heading, "bicycle"))
        courses = [np.arctan2(mode.xy[-1, 1] - y, mode.xy[-1, 0]) for mode in modes[:3]]
        assert np.abs(np.array(courses) - heading).min() < 0.03, y


@pytest.mark.parametrize("seed", range(6))
def test_an_animal_that_crosses_carries_on(seed):
    rng = np.random.default_rng(seed)
    velocity = rng.uniform(1, 6) * np.exp(1j * rng.uniform(0.5, 2.6))
    length = rng.choice([0.8, 2.0, None])
    modes = watched(STREET, lambda t: velocity * t, "unknown", length=length)
    assert all(mode.fallback for mode in modes)
    assert abs(complex(*modes[0].xy[-1]) - 6 * velocity) < 1


def test_a_fast_unknown_vehicle_is_reasoned_about_within_a_few_ticks():
    modes = watched(STREET, lambda t: complex(12 * t), "unknown", for_s=0.3, length=4.5)
    assert chance(modes, is_fallback) == 0


@pytest.mark.parametrize("length", [4.5, None])
def test_an_unknown_vehicle_that_has_stopped_stays_on_its_lane(length):
    modes = watched(STREET, lambda t: complex(-(min(t + 4, 0) ** 2)), "unknown", 9, length=length)
    assert chance(modes, is_fallback) == 0


@pytest.mark.parametrize("speed_mps", [0, 1.5])
def test_an_unknown_object_that_follows_no_lane_is_still_in_the_way(speed_mps):
    thing = Track("b", "unknown", 30, 0.3, 0.0, speed_mps, 0, length=0.8)
    assert all(mode.fallback for mode in modes_of(STREET, thing))
    assert modes_of(STREET, moving(0), thing)[0].label != "KEEP"

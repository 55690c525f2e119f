"""Pedestrians at barriers, signals and crosswalks."""

import math

import numpy as np
import pytest
from roads import moving, share
from streets import apart, chance, street, watching

from reasonable_motion_ros import Predictor, Signal, Track

NORTH = math.pi / 2


def crossing(barrier=None):
    """A street with a signalled crosswalk from (0, -2) to (0, 5.5), and the signal's id."""
    builder = street()
    walk = builder.straight((0, -2), (0, 5.5), width_m=4, subtype="crosswalk", one_way="no")
    light = builder.way([(2.2, 6), (2.6, 6)], type="traffic_light", subtype="red_green")
    signal = builder.rule("traffic_light", [walk], refers=[light])
    if barrier:
        builder.straight((-60, -3), (60, -3), width_m=1.6, subtype="walkway", one_way="no")
        builder.way([(-80, -4), (80, -4)], type=barrier)
    return builder.load(), signal


CROSSING, SIGNAL = crossing()


def walker(x, y, speed, heading):
    return moving(x, y, speed, heading, "pedestrian")


@pytest.mark.parametrize("barrier", ["fence", "wall", "guard_rail"])
def test_nobody_walks_through_a_barrier(barrier):
    rng = np.random.default_rng(len(barrier))
    tracks = [
        walker(
            rng.uniform(-8, 8),
            -4 + rng.choice([-1, -1, 1]) * rng.choice([0.1, 0.4, 1, 2, 5, 9]),
            rng.choice([0, 0.5, 1.4, 1.4, 3, 5]),
            rng.uniform(-math.pi, math.pi),
        )
        for _ in range(40)
    ]
    for track, modes in zip(tracks, apart(crossing(barrier)[0], tracks), strict=True):
        beyond_m = [(mode.xy[:, 1] + 4) * -np.sign(track.y + 4) for mode in modes]
        assert np.max(beyond_m) < 0.02, track


def test_one_who_walks_along_a_fence_goes_on():
    (modes,) = apart(crossing("fence")[0], [walker(20, -4.6, 1.4, 0.0)])
    assert modes[0].xy[-1] == pytest.approx([28.4, -4.6], abs=0.8)


def test_a_barrier_stops_the_fallback_of_a_tick_with_no_time():
    predictor = Predictor(crossing("fence")[0])
    predictor.observe([moving(x, -7, 2, NORTH, "pedestrian", str(x)) for x in range(-9, 9, 3)], 0.0)
    tops = [prediction.modes[0] for prediction in predictor.predict(budget_s=0.0)]
    predictor.close()
    assert any(top.fallback for top in tops)
    assert all(-5 < top.xy[-1, 1] < -4 and top.speed[-1] == 0 for top in tops)


@pytest.mark.parametrize("seed", range(4))
def test_a_red_light_holds_those_who_head_for_the_crosswalk_or_the_road_beside_it(seed):
    rng, tracks = np.random.default_rng(seed), []
    for _ in range(5):
        speed, heading = rng.uniform(1, 2.5), NORTH + rng.uniform(-0.6, 0.6)
        kerb = complex(rng.uniform(-6, 6), -2)
        at = kerb - speed * rng.uniform(1.5, 4.5) * np.exp(1j * heading)
        tracks.append(walker(at.real, at.imag, speed, heading))
    for colour, least, most in [("red", 0, 0.4), ("green", 0.6, 1.001)]:
        for modes in apart(CROSSING, tracks, [Signal(SIGNAL, colour)]):
            assert least <= chance(modes, lambda mode: mode.xy[:, 1].max() > -1.5) < most


def test_a_red_light_does_not_hold_those_on_the_crosswalk_or_far_from_it():
    tracks = [walker(0, 0, 1.4, NORTH), walker(30, -4, 1.4, NORTH), walker(-9, -3, 1.4, math.pi)]
    for modes in apart(CROSSING, tracks, [Signal(SIGNAL, "red")]):
        assert modes[0].speed[-1] > 1


@pytest.mark.parametrize("heading", [None, NORTH, 0.0, -NORTH])
@pytest.mark.parametrize(("y", "far_y"), [(-2.7, 5.5), (6.2, -2)])
def test_one_who_stands_at_a_crosswalk_has_a_route_across(heading, y, far_y):
    predictor = Predictor(CROSSING)
    predictor.observe([Track("a", "pedestrian", 0.8, y, heading, 0.0, 0.0)], 0.0)
    assert predictor.explain("a", why_not="CROSS").why_not.verdict in ("predicted", "outranked")
    (agent,) = predictor.situation().agents
    ends = CROSSING.segments.centre[[own.lane.node for own in agent.route_starts], -1, 1]
    assert far_y in ends.round(1)


@pytest.mark.parametrize(("x", "speed"), [(-3, 1.4), (-5, 1.8), (4, -1.4), (6, -2.5)])
def test_one_who_walks_along_the_pavement_may_turn_on_to_the_crosswalk(x, speed):
    modes = (
        watching(CROSSING, lambda t: complex(x + speed * t, -3), "pedestrian").predict()[0].modes
    )
    assert 0 < share(modes, "cross") < 0.5
    for mode in modes:
        if share([mode], "cross"):
            assert np.abs(mode.xy[mode.xy[:, 1] > -1.75, 0]).max(initial=0) < 2

"""The model of pace: a desired speed, several leaders, and gaps for a lane change."""

from functools import cache

import numpy as np
import pytest
from driven import chance, driven_m, road, watch
from roads import highway, junction, share

from reasonable_motion_ros import Predictor, Track
from reasonable_motion_ros.motion.distance import DistanceModel
from reasonable_motion_ros.motion.driver import SPAN_S
from reasonable_motion_ros.motion.influences import influences_m
from reasonable_motion_ros.ranking.fitted import load_parameters
from reasonable_motion_ros.tracks.flow import MEMORY_S, MOST_CELLS, Flow

mover = road().mover


@cache
def limited(kmh=None):
    tags = {"speed_limit": str(kmh)} if kmh else {}
    return Predictor(highway(1, (-100, 900), **tags)[0].load())


def mean_m(modes):
    return sum(mode.probability * mode.xy[-1, 0] for mode in modes)


def test_distance_grows_evenly_with_speed_and_has_no_hand_over():
    speeds = np.arange(4.0, 60.0, 1.0)
    gains_m = np.array([mean_m(road().modes(mover(0, 0, v, braking=-0.8))) - 6 * v for v in speeds])
    assert gains_m.min() > 0 and np.abs(np.diff(gains_m)).max() < 1.5


def test_a_car_that_speeds_up_heads_for_the_limit():
    slow, fast = (mean_m(watch(limited(kmh), mover(0, 0, 8, braking=-1))) for kmh in (30, 80))
    assert fast > slow + 2


@pytest.mark.parametrize("kmh", [None, 5, 30, 400])
def test_a_wrong_limit_does_not_overrule_what_is_seen(kmh):
    top = watch(limited(kmh), mover(0, 0, 28))[0]
    assert top.xy[-1, 0] == pytest.approx(6 * 28, abs=8)


def after_traffic(predictor, others, track):
    """The modes of a track that comes after ten that went as `others(id, seconds)` says."""
    predictor.reset()
    for t in np.arange(0, 60, 0.5):
        predictor.observe([others(str(n), t - 4 * n) for n in range(10) if 0 <= t - 4 * n < 20], t)
    for t in np.arange(-1, 0.05, 0.1):
        predictor.observe([track(t)], 62 + t)
    return predictor.predict()[0].modes


def test_a_car_heads_for_the_speed_that_others_have_lately_driven():
    def at(speed):
        return lambda name, t: mover(-20, 0, speed, id=name)(t)

    slow, fast = (mean_m(after_traffic(limited(), at(v), mover(0, 0, 8))) for v in (5, 14))
    assert fast > slow + 5


@pytest.mark.parametrize(("side", "turn"), [(1, "left"), (-1, "right")])
def test_the_branch_that_others_have_lately_taken_is_likelier(side, turn):
    def turning(name, t):
        along_m = 6 * t - 30
        turned = np.clip(along_m / 12, 0, np.pi / 2)
        x = min(along_m, 0) + 12 * np.sin(turned)
        y = 12 - 12 * np.cos(turned) + max(along_m - 6 * np.pi, 0)
        velocity = 6 * np.cos(turned), side * 6 * np.sin(turned)
        return Track(name, "car", x, side * y, side * turned, *velocity)

    predictor, car = Predictor(junction()[0].load()), mover(-8, 0, 6)
    usual = share(after_traffic(predictor, turning, car), "intersection", turn)
    assert usual > 1.3 * share(watch(predictor, car, since_s=1), "intersection", turn)


def test_a_wave_from_beyond_the_leader_arrives_in_time():
    car, leader = mover(0, 0, 12), mover(22, 0, 12, id="b")

    def behind(speed, braking):
        further = [mover(x, 0, speed, id=str(x), braking=braking) for x in (42, 58)]
        return mean_m(road().modes(car, leader, *further, since_s=1))

    assert behind(6, 2) < behind(12, 0) - 6


def test_a_queue_that_starts_at_its_head_reaches_the_third_car():
    car, second = mover(0, 0, 1.2), mover(7.5, 0, 1.2, id="b")

    def behind(head):
        return mean_m(road().modes(car, second, head, since_s=1))

    assert behind(mover(17, 0, 5, id="c", braking=-2)) > behind(mover(15, 0, 1.2, id="c")) + 2


def test_a_lane_change_needs_a_reason_and_a_gap():
    def changes(*others):
        modes = road(">>").modes(mover(0, 0.4, 25, drift=0.15), *others, since_s=1)
        return share(modes, "lane_change")

    slow, alongside = mover(45, 0, 19, id="slow"), mover(-7, 3.5, 28, id="beside")
    assert changes(slow) > 1.1 * changes()
    assert changes(slow) > 1.5 * changes(slow, alongside)


def test_a_second_route_keeps_a_mode():
    rng, predictor = np.random.default_rng(0), Predictor(junction()[0].load(), interactions=False)
    kept = 0
    for _ in range(25):
        modes = watch(predictor, mover(rng.uniform(-25, -2), 0, rng.uniform(9, 15)))
        picks = [mode.trace.ranking for mode in modes]
        routes = picks[0].situation.traces[0].routes
        second = sorted(route.probability for route in routes)[-2]
        if 0.05 < second < 0.1:
            kept += 1
            assert len({pick.outcome.route.number for pick in picks}) > 1
    assert kept


@pytest.mark.parametrize("speed", [3, 5, 7])
def test_a_cyclist_is_paced_as_one(speed):
    bicycle, car = (
        road().modes(mover(0, 0, speed, kind, braking=-1)) for kind in ("bicycle", "car")
    )
    assert 6 * speed - 2 < driven_m(bicycle[0], speed) < driven_m(car[0], speed)
    assert chance(bicycle, lambda mode: mode.speed.max() > 13) == 0


def test_the_faster_a_car_goes_the_more_of_its_place_in_the_lane_it_keeps():
    slow, fast = (road().modes(mover(0, 0.5, v))[0].xy[-1, 1] for v in (6, 30))
    assert 0.05 < slow < 0.2 < fast < 0.4


def test_influences_name_the_cause_and_add_up():
    modes = road().modes(mover(0, 0, 14), mover(30, 0, 6, id="b"))
    one = modes[0].trace.ranking.outcome.case.conditions
    median_m = DistanceModel(load_parameters().of("driving").distance).median_m
    parts_m = influences_m(median_m, one)
    assert min(parts_m, key=parts_m.get) == "leaders" and parts_m["signal"] == 0
    assert sum(parts_m.values()) == pytest.approx(median_m(one) - SPAN_S * 14)


@pytest.mark.parametrize("heading", np.radians([0, 22.5, 90, 180, -157.5]))
@pytest.mark.parametrize("origin", [0, 2.5j, -4e6 + 6e6j])
def test_flow_counts_passages_by_direction_and_forgets_them(origin, heading):
    flow, ahead = Flow(), complex(np.exp(1j * heading))
    for step in range(40):
        flow = flow.after([(origin + ahead * 2.5 * step, 5 * ahead)], step / 2)

    def probed(heading_rad):
        probes = [origin + ahead * along_m for along_m in range(20, 80)]
        return np.array([flow.at(probe.real, probe.imag, heading_rad) for probe in probes]).T

    passages, speed_mps = probed(heading)
    assert 0.2 < passages.mean() < 1.1 and speed_mps[passages > 0] == pytest.approx(5)
    assert not probed(heading + np.pi)[0].any()
    assert not flow.after([], 10 * MEMORY_S).cells


def test_flow_stays_bounded():
    rng, flow = np.random.default_rng(0), Flow()
    for step in range(4):
        place = rng.uniform(0, 1e5, (10_000, 2)) @ [1, 1j]
        velocity = rng.uniform(5, 30, len(place)) + 0j
        flow = flow.after(list(zip(place.tolist(), velocity.tolist(), strict=True)), step / 2)
    assert MOST_CELLS / 2 < len(flow.cells) <= MOST_CELLS

"""No mode goes through what stands: it stops behind it, or goes round where there is room."""

import numpy as np
import pytest
from driven import LANE_M, SIZES_M, chance, road, touches, watch
from map_builder import MapBuilder
from roads import events, junction, share

from reasonable_motion_ros import Predictor, Signal

CURVATURES = (0.0, 0.0, 0.004, -0.004, 0.015, -0.015)


def any_road(rng, lanes):
    """And a speed at which its bend can be taken."""
    curvature = rng.choice(CURVATURES)
    return road(lanes, curvature), rng.uniform(3, min(45, (2.5 / (abs(curvature) + 1e-9)) ** 0.5))


@pytest.mark.parametrize("lanes", [">", ">>", "><", ">>>"])
def test_no_mode_touches_what_stands_and_can_be_stopped_for(lanes):
    rng = np.random.default_rng(len(lanes) + lanes.count("<"))
    for trial in range(25):
        street, speed = any_road(rng, lanes)
        kind = rng.choice(["car", "car", "bus", "motorcycle"])
        car = street.mover(0, rng.uniform(-0.4, 0.4), speed, kind)
        clear_m = speed**2 / 16 + 1 + SIZES_M[kind][0] / 2 + 6.2
        others = [
            street.mover(
                clear_m + rng.exponential(2 * speed),
                rng.uniform(-2.2, LANE_M * (len(lanes) - 1) + 2.2),
                kind=rng.choice(list(SIZES_M)),
                id=f"b{n}",
                turned=rng.choice([0, 0, 0, rng.uniform(-3, 3)]),
            )
            for n in range(rng.integers(1, 5))
        ]
        for mode in street.modes(car, *others, since_s=0.2):
            assert not events(mode, "cannot_stop"), (trial, mode.label)
            assert not any(touches(mode, car, other) for other in others), (trial, mode.label)
            assert mode.speed[-1] == 0 or not events(mode, "stop"), (trial, mode.label)


@pytest.mark.parametrize("speed", [6, 15, 30, 50])
def test_a_track_that_cannot_stop_brakes_as_hard_as_it_can_and_says_so(speed):
    street = road()
    wreck = street.mover(4.5 + speed**2 / 25, id="b")
    (mode,) = street.modes(street.mover(0, 0, speed), wreck)
    assert mode.label == "CANNOT_STOP"
    assert mode.models
    assert mode.speed == pytest.approx(np.maximum(speed - 0.9 * np.arange(1, 61), 0), abs=0.5)


def test_a_car_stops_for_a_second_obstacle_behind_a_leader_that_moves():
    street = road()
    car, debris = street.mover(0, 0, 15), street.mover(60, 0.5, kind="unknown", id="c")
    modes = street.modes(car, street.mover(20, 0, 15, id="b"), debris)
    assert not any(touches(mode, car, debris) for mode in modes)


def test_what_barely_moves_is_an_obstacle_too():
    street = road()
    car, creeping = street.mover(0, 0, 6), street.mover(25, 0, 0.2, id="b")
    assert not any(touches(mode, car, creeping) for mode in street.modes(car, creeping))


def test_an_obstacle_beyond_the_third_gate_counts():
    builder = MapBuilder()
    builder.straight((-100, 0), (200, 0))
    for x in (10, 22, 34, 46):
        builder.straight((x, -5), (x, 5), subtype="crosswalk")
    car, stalled = road().mover(0, 0, 12), road().mover(58, id="b")
    modes = watch(Predictor(builder.load()), car, stalled)
    assert not any(touches(mode, car, stalled) for mode in modes)
    assert max(mode.xy[-1, 0] for mode in modes) > 45


def test_a_fallback_stops_for_what_stands_too():
    car, stalled = road().mover(0, 0, 10), road().mover(30, id="b")
    modes = watch(Predictor(None), car, stalled)
    assert all(mode.fallback and not touches(mode, car, stalled) for mode in modes)


@pytest.mark.parametrize("colour", ["red", "green"])
@pytest.mark.parametrize("speed", [4, 9, 16])
def test_no_mode_goes_through_a_car_that_stays_at_a_light(colour, speed):
    builder, ids = junction("signal")
    car, ahead = road().mover(-12 - 2 * speed, 0, speed), road().mover(-3, id="b")
    modes = watch(
        Predictor(builder.load()), car, ahead, signals=lambda t: [Signal(ids["signal"], colour)]
    )
    assert not any(touches(mode, car, ahead) for mode in modes)
    assert share(modes, "queue", "signal") > 0.5


def test_a_queue_moves_up_when_its_light_turns_green():
    builder, ids = junction("signal")
    modes = watch(
        Predictor(builder.load()),
        road().mover(-25, 0, 5),
        road().mover(-3, id="b"),
        since_s=2,
        signals=lambda t: [Signal(ids["signal"], "green" if t > -1 else "red")],
    )
    assert max(mode.xy[-1, 0] for mode in modes) > 0


@pytest.mark.parametrize("curvature", CURVATURES)
def test_a_car_that_creeps_is_no_reason_to_expect_it_to_move_up(curvature):
    street = road(">", curvature)
    for ahead_m in np.linspace(20, 30, 7):
        predictor = street.predictor
        watch(predictor, street.mover(0, 0, 6), street.mover(ahead_m, 0, 0.2, id="b"), since_s=4)
        route = predictor.situation().traces[0].routes[0]
        assert route.ahead.leader.speed_mps > 0 and route.ahead.blocker is route.ahead.leader


def test_what_stands_on_a_bridge_is_in_nobodys_way_below():
    builder = MapBuilder()
    builder.straight((-100, 0, 0), (200, 0, 0))
    builder.straight((30, -50, 7), (30, 50, 7))
    above = road().mover(30, id="b", turned=np.pi / 2, z=7.0)
    assert watch(Predictor(builder.load()), road().mover(0, 0, 10, z=0.0), above)[0].label == "KEEP"


def test_a_car_goes_round_what_juts_into_its_lane_without_leaving_it():
    street = road()
    car, parked = street.mover(0, 0, 10), street.mover(30, -1.5, id="b")
    top = street.modes(car, parked)[0]
    assert top.label == "PASS[LANE]"
    assert not touches(top, car, parked)
    assert 0.4 < top.xy[:, 1].max() < 1.2
    assert abs(top.xy[-1, 1]) < 0.3


def passing_share(street, *others, car=None):
    car = car or street.mover(0, 0, 8)
    return share(street.modes(car, street.mover(26, -0.4, id="b"), *others), "pass", "oncoming")


def test_evidence_markings_traffic_and_the_road_weigh_a_pass():
    street = road("><")
    plain = passing_share(street)
    assert 0.15 < plain < 0.6
    assert passing_share(street, car=street.mover(0, 0.6, 8, drift=0.8)) > 0.8
    assert passing_share(road("><", marking="solid")) < plain / 2
    assert passing_share(street, street.mover(70, LANE_M, -10, id="c")) < plain / 4
    assert passing_share(street, street.mover(26, LANE_M - 0.6, id="c")) == 0
    assert passing_share(road(">")) == 0
    assert road(">").predictor.explain("a", why_not="PASS").why_not.causes == ["no_room"]


def test_a_car_that_swings_out_passes_clear_and_comes_back():
    rng = np.random.default_rng(0)
    for trial in range(30):
        street, speed = road("><", rng.choice(CURVATURES)), rng.uniform(5, 12)
        car = street.mover(0, rng.uniform(0.8, 1.5), speed, drift=rng.uniform(0.5, 1))
        row = [
            street.mover(5 + 1.5 * speed + 6 * n, rng.uniform(-0.8, 0), id=f"b{n}")
            for n in range(1 + (speed > 9))
        ]
        modes = street.modes(car, *row)
        assert not any(touches(mode, car, other) for mode in modes for other in row), trial
        rooms = ["oncoming"] + ["lane"] * int(street.offsets_m(modes[0]).max() < 1.5)
        assert events(modes[0]) in [[("pass", room)] for room in rooms], trial
        assert chance(modes, lambda mode, s=street: s.offsets_m(mode)[-1] < LANE_M / 2) > 0.5, trial


@pytest.mark.parametrize(("speed", "ahead_m"), [(5, 8), (8, 20), (13, 30)])
def test_a_car_in_the_oncoming_lane_comes_back_after_the_obstacle(speed, ahead_m):
    street = road("><")
    car, parked = street.mover(0, LANE_M, speed), street.mover(ahead_m, -0.3, id="b")
    modes = street.modes(car, parked, since_s=1)
    assert not any(touches(mode, car, parked) for mode in modes)
    assert events(modes[0]) == [("pass", "oncoming")]
    assert modes[0].xy[-1, 1] < LANE_M / 2
    models = street.predictor.explain("a").stable_models
    assert all(sorted(set(mode.models[0].atoms)) in models for mode in modes)


def test_a_slow_leader_is_overtaken_clear_or_followed():
    rng = np.random.default_rng(1)
    for trial in range(30):
        street, slow = road("><", rng.choice(CURVATURES[:4])), rng.uniform(2, 12)
        speed, swings = slow + rng.uniform(4, 9), trial % 2
        car = street.mover(0, 0.8 * swings, speed, drift=0.8 * swings)
        kind = rng.choice(["car", "bus", "bicycle"])
        leader = street.mover(9 + rng.uniform(2.2, 3.5) * (speed - slow), 0, slow, kind, "b")
        modes = street.modes(car, leader)
        overtaking = [mode for mode in modes if events(mode, "overtake")]
        assert not any(touches(mode, car, leader) for mode in overtaking), trial
        assert (share(modes, "overtake") > 0.5) == swings, trial
        assert overtaking, trial


@pytest.mark.parametrize(("speed", "slow"), [(12, 5), (22, 14), (30, 24)])
@pytest.mark.parametrize("ahead_m", [6, 10, 16])
def test_a_car_that_is_out_to_overtake_does_not_brake_for_its_leader(speed, slow, ahead_m):
    street = road("><")
    modes = street.modes(street.mover(0, LANE_M, speed), street.mover(ahead_m, 0, slow, id="b"))
    assert events(modes[0], "overtake") and modes[0].speed[-1] > 0.8 * speed
    assert chance(modes, lambda mode: mode.speed[-1] < slow / 2) < 0.15


@pytest.mark.parametrize("queue_mps", [0, 1.5])
@pytest.mark.parametrize("kind", ["motorcycle", "bicycle"])
def test_two_wheels_filter_between_queues(kind, queue_mps):
    street = road(">>")
    rider = street.mover(0, 1.7, 5.5, kind)
    queues = [
        street.mover(8 + 7 * n, lane * LANE_M, queue_mps, id=f"{lane}/{n}")
        for lane in (0, 1)
        for n in range(6)
    ]
    modes = street.modes(rider, *queues)
    assert events(modes[0], "filter")
    assert modes[0].xy[-1, 0] > 20
    filtering = [mode for mode in modes if events(mode, "filter") or not queue_mps]
    assert not any(touches(mode, rider, other) for mode in filtering for other in queues)
    car = street.mover(0, 0, 5.5)
    assert street.modes(car, *queues)[0].xy[-1, 0] < 4 + 6 * queue_mps


def test_a_users_rule_can_forbid_passing(tmp_path):
    rules = tmp_path / "patient.lp"
    rules.write_text("#program pace.\n:- event(pass(oncoming), _).\n")
    street = road("><")
    predictor = Predictor(street.predictor.graph, rules=[rules])
    car, parked = street.mover(0, 0.6, 8, drift=0.5), street.mover(26, -0.4, id="b")
    modes = watch(predictor, car, parked)
    predictor.close()
    assert not any(mode.fallback or mode.xy[-1, 0] > 22 for mode in modes)


@pytest.mark.parametrize("lanes", [">", "><"])
@pytest.mark.parametrize("way", ["towards", "away", "across", "slantwise"])
def test_no_mode_drives_into_a_person_who_walks_in_its_lane(lanes, way):
    rng = np.random.default_rng(len(way))
    for trial in range(15):
        street, speed, pace = road(lanes), rng.uniform(5, 16), rng.uniform(0.6, 1.5)
        along, across = {"towards": (-1, 0), "away": (1, 0), "across": (0, 1)}.get(way, (-0.7, 0.7))
        car = street.mover(0, 0, speed)
        ahead_m, aside_m = 5 + speed / 4 + speed**2 / 15, -1.2 if across else rng.uniform(-0.6, 0.6)
        person = street.mover(
            ahead_m, aside_m, along * pace + 1e-9, "pedestrian", "p", drift=across * pace
        )
        for mode in street.modes(car, person):
            until_it_stands = mode.speed > 0.5
            hits = touches(mode, car, person, until_it_stands)
            assert not hits and not events(mode, "cannot_stop"), (trial, mode.label)

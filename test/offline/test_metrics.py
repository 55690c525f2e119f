import math
from collections import Counter

import numpy as np
import pytest
from made_modes import batch_of
from small_recordings import road

from reasonable_motion_ros import Event, Prediction, Track
from reasonable_motion_ros.core.prediction import Motion
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.load import read_map_bytes
from reasonable_motion_ros.offline.evaluation.flicker import FlickerCounter
from reasonable_motion_ros.offline.evaluation.hazards import find_hazards
from reasonable_motion_ros.offline.evaluation.metrics import Scores, displacement_errors, score
from reasonable_motion_ros.offline.evaluation.tally import Tally, mean_of_estimates, merged


def mode(xy=((0, 0),), probability=1.0, lanes=(), events=()):
    zeros = np.zeros(len(xy))
    motion = Motion(np.array([xy], float), *[zeros[None]] * 3)
    return batch_of(motion, probability, {"events": events, "node_ids": lanes})[0]


def tally_of(*tracks):
    tally = Tally()
    for values in tracks:
        tally.add_track([Scores(*[value] * len(Scores._fields)) for value in values])
    return tally


def test_ade_and_brier_belong_to_the_mode_with_the_least_fde():
    modes = np.array([[(0, 0), (3, 4)], [(0, 9), (0, 3)]])
    errors = displacement_errors(modes, np.array([0.75, 0.25]), np.zeros((2, 2)))
    assert errors == (6.0, 3.0, True, 3 + 0.75**2, 1)


@pytest.mark.parametrize(("fde_m", "missed"), [(2.0, False), (2.001, True)])
def test_a_miss_is_more_than_two_metres(fde_m, missed):
    assert displacement_errors(np.array([[(fde_m, 0)]]), np.ones(1), np.zeros(2)).missed is missed


def test_coverages_and_off_road_rates():
    graph = Graph(read_map_bytes(road()[0].encode(), "road"))
    right = road()[1]
    (left,) = {lane.id for lane in graph.map.lanes} - {right}
    truth = np.array([(10, 0), (20, 3), (30, 3), (40, 3)], float)
    modes = [mode(truth * (1, 0), 0.6, (right,)), mode(truth * (1, 2), 0.4, (left,))]
    prediction = Prediction(Track("1", "car", 0, 0, vx=10, vy=-1), 0.0, 1.0, modes)

    scores, _ = score(prediction, truth, graph)
    assert (scores.coverage_union, scores.coverage_oracle, scores.coverage_ranked) == (
        1,
        0.75,
        0.25,
    )
    assert (scores.off_road_rate_1, scores.off_road_rate_6, scores.cv_off_road_rate_1) == (
        0,
        0.5,
        1,
    )
    assert scores.cv_min_fde_1 == 7
    assert math.isnan(score(prediction, truth + 9, graph)[0].off_road_rate_1)


def test_only_six_modes_count():
    modes = [mode([(9 - rank, 0)], 1 / 7) for rank in range(7)]
    scores, best = score(Prediction(Track("1", "car", 0, 0), 0, 1, modes), np.zeros((1, 2)), None)
    assert (scores.min_fde_1, scores.min_fde_6, best) == (9, 4, 5)


TIMES_S = np.arange(1, 61) / 10
START = np.array([100.0, 50.0])


def driven(x, y=0.0):
    return START + np.stack(np.broadcast_arrays(x, y, TIMES_S)[:2], axis=-1)


def hazards_of(truth, *speeds_mps):
    return find_hazards(np.array([driven(v * TIMES_S) for v in speeds_mps]), truth, START, 0.1)


@pytest.mark.parametrize(
    ("truth", "escapes"),
    [
        (driven(10 * TIMES_S, 0.66 * TIMES_S), 0),  # 1.98 m aside at 3 s
        (driven(10 * TIMES_S, 0.68 * TIMES_S), 1),  # 2.04 m
        (driven(9 * TIMES_S), 1),  # 3 m from either mode
        (driven(8.6 * TIMES_S), 0),  # 1.8 m ahead of the slower one
        (driven(10 * TIMES_S, 2.5 * (TIMES_S == 1)), 1),  # and comes back
    ],
)
def test_the_truth_leaves_all_modes_within_three_seconds(truth, escapes):
    assert hazards_of(truth, 10, 8).escape_rate == escapes


@pytest.mark.parametrize(
    ("truth_m", "outruns", "stops_short"), [(62.1, 1, 0), (61.9, 0, 0), (46.1, 0, 0), (45.9, 0, 1)]
)
def test_the_truth_goes_further_or_less_far_than_modes_of_48_and_60_m(
    truth_m, outruns, stops_short
):
    along_m = truth_m * TIMES_S / 6
    round_a_corner = driven(np.minimum(along_m, truth_m / 2), np.maximum(along_m - truth_m / 2, 0))
    for truth in (driven(along_m), round_a_corner):
        assert hazards_of(truth, 8, 10)[1:3] == (outruns, stops_short)


def test_a_false_start_is_a_top_mode_that_moves_while_the_track_stands():
    jitter = driven(0.2 * (-1) ** np.arange(60))  # 24 m from step to step
    assert hazards_of(jitter, 0, 3) == (0, 0, 0, 0)
    assert hazards_of(jitter, 0.16).false_start_rate == 0  # 0.96 m
    assert hazards_of(jitter, 0.17, 0).false_start_rate == 1  # 1.02 m
    assert math.isnan(hazards_of(driven(0.1 * TIMES_S), 3).false_start_rate)  # it crept 0.6 m


def test_the_interval_is_students_and_copies_of_a_window_do_not_narrow_it():
    half = 2.776 * math.sqrt(2.5 / 5)
    for copies in (1, 20):
        tally = tally_of(*([value] * copies for value in (11, 12, 13, 14, 15)))
        estimate = tally.estimate("min_fde_6")
        assert (estimate["mean"], estimate["n"]) == (13, 5 * copies)
        assert estimate["ci95"] == pytest.approx([13 - half, 13 + half], abs=0.01)


def test_the_interval_covers_the_true_mean_of_correlated_windows():
    random, hits = np.random.default_rng(0), 0
    for _ in range(200):
        tracks = [random.normal(random.normal(10), 0.3, random.integers(1, 9)) for _ in range(25)]
        low, high = tally_of(*tracks).estimate("min_fde_6")["ci95"]
        hits += low < 10 < high
    assert 180 <= hits < 200


def test_a_rate_of_zero_is_not_certain():
    assert tally_of(*[[0]] * 20).estimate("miss_rate_6")["ci95"] == pytest.approx(
        [0, 0.18], abs=0.01
    )


def test_tallies_merge_and_locations_weigh_the_same():
    small, large = tally_of([1], [3]), tally_of([5, 5, 5], [5, 5, math.nan, 5])
    whole = merged([small, large])
    assert whole.spread("rules") == {
        "mean": 4.25,
        "std": pytest.approx(np.std([1, 3, *[5] * 6])),
        "min": 1,
        "max": 5,
        "n": 8,
    }
    assert (
        mean_of_estimates(t.estimate("min_fde_6") for t in (small, large, Tally()))["mean"] == 3.5
    )


def test_calibration_error():
    tally = Tally()
    for best in (0, 0, 0, 1):
        tally.add_outcome([0.75, 0.25], best)
    assert tally.calibration_error() == 0
    for _ in range(4):
        tally.add_outcome([0.75, 0.25], 1)
    assert tally.calibration_error() == pytest.approx(0.75 - 3 / 8)


def event(name, detail="", time_s=3.0):
    return Event(name, detail, 0, time_s)


LEFT, RIGHT, STOP = event("intersection", "left"), event("intersection", "right"), event("stop")
NEAR, FAR = event("lane_change", "left", 0.1), event("fork", "left", 5.9)


@pytest.mark.parametrize(
    ("ticks", "of_all", "of_route"),
    [
        ([[LEFT], [RIGHT], [LEFT]], 1, 1),
        ([[LEFT], [RIGHT], [LEFT], [RIGHT]], 2, 2),
        ([[LEFT], [RIGHT], [RIGHT]], 0, 0),
        ([[LEFT], *[[RIGHT]] * 10, [LEFT]], 1, 1),
        ([[LEFT], *[[RIGHT]] * 11, [LEFT]], 0, 0),
        ([[LEFT], [], [LEFT]], 1, 1),
        ([[LEFT], [STOP, LEFT], [LEFT]], 1, 0),
        ([[NEAR, LEFT], [LEFT], [LEFT, FAR]], 0, 0),
        ([[LEFT], [LEFT, FAR], [LEFT]], 0, 0),
        ([[NEAR, LEFT], [NEAR, RIGHT], [LEFT, FAR]], 1, 1),
    ],
)
def test_flicker(ticks, of_all, of_route):
    counter = FlickerCounter(horizon_s=6.0)
    for tick, events in enumerate(ticks):
        counter.add([Prediction(Track("1", "car", 0, 0), tick / 10, 0.1, [mode(events=events)])])
    assert counter.by_kind["car"] == Counter(ticks=len(ticks) - 1, all=of_all, route=of_route)

"""What a trajectory does within the horizon is in its label, and nothing else is."""

import math
from itertools import islice, pairwise

import numpy as np
import pytest
import shapely
from map_builder import MapBuilder
from roads import bend, events, highway, junction, modes_of, moving, observed
from shared_data import shared

from reasonable_motion_ros import Predictor, Signal, load_map
from reasonable_motion_ros.offline.recordings import open_recording

STANDS = {"stop", "yield", "queue", "wait", "parked", "cannot_stop"}
STILL_MPS, MOVING_MPS = 0.1, 0.6
RECORDED = (
    "00010486-9a07-48ae-b493-cf4545855937",
    "00195499-be19-4cfb-867a-f6a78c43f51c",
)


def untruths_of_pace(mode, start_mps):
    names, speed = {event.name for event in mode.events}, mode.speed
    still = np.flatnonzero((speed < STILL_MPS) & (np.maximum.accumulate(speed) > MOVING_MPS))
    pauses = len(still) and speed[still[0] :].max() > STILL_MPS
    checks = {
        "stands, and does not say so": speed[-1] < STILL_MPS and not names & STANDS,
        "says that it stands": speed[-1] > 0 and names & (STANDS - {"cannot_stop"}),
        "pauses, and does not say so": pauses and "pause" not in names,
        "says that it pauses": "pause" in names and speed.min() >= STILL_MPS,
        "says that it brakes": "brake" in names and speed[-1] >= max(start_mps, speed.max()),
        "sets off, and does not say so": not start_mps
        and speed.max() > MOVING_MPS
        and not names & {"pull_away", "walk", "cross"},
        "says that it pulls away": "pull_away" in names and (start_mps or not speed.any()),
    }
    return [text for text, fails in checks.items() if fails]


class JunctionAreas:
    def __init__(self, graph):
        junctions = graph.junctions
        lanes = {graph.lane[node] for node in junctions.turn.keys() - junctions.arm}
        others = set(graph.map.lanes) - lanes
        self.inside, self.outside = (self._area(own) for own in (lanes, others))

    @staticmethod
    def _area(lanes):
        rings = [np.concatenate([lane.left, lane.right[::-1]])[:, :2] for lane in lanes]
        return shapely.STRtree([shapely.Polygon(ring) for ring in rings])

    def untruths(self, mode):
        points = shapely.points(mode.xy)
        near, on, beside = (
            np.isin(np.arange(len(points)), area.query(points, "dwithin", distance_m)[0])
            for area, distance_m in ((self.inside, 2.5), (self.inside, 0), (self.outside, 1.5))
        )
        named = [event for event in mode.events if event.name == "intersection"]
        moved_m = math.dist(mode.xy[0], mode.xy[-1])
        checks = {
            "names a junction that it is not in": named and not near.any(),
            "drives in a junction, and does not say so": not named
            and (on & ~beside).any()
            and moved_m > 1,
            "names a junction twice": any(
                one.detail == other.detail == "straight"
                and (on & ~beside)[round(10 * one.time_s) : round(10 * other.time_s) + 1].all()
                for one, other in pairwise(named)
            ),
        }
        return [text for text, fails in checks.items() if fails]


def untruths(predictor, areas):
    """Of every mode of the latest scene that is no fallback; and how many of them stand."""
    found, standing = [], 0
    speeds_mps = [state.speed_mps for state in predictor.scene.states]
    for prediction, start_mps in zip(predictor.predict(), speeds_mps, strict=True):
        for mode in (mode for mode in prediction.modes if not mode.fallback):
            own = untruths_of_pace(mode, start_mps)
            own += areas.untruths(mode) if prediction.track.kind != "pedestrian" else []
            found += [(prediction.track_id, mode.label, text) for text in own]
            standing += bool(start_mps and mode.speed[-1] < STILL_MPS)
    return found, standing


def test_labels_are_true_on_recorded_traffic():
    standing = 0
    for name in RECORDED:
        recording = open_recording(shared(f"argoverse2/{name}"))
        predictor, areas = Predictor(recording.graph), JunctionAreas(recording.graph)
        for step, frame in enumerate(islice(recording.frames(), 100), 1):
            frame.show_to(predictor)
            if step % 50 == 0:
                found, count = untruths(predictor, areas)
                assert not found, (name, step)
                standing += count
    assert standing > 5


@pytest.mark.parametrize("control", [None, "stop", "signal"])
def test_labels_are_true_of_random_traffic_at_a_junction(control):
    builder, ids = junction(control)
    graph, rng, standing = builder.load(), np.random.default_rng(1), 0
    predictor, areas = Predictor(graph), JunctionAreas(graph)
    for _ in range(10):
        places_m = -3 - np.cumsum(rng.uniform(0, 25, 4) + np.array([0, 6, 6, 6]))
        speeds, rates = rng.choice([0, 1, 2, 4, 7, 11], 4), rng.choice([-2, -0.8, 0, 0.8], 4)
        colour = rng.choice(["red", "green", "amber"])
        signals = [Signal(ids["signal"], colour)] * (control == "signal") if "signal" in ids else []
        predictor.reset()
        for t in np.arange(-8, 1) / 10:
            motion = zip(places_m, speeds, rates * (speeds > 0), strict=True)
            cars = [
                moving(x + v * t + a * t * t / 2, speed=v + a * t, id=str(n), length=4.0)
                for n, (x, v, a) in enumerate(motion)
            ]
            predictor.observe(cars, 10 + t, signals)
        found, count = untruths(predictor, areas)
        assert not found
        standing += count
        for mode in (mode for own in predictor.predict() for mode in own.modes):
            passes = bool(events(mode, "proceed", "run_red", "run_stop"))
            assert not passes or mode.xy[:, 0].max() > -2.1, mode.label
            assert passes or not control or mode.xy[:, 0].max() < 0, mode.label
            assert bool(events(mode, "run_red")) <= (colour == "red"), mode.label
    assert standing > 5


def test_a_lane_change_is_named_when_the_line_is_crossed():
    predictor, changes = Predictor(highway()[0].load()), 0
    for y, speed, heading in np.random.default_rng(2).uniform(
        (-1, 1, -0.1), (1.2, 25, 0.1), (40, 3)
    ):
        predictor.reset()
        predictor.observe([moving(50, y, speed, heading)], 0.0)
        for mode in predictor.predict()[0].modes:
            named = ("lane_change", "left") in events(mode)
            assert named == (mode.xy[-1, 1] > 1.75) or abs(mode.xy[-1, 1] - 1.75) < 0.3
            changes += named
    assert changes > 5


def test_a_stand_behind_a_crawling_leader_is_a_queue():
    modes = modes_of(highway(1)[0].load(), moving(50, speed=12), moving(80, speed=0.3, id="b"))
    assert modes[0].label == "FOLLOW QUEUE[LEADER]"
    assert "event(queue(leader),4)" in modes[0].models[0].atoms


def test_the_exported_program_has_the_model_of_an_unplanned_stand():
    predictor = observed(highway(1)[0].load(), moving(50, speed=12), moving(80, speed=0.3, id="b"))
    explanation = predictor.explain("a")
    exported = predictor.pipeline.rules.solve(explanation.program).answers
    assert sorted(list(own.model.atoms) for own in exported) == explanation.stable_models
    for mode in predictor.predict(["a"])[0].modes:
        assert sorted(mode.models[0].atoms) in explanation.stable_models


def test_a_free_walk_along_a_crosswalk_crosses_it():
    builder, _ = highway()
    builder.straight((50, -3), (50, 7), width_m=4, subtype="crosswalk", one_way="no")
    modes = modes_of(builder.load(), moving(50.5, -3.5, 1.3, math.pi / 2 + 0.05, "pedestrian"))
    assert any(events(mode, "walk") for mode in modes)
    for mode in modes:
        if abs(mode.xy[-1, 0] - 50) < 1.9 and mode.xy[-1, 1] > 0:
            assert events(mode, "cross") == [("cross", "crosswalk")], mode.label


def test_a_junction_with_a_median_is_one_event():
    builder = MapBuilder()
    builder.straight((-200, 0), (0, 0))
    builder.straight((0, 0), (8, 0), turn_direction="straight")
    builder.straight((8, 0), (12, 0))
    builder.straight((12, 0), (20, 0), turn_direction="straight")
    builder.straight((20, 0), (200, 0))
    bend(builder, (12, 8), 8, -90, 0, turn_direction="left")
    builder.straight((20, 8), (20, 200))
    modes = modes_of(builder.load(), moving(-10, speed=8), profile="paper")
    assert sorted(mode.label for mode in modes) == ["INT[L]", "INT[S]"]


def test_the_arms_of_a_roundabout_are_no_junctions():
    graph = load_map(shared("maps/carla_autoware_mini/Town03.osm"))
    angle = -0.5
    car = moving(23 * math.cos(angle), 23 * math.sin(angle), 9, angle + math.pi / 2)
    labels = [mode.label for mode in modes_of(graph, car, profile="paper")]
    assert any("EXIT" in label for label in labels)
    assert not any("INT" in label for label in labels)

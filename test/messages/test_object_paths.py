"""The paths in PredictedObjects, decoded, as Autoware's planners would read them."""

from itertools import pairwise
from math import pi, radians

import numpy as np
import pytest
import ros_messages as m
from autoware_perception_msgs.msg import PredictedObjects
from map_builder import MapBuilder
from pytest import approx
from rclpy.serialization import deserialize_message
from roads import bend, highway, junction, moving, observed
from visualization_msgs.msg import Marker, MarkerArray

from reasonable_motion_ros import Predictor, Signal
from reasonable_motion_ros.messages.feed import Scene, SceneFeed
from reasonable_motion_ros.messages.markers import mode_markers
from reasonable_motion_ros.messages.predicted_objects import predicted_objects

BICYCLE = 6
JUNCTION = junction()[0].load()


def street(fence=(), cuts=(-2, 5.5), z=0):
    """Lanes at y = 0 and 3.5, a pavement at y = -3.5, and a crosswalk 4 m wide at x = 0."""
    builder = MapBuilder()
    builder.straight((-200, 0), (200, 0))
    builder.straight((200, 3.5), (-200, 3.5))
    builder.straight((-200, -3.5), (200, -3.5), 3, subtype="walkway")
    for start, end in pairwise(cuts):
        builder.straight((0, start, z), (0, end, z), 4, subtype="crosswalk")
    if fence:
        builder.way(fence, type="fence")
    return builder.load()


STREET = street()


def decoded(predictor, scene=None, **options):
    """The first object's paths as (confidence, complex points), in the message's order."""
    data = predicted_objects(
        predictor, predictor.predict(), scene or Scene(0, []), "map", **options
    )
    paths = deserialize_message(data, PredictedObjects).objects[0].kinematics.predicted_paths
    confidences = [path.confidence for path in paths]
    assert sum(confidences) == approx(1) and confidences == sorted(confidences, reverse=True)
    points = [np.array([complex(p.position.x, p.position.y) for p in own.path]) for own in paths]
    return list(zip(confidences, points, strict=True))


def paths_of(graph, label, x, y, yaw, speed, availability=m.AVAILABLE, seen_s=1, stationary=False):
    """Of an object that Autoware's tracker has seen arrive at a steady velocity."""
    predictor, feed = Predictor(graph), SceneFeed()
    for ago_s in np.linspace(seen_s, 0, 4 * seen_s + 1):
        at = complex(x, y) - ago_s * speed * np.exp(1j * yaw)
        item = m.tracked_object(1, at.real, at.imag, yaw, speed, availability, {label: 1.0})
        item.kinematics.is_stationary = stationary
        message = m.tracked_objects(100 - ago_s, item)
        scene = feed.scene(message, m.type_name(message))
        scene.show_to(predictor)
    return decoded(predictor, scene)


def crossings(paths):
    """Those that go from kerb to kerb on the crosswalk."""
    return [
        xy
        for _, xy in paths
        if xy.imag.min() <= -1.75
        and xy.imag.max() >= 5.25
        and (np.abs(xy.real[np.abs(xy.imag - 1.75) < 3.5]) < 2.4).all()
    ]


def most_confident(paths):
    return [xy for confidence, xy in paths if confidence == paths[0][0]]


def test_a_manoeuvre_has_one_path_at_its_central_pace_and_a_mode_has_one_on_request():
    predictor = observed(JUNCTION, moving(-10, speed=5))
    (prediction,) = predictor.predict()
    by_manoeuvre = [(own.probability, own.modes[0]) for own in prediction.manoeuvres]
    by_mode = [(mode.probability, mode) for mode in prediction.modes]
    assert len(by_manoeuvre) < len(by_mode)
    for wanted, per_mode in ((by_manoeuvre, False), (by_mode, True)):
        paths = decoded(predictor, per_mode=per_mode)
        for (confidence, xy), (probability, mode) in zip(paths, wanted, strict=True):
            assert confidence == approx(probability) and len(xy) == 31
            assert xy[12] == approx(complex(*mode.xy[-1]))


def test_a_pace_that_does_not_reach_its_manoeuvres_turn_takes_it_after_the_horizon():
    builder = MapBuilder()
    builder.straight((-200, 0), (0, 0))
    builder.straight((0, 0), (200, 0))
    bend(builder, (0, 30), 30, -90, 0)
    builder.straight((30, 30), (30, 200))
    predictor = observed(builder.load(), moving(-45, speed=8))
    (prediction,) = predictor.predict()
    slow = min(
        (own for own in prediction.modes if own.speed[-1] > 3), key=lambda own: own.xy[-1, 0]
    )
    turning = max(prediction.modes, key=lambda own: own.xy[-1, 1])
    assert slow.xy[-1, 0] < 0 < turning.xy[-1, 0]
    prediction.modes = [slow]
    extrapolator, times_s = predictor.pipeline.extrapolator, np.arange(31) / 2
    assert extrapolator.poses([prediction], times_s)[0, -1, 1] == approx(0, abs=0.1)
    assert extrapolator.poses([prediction], times_s, [turning])[0, -1, 1] > 2


@pytest.mark.parametrize(("x", "speed"), [(-20, 6), (-45, 10), (-60, 12), (-75, 15)])
def test_a_path_that_halts_at_a_red_light_stays_before_it_past_the_horizon(x, speed):
    builder, ids = junction("signal")
    red = [Signal(ids["signal"], "red")]
    _, top = decoded(observed(builder.load(), moving(x, speed=speed), signals=red))[0]
    assert -10 < top[-1].real < 0 and top[-1] == approx(top[-3], abs=0.01)


@pytest.mark.parametrize("x", [-3, 5, 12])
@pytest.mark.parametrize(("seen_s", "stationary"), [(30, False), (1, True)])
def test_the_top_path_of_a_car_stalled_in_or_before_a_junction_stands(x, seen_s, stationary):
    graph = junction("stop")[0].load()
    _, top = paths_of(graph, m.CAR, x, 0, 0, 0, seen_s=seen_s, stationary=stationary)[0]
    assert len(top) == 31 and np.abs(top - x).max() < 0.01


def test_the_longer_a_car_has_stood_the_less_likely_it_is_to_leave():
    staying = [paths_of(JUNCTION, m.CAR, 5, 0, 0, 0, seen_s=s)[0][0] for s in (5, 17, 40)]
    assert staying == sorted(staying) and staying[0] < staying[-1]


@pytest.mark.parametrize("label", [0, m.HAZARD, m.OVER_DRIVABLE, m.UNDER_DRIVABLE])
@pytest.mark.parametrize(("x", "y"), [(-40, 0), (-3, 0.5), (8, 0), (-40, 20)])
def test_no_path_of_a_standing_thing_drives_off(label, x, y):
    for _, xy in paths_of(JUNCTION, label, x, y, 0, 0, m.UNAVAILABLE):
        assert np.abs(xy - complex(x, y)).max() < 0.01


@pytest.mark.parametrize("availability", [m.UNAVAILABLE, m.AVAILABLE])
@pytest.mark.parametrize(("x", "y"), [(0, -2.5), (1.5, -1.9), (-6, -4), (0, 6), (3, 17)])
def test_a_pedestrian_who_stands_at_a_crosswalk_has_a_full_crossing(x, y, availability):
    paths = paths_of(STREET, m.PEDESTRIAN, x, y, 0, 0, availability)
    assert crossings(paths) and {len(xy) for _, xy in paths} == {21}
    assert any(np.abs(xy - xy[0]).max() < 0.3 for xy in most_confident(paths))


@pytest.mark.parametrize("label", [m.PEDESTRIAN, BICYCLE])
@pytest.mark.parametrize(("x", "speed"), [(-14, 0.8), (-8, 1.4), (-1, 1.4), (-28, 3)])
def test_one_who_heads_for_it_along_the_pavement_has_a_full_crossing(label, x, speed):
    paths = paths_of(STREET, label, x, -3.5, 0, speed)
    assert len(crossings(paths)) == 1
    assert any(
        xy[-1] == approx(x + 10 * speed - 3.5j, abs=2 * speed) for xy in most_confident(paths)
    )


@pytest.mark.parametrize(
    ("label", "x", "y", "yaw", "speed"),
    [
        (m.PEDESTRIAN, -18, -3.5, 0, 1.2),  # out of reach
        (m.PEDESTRIAN, 7, -3.5, 0, 1.4),  # past it
        (m.PEDESTRIAN, 0, -3, -pi / 2, 1.4),  # just over
        (BICYCLE, -15, -1.2, 0, 5),  # with the traffic
    ],
)
def test_others_have_no_crossing(label, x, y, yaw, speed):
    paths = paths_of(STREET, label, x, y, yaw, speed)
    assert not [xy for _, xy in paths if xy.imag.max() > 5 and abs(xy[-1].real) < 2]


def test_a_crossing_is_of_the_whole_crosswalk_and_on_the_persons_own_level():
    assert crossings(paths_of(street(cuts=(-2, 1, 5.5)), m.PEDESTRIAN, -5, -3.5, 0, 0))
    assert not crossings(paths_of(street(z=7), m.PEDESTRIAN, -5, -3.5, 0, 0))


def test_none_is_added_for_one_whose_own_modes_cross():
    paths = paths_of(STREET, m.PEDESTRIAN, 0, -2.5, pi / 2, 1.4)
    assert paths[0][1][-1].imag > 5.5
    assert not [xy for xy in crossings(paths) if xy[-1] == approx(6.5j, abs=1e-3)]


def test_a_crossing_goes_round_a_rail_and_not_through_a_fence():
    (way,) = crossings(paths_of(street([(-30, -2.2), (-1.2, -2.2)]), m.PEDESTRIAN, -8, -3.5, 0, 0))
    assert (way.imag[way.real < -1.2] < -2.2).all()
    assert not crossings(paths_of(street([(-30, -6), (30, -6)]), m.PEDESTRIAN, 0, -8, 0, 0))


@pytest.mark.parametrize(("degrees", "speed"), [(35, 4), (15, 6), (60, 2), (90, 3)])
def test_a_cyclist_who_leaves_the_pavement_has_straight_on_among_the_top_paths(degrees, speed):
    ray = -60 - 2.2j + speed * np.exp(1j * radians(degrees)) * np.arange(21) / 2
    top = most_confident(paths_of(STREET, BICYCLE, -60, -2.2, radians(degrees), speed))
    assert any((np.abs(xy - ray) < 0.5 + 0.16 * np.abs(ray - ray[0])).all() for xy in top)


def test_straight_on_ends_at_a_fence():
    fenced = street([(-90, -2), (-30, -2)])
    top = most_confident(paths_of(fenced, m.PEDESTRIAN, -60, -6, pi / 2, 1.4))
    assert any(xy[-1] == approx(-60 - 2.3j, abs=0.8) and xy.imag.max() < -2 for xy in top)


def test_no_path_goes_through_a_fence_after_the_horizon():
    paths = paths_of(street([(-90, -2), (-30, -2)]), m.PEDESTRIAN, -60, -14, pi / 2, 1.4)
    assert -2.5 < max(xy.imag.max() for _, xy in paths) < -2


def test_a_marker_gives_the_whole_probability_of_a_manoeuvre():
    (prediction,) = predictions = observed(highway()[0].load(), moving(50)).predict()
    read = deserialize_message(mode_markers(predictions, 0, "map"), MarkerArray).markers
    texts = [marker.text for marker in read if marker.type == Marker.TEXT_VIEW_FACING]
    top = prediction.manoeuvres[0]
    whole, second = f"{top.probability:.0%}", top.modes[1]
    assert texts[0] == f"KEEP {whole}"
    assert texts[prediction.modes.index(second)] == f"KEEP {second.probability:.0%} of {whole}"

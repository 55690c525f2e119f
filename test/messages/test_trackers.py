from math import inf, nan, pi

import pytest
import ros_messages as m
from pytest import approx

from reasonable_motion_ros import Predictor, Signal
from reasonable_motion_ros.messages.feed import SceneFeed
from reasonable_motion_ros.messages.signals import read_signals
from reasonable_motion_ros.messages.trackers import TRACK_READERS, kind_named


def only_track(message):
    (track,) = TRACK_READERS[m.type_name(message)](message)
    return track


def autoware(*arguments, **options):
    return only_track(m.tracked_objects(1, m.tracked_object(1, 0, 0, *arguments, **options)))


def test_autowares_twist_is_in_the_objects_frame():
    track = autoware(pi / 2, 5)
    assert (track.heading, track.vx, track.vy) == approx((pi / 2, 0, 5))
    assert (track.id, track.z, track.length, track.width) == ("0" * 31 + "1", 0.8, 4.4, 1.9)


def test_a_car_of_unknown_sign_faces_the_way_it_moves():
    track = autoware(pi / 2, -5, m.SIGN_UNKNOWN)
    assert (track.heading, track.vx, track.vy) == approx((-pi / 2, 0, -5))


def test_a_car_of_known_sign_may_reverse():
    track = autoware(pi / 2, -5)
    assert (track.heading, track.vy) == approx((pi / 2, -5))


@pytest.mark.parametrize(
    ("yaw", "forward", "availability"),
    [(1.0, 5, m.UNAVAILABLE), (None, 5, m.AVAILABLE), (1.0, -0.05, m.SIGN_UNKNOWN)],
)
def test_a_heading_that_the_tracker_lacks_is_left_to_the_predictor(yaw, forward, availability):
    assert autoware(yaw, forward, availability).heading is None


def test_the_likeliest_class_is_used_wherever_it_is_listed():
    assert autoware(0, 1, labels={m.CAR: 0.2, m.PEDESTRIAN: 0.1, m.TRUCK: 0.7}).kind == "truck"
    assert only_track(m.detections(1, 0, 0, 0, {"car": 0.3, "Cyclist": 0.6})).kind == "bicycle"


@pytest.mark.parametrize("label", [m.ANIMAL, m.HAZARD, m.OVER_DRIVABLE, m.UNDER_DRIVABLE])
def test_what_is_no_road_user_is_of_unknown_kind(label):
    assert autoware(0, 0, labels={m.CAR: 0.2, label: 0.8}).kind == "unknown"


def test_covariances_become_standard_deviations_and_the_stationary_flag_is_kept():
    item = m.tracked_object(1, 0, 0, 0, 0)
    item.kinematics.pose_with_covariance.covariance[[0, 7, 35]] = 0.07, 0.01, 0.01
    item.kinematics.twist_with_covariance.covariance[[0, 7]] = 7, 1
    item.kinematics.is_stationary = True
    track = only_track(m.tracked_objects(1, item))
    assert (track.position_std, track.velocity_std, track.heading_std) == approx((0.2, 2, 0.1))
    assert track.is_stationary and not autoware(0, 0).is_stationary


@pytest.mark.parametrize(("variance", "std"), [(0, None), (-1, None), (nan, None), (inf, 1e6)])
def test_an_odd_covariance_does_not_cost_the_track(variance, std):
    item = m.tracked_object(1, 0, 0, 0, 0)
    item.kinematics.pose_with_covariance.covariance[:] = variance
    track = only_track(m.tracked_objects(1, item))
    assert (track.position_std, track.heading_std) == (std, std)
    assert Predictor(None).observe([track], 1) == []


def test_a_derived_objects_twist_is_in_the_world_frame():
    track = only_track(m.derived_objects(1, 2, 3, pi / 2, (0, 5)))
    assert (track.id, track.kind, track.vx, track.vy, track.length) == ("7", "car", 0, 5, 4)


def test_a_velocity_that_is_not_measured_is_not_zero():
    assert only_track(m.derived_objects(1, 0, 0, 0, (0, 0), detection_level=0)).vx is None
    assert only_track(m.derived_objects(1, 0, 0, 0, (0, 0))).vx == 0
    assert only_track(m.detections(1, 0, 0, 0, {})).vx is None


@pytest.mark.parametrize(
    ("name", "kind"),
    [("vehicle.bus.rigid", "bus"), ("PERSON", "pedestrian"), ("cart", "unknown"), ("", "unknown")],
)
def test_class_names(name, kind):
    assert kind_named(name) == kind


@pytest.mark.parametrize("frame", ["map", "odom"])
@pytest.mark.parametrize("bad", [nan, inf, 1e300])
@pytest.mark.parametrize("field", ["position", "orientation", "velocity"])
def test_a_track_that_is_not_finite_is_rejected_alone(field, bad, frame):
    broken = m.track("broken", 0, 0)
    getattr(broken if field == "velocity" else broken.pose, field).x = bad
    message = m.tracks(1, broken, m.track("", 1, 1), m.track("good", 5, 5), frame=frame)
    feed, predictor = SceneFeed(), Predictor(None)
    feed.transforms.add(m.transform(0, "map", "odom", 1, 2, 0.5), static=True)
    rejections = feed.scene(message, m.type_name(message)).show_to(predictor)
    assert [rejection.track_id for rejection in rejections] == ["", "broken"]
    assert [prediction.track_id for prediction in predictor.predict()] == ["good"]


@pytest.mark.parametrize(
    ("elements", "expected"),
    [
        ([(m.RED, m.CIRCLE, m.ON), (m.GREEN, m.LEFT_ARROW, m.ON)], Signal(9, "red", {"left"})),
        ([(m.GREEN, m.CIRCLE, m.ON), (m.RED, m.CIRCLE, m.OFF)], Signal(9, "green")),
        ([(m.AMBER, m.CIRCLE, m.FLASHING)], Signal(9, "amber", flashing=True)),
        ([(m.RED, m.CIRCLE, m.FLASHING)], Signal(9, "red", flashing=True)),
        ([(m.RED, m.CIRCLE, m.ON), (m.AMBER, m.CIRCLE, m.FLASHING)], Signal(9, "red")),
        ([(m.RED, m.CIRCLE, m.ON), (m.AMBER, m.LEFT_ARROW, m.FLASHING)], Signal(9, "red")),
        ([(m.RED, m.CIRCLE, m.OFF)], Signal(9, "unknown")),
        ([(m.RED, 0, 0)], Signal(9, "red")),
        ([], Signal(9, "unknown")),
    ],
)
def test_traffic_lights(elements, expected):
    assert read_signals(m.lights(1, 9, *elements)) == [expected]

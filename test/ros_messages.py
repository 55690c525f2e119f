"""Real rclpy messages of each tracker, built in a line."""

import math

from autoware_perception_msgs.msg import (
    ObjectClassification,
    TrackedObject,
    TrackedObjects,
    TrafficLightElement,
    TrafficLightGroup,
    TrafficLightGroupArray,
)
from builtin_interfaces.msg import Time
from derived_object_msgs.msg import Object, ObjectArray
from geometry_msgs.msg import Point, Pose, Quaternion, TransformStamped, Vector3
from reasonable_motion_ros.msg import Track, TrackArray
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection3D, Detection3DArray, ObjectHypothesisWithPose

UNAVAILABLE, SIGN_UNKNOWN, AVAILABLE = range(3)
CAR, TRUCK, PEDESTRIAN = 1, 2, 7
ANIMAL, HAZARD, OVER_DRIVABLE, UNDER_DRIVABLE = range(8, 12)
RED, AMBER, GREEN = 1, 2, 3
CIRCLE, LEFT_ARROW = 1, 2
OFF, ON, FLASHING = 1, 2, 3


def time(stamp):
    sec, nanosec = divmod(round(stamp * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def header(stamp, frame):
    return Header(stamp=time(stamp), frame_id=frame)


def vector(x, y, z=0):
    return Vector3(x=float(x), y=float(y), z=float(z))


def pose(x, y, yaw, z=0):
    """A yaw of None gives a quaternion of zeros."""
    turn = Quaternion(w=0.0)
    if yaw is not None:
        turn = Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    return Pose(position=Point(x=float(x), y=float(y), z=float(z)), orientation=turn)


def track(name, x, y, yaw=0.0, velocity=(0, 0), kind="car"):
    return Track(id=name, kind=kind, pose=pose(x, y, yaw), velocity=vector(*velocity))


def tracks(stamp, *items, frame="map"):
    return TrackArray(header=header(stamp, frame), tracks=list(items))


def tracked_object(number, x, y, yaw, forward, availability=AVAILABLE, labels=None, z=0.8):
    item = TrackedObject(existence_probability=0.75)
    item.object_id.uuid[15] = number
    item.classification = [
        ObjectClassification(label=label, probability=probability)
        for label, probability in (labels or {CAR: 1.0}).items()
    ]
    item.kinematics.pose_with_covariance.pose = pose(x, y, yaw, z)
    item.kinematics.twist_with_covariance.twist.linear.x = float(forward)
    item.kinematics.orientation_availability = availability
    item.shape.dimensions = vector(4.4, 1.9, 1.6)
    return item


def tracked_objects(stamp, *items, frame="map"):
    return TrackedObjects(header=header(stamp, frame), objects=list(items))


def derived_objects(stamp, x, y, yaw, velocity, detection_level=1):
    item = Object(id=7, detection_level=detection_level, classification=6, pose=pose(x, y, yaw))
    item.twist.linear = vector(*velocity)
    item.shape.type, item.shape.dimensions = 1, [4.0, 2.0, 1.5]
    return ObjectArray(header=header(stamp, "map"), objects=[item])


def detections(stamp, x, y, yaw, classes, name="d1"):
    item = Detection3D(id=name)
    item.bbox.center, item.bbox.size = pose(x, y, yaw), vector(4, 2, 1.5)
    for class_id, score in classes.items():
        result = ObjectHypothesisWithPose()
        result.hypothesis.class_id, result.hypothesis.score = class_id, score
        item.results.append(result)
    return Detection3DArray(header=header(stamp, "map"), detections=[item])


def lights(stamp, group_id, *elements):
    """Each element is (colour, shape, status)."""
    lit = [TrafficLightElement(color=c, shape=s, status=t, confidence=1.0) for c, s, t in elements]
    group = TrafficLightGroup(traffic_light_group_id=group_id, elements=lit)
    return TrafficLightGroupArray(stamp=time(stamp), traffic_light_groups=[group])


def transform(stamp, parent, child, x, y, yaw):
    item = TransformStamped(header=header(stamp, parent), child_frame_id=child)
    item.transform.translation = vector(x, y)
    item.transform.rotation = pose(0, 0, yaw).orientation
    return TFMessage(transforms=[item])


def type_name(message):
    return f"{type(message).__module__.split('.')[0]}/msg/{type(message).__name__}"

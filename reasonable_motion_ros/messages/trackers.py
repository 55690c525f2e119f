"""Trackers' messages to Tracks. To add a tracker, write one function and register it.

A reader returns one Track for each object, in order and in the message's own frame.
"""

import math
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from reasonable_motion_ros.core.inputs import KINDS, MAX_STD, Track
from reasonable_motion_ros.messages.transforms import rotate, yaw_of

Reader = Callable[[Any], list[Track]]
Stds = tuple[float | None, float | None, float | None]  # of position, velocity and heading
TRACK_READERS: dict[str, Reader] = {}

TRACK_ARRAY = "reasonable_motion_ros/msg/TrackArray"
AUTOWARE_TYPES = (
    "autoware_perception_msgs/msg/TrackedObjects",
    "autoware_auto_perception_msgs/msg/TrackedObjects",
)
AUTOWARE_KINDS = {
    1: "car",
    2: "truck",
    3: "bus",
    4: "truck",  # a trailer
    5: "motorcycle",
    6: "bicycle",
    7: "pedestrian",
}  # animals, hazards, and what can be driven over or under are "unknown"
DERIVED_KINDS = {4: "pedestrian", 5: "bicycle", 6: "car", 7: "truck", 8: "motorcycle", 9: "car"}
SYNONYMS = {
    **{kind: kind for kind in KINDS},
    **dict.fromkeys(("vehicle", "van"), "car"),
    **dict.fromkeys(("trailer", "lorry"), "truck"),
    **dict.fromkeys(("motorbike", "motorcyclist"), "motorcycle"),
    **dict.fromkeys(("bike", "cyclist"), "bicycle"),
    **dict.fromkeys(("person", "human", "walker"), "pedestrian"),
    **dict.fromkeys(("amr", "agv"), "robot"),
}
STANDING_MPS = 0.3  # below this, the sign of a speed is noise


def reads(*type_names: str) -> Callable[[Reader], Reader]:
    def register(reader: Reader) -> Reader:
        TRACK_READERS.update(dict.fromkeys(type_names, reader))
        return reader

    return register


@reads(TRACK_ARRAY)
def read_track_array(message: Any) -> list[Track]:
    return [
        _track(
            item.id,
            kind_named(item.kind),
            item.pose.position,
            None if item.heading_unknown else yaw_of(item.pose.orientation),
            None if item.velocity_unknown else (item.velocity.x, item.velocity.y),
            (item.size.x, item.size.y),
            has_height=not item.height_unknown,
        )
        for item in message.tracks
    ]


@reads(*AUTOWARE_TYPES)
def read_tracked_objects(message: Any) -> list[Track]:
    """Autoware gives the twist in the object's own frame."""
    tracks = []
    for item in message.objects:
        kinematics = item.kinematics
        placed, moving = kinematics.pose_with_covariance, kinematics.twist_with_covariance
        pose, twist = placed.pose, moving.twist.linear
        yaw = yaw_of(pose.orientation)
        likeliest = max(item.classification, key=lambda each: each.probability, default=None)
        tracks.append(
            _track(
                bytes(item.object_id.uuid).hex(),
                AUTOWARE_KINDS.get(likeliest.label if likeliest else 0, "unknown"),
                pose.position,
                _autoware_heading(yaw, kinematics.orientation_availability, twist.x),
                rotate(twist.x, twist.y, yaw or 0.0),
                (item.shape.dimensions.x, item.shape.dimensions.y),
                stds=_stds(placed.covariance, moving.covariance),
                is_stationary=bool(kinematics.is_stationary),
            )
        )
    return tracks


@reads("derived_object_msgs/msg/ObjectArray")
def read_derived_objects(message: Any) -> list[Track]:
    """The twist is in the header's frame. An object that is only detected may lack one."""
    tracks = []
    for item in message.objects:
        velocity = (item.twist.linear.x, item.twist.linear.y)
        is_tracked, is_box = item.detection_level == 1, item.shape.type == 1
        tracks.append(
            _track(
                str(item.id),
                DERIVED_KINDS.get(item.classification, "unknown"),
                item.pose.position,
                yaw_of(item.pose.orientation),
                velocity if is_tracked or any(velocity) else None,
                (*map(float, item.shape.dimensions), 0.0, 0.0)[:2] if is_box else (0.0, 0.0),
            )
        )
    return tracks


@reads("vision_msgs/msg/Detection3DArray")
def read_detections(message: Any) -> list[Track]:
    tracks = []
    for item in message.detections:
        classes = [result.hypothesis for result in item.results]
        likeliest = max(classes, key=lambda each: each.score, default=None)
        centre, size = item.bbox.center, item.bbox.size
        kind = kind_named(likeliest.class_id if likeliest else "")
        heading = yaw_of(centre.orientation)
        tracks.append(_track(item.id, kind, centre.position, heading, None, (size.x, size.y)))
    return tracks


@lru_cache(maxsize=256)
def kind_named(name: str) -> str:
    """The kind for a class name such as `Cyclist` or `vehicle.bus.rigid`: its last known word."""
    words = reversed(re.findall("[a-z]+", name.lower()))
    return next((SYNONYMS[word] for word in words if word in SYNONYMS), "unknown")


def _autoware_heading(yaw: float | None, availability: int, forward_mps: float) -> float | None:
    sign_unknown, available = 1, 2
    if yaw is None or availability == available:
        return yaw
    if availability == sign_unknown and abs(forward_mps) >= STANDING_MPS:
        return yaw if forward_mps > 0 else yaw - math.copysign(math.pi, yaw)
    return None


def _stds(of_pose: Any, of_twist: Any) -> Stds:
    """From two 6 x 6 covariances. A mean over x and y is the same in every level frame."""
    xx, yy, yaw_yaw = 0, 7, 35
    return (
        _std((of_pose[xx] + of_pose[yy]) / 2),
        _std((of_twist[xx] + of_twist[yy]) / 2),
        _std(of_pose[yaw_yaw]),
    )


def _std(variance: float) -> float | None:
    """Trackers write 0, -1 or NaN for a variance that they do not know."""
    return min(math.sqrt(variance), MAX_STD) if variance > 0 else None


def _track(
    track_id: str,
    kind: str,
    position: Any,
    heading: float | None,
    velocity: tuple[float, float] | None,
    size: tuple[float, ...],
    has_height: bool = True,
    stds: Stds = (None, None, None),
    is_stationary: bool = False,
) -> Track:
    vx, vy = velocity or (None, None)
    z = position.z if has_height else None
    length, width = (None if side <= 0 else side for side in size)
    x, y = position.x, position.y
    return Track(track_id, kind, x, y, heading, vx, vy, z, length, width, *stds, is_stationary)

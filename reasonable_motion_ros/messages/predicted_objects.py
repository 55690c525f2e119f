"""Predictions as a serialised autoware_perception_msgs/PredictedObjects."""

import math
import uuid
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, wrap_angle
from reasonable_motion_ros.core.inputs import Track
from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.messages.cdr import CdrWriter
from reasonable_motion_ros.messages.feed import Scene
from reasonable_motion_ros.messages.markers import size_of
from reasonable_motion_ros.messages.object_paths import (
    manoeuvre_paths,
    mode_paths,
    with_peoples_paths,
)
from reasonable_motion_ros.messages.stamps import NS_PER_S
from reasonable_motion_ros.messages.trackers import AUTOWARE_KINDS, STANDING_MPS
from reasonable_motion_ros.messages.transforms import (
    matrix_pose,
    pose_matrix,
    rotate,
    yaw_of,
    yaw_poses,
    yaw_quaternion,
)
from reasonable_motion_ros.tracks.screening import screen

if TYPE_CHECKING:
    from reasonable_motion_ros.predictor import Predictor

PREDICTED_OBJECTS = "autoware_perception_msgs/msg/PredictedObjects"
VEHICLES = frozenset({"car", "truck", "bus", "motorcycle"})

_LABELS = {kind: label for label, kind in reversed(AUTOWARE_KINDS.items())}
_BOX, _POLYGON = 0, 2
_NO_COVARIANCE = (0.0,) * 36


def predicted_objects(
    predictor: "Predictor",
    predictions: Sequence[Prediction],
    scene: Scene,
    frame: str,
    step_s: float = 0.5,
    vehicle_horizon_s: float = 15.0,
    other_horizon_s: float = 10.0,
    per_mode: bool = False,
) -> bytes:
    """One object for each prediction of the predictor's latest scene.

    What an Autoware tracker said of it is passed on. See `object_paths` for its paths, which with
    `per_mode` are just its modes.
    """
    out = CdrWriter()
    out.header(scene.stamp_ns, frame)
    out.put("I", len(predictions))
    if not predictions:
        return out.finish()
    vehicle_poses, other_poses = (
        round(horizon_s / step_s) + 1 for horizon_s in (vehicle_horizon_s, other_horizon_s)
    )
    times_s = np.arange(max(vehicle_poses, other_poses)) * step_s
    extrapolator = predictor.pipeline.extrapolator
    if per_mode:
        paths = mode_paths(extrapolator, predictions, times_s)
    else:
        paths = manoeuvre_paths(extrapolator, predictions, times_s)
        paths = with_peoples_paths(paths, predictor.situation(), predictions, times_s[:other_poses])
    counts = np.bincount(paths.owner).tolist()
    sources = _sources(scene)
    placed = [_place(p.track, sources.get(p.track_id), scene.to_map) for p in predictions]
    askew = np.repeat([askew_rad for _, askew_rad in placed], counts)
    paths.poses[..., 3] += askew[:, None]
    poses = yaw_poses(paths.poses)
    poses[:, 0] = np.repeat([pose for pose, _ in placed], counts, axis=0)
    rows = zip(poses, paths.confidence.tolist(), strict=True)
    step = divmod(round(step_s * NS_PER_S), NS_PER_S)

    for prediction, (pose, askew_rad), count in zip(predictions, placed, counts, strict=True):
        track, source = prediction.track, sources.get(prediction.track_id)
        _write_identity(out, track, source)
        _write_state(out, track, source, pose, askew_rad, scene.to_map)
        out.put("I", count)
        for path, confidence in islice(rows, count):
            out.rows(path[: vehicle_poses if track.kind in VEHICLES else other_poses])
            out.put("iIf", *step, confidence)
        _write_shape(out, track, source)
    return out.finish()


def _sources(scene: Scene) -> dict[str, Any]:
    """The TrackedObjects by id. Of several with one id, the one that was predicted."""
    pairs = list(zip(scene.tracks, scene.autoware_objects, strict=False))
    if len({track.id for track, _ in pairs}) < len(pairs):
        accepted = set(map(id, screen(scene.tracks, len(pairs))[0]))
        pairs = [pair for pair in pairs if id(pair[0]) in accepted]
    return {track.id: source for track, source in pairs}


def _place(track: Track, source: Any, to_map: Floats | None) -> tuple[tuple[float, ...], float]:
    """The object's pose, and the angle from the track's heading to that pose's.

    An object faces the way it moves, unless turning it would change the space that it takes up:
    an outline, and anything that stands still, keep the tracker's orientation.
    """
    heading = track.heading or 0.0
    facing = (track.x, track.y, track.z or 0.0, *yaw_quaternion(heading))
    given = source and source.kinematics.pose_with_covariance.pose
    if not given or (yaw := yaw_of(given.orientation)) is None:
        return facing, 0.0
    turn = given.orientation
    pose: tuple[float, ...] = (*_xyz(given.position), turn.x, turn.y, turn.z, turn.w)
    if to_map is not None:
        matrix = to_map @ pose_matrix(pose)
        pose, yaw = matrix_pose(matrix), math.atan2(matrix[1, 0], matrix[0, 0])
    askew_rad = wrap_angle(yaw - heading)
    stands = math.hypot(track.vx or 0.0, track.vy or 0.0) < STANDING_MPS
    if abs(askew_rad) < 0.01 or stands or source.shape.type == _POLYGON:
        return pose, askew_rad
    return facing, 0.0


def _write_identity(out: CdrWriter, track: Track, source: Any) -> None:
    if source is None:
        out.raw(_uuid_of(track.id), 1)
        out.put("fIBf", 1.0, 1, _LABELS.get(track.kind, 0), 1.0)
        return
    out.raw(bytes(source.object_id.uuid), 1)
    out.put("fI", source.existence_probability, len(source.classification))
    for each in source.classification:
        out.put("Bf", each.label, each.probability)


@lru_cache(maxsize=4096)
def _uuid_of(track_id: str) -> bytes:
    name = track_id.encode(errors="backslashreplace").decode()  # uuid5 refuses lone surrogates
    return uuid.uuid5(uuid.NAMESPACE_OID, name).bytes


def _write_state(
    out: CdrWriter,
    track: Track,
    source: Any,
    pose: tuple[float, ...],
    askew_rad: float,
    to_map: Floats | None,
) -> None:
    """Pose, twist and acceleration; the last two are in the frame of the pose."""
    forward, left = rotate(track.vx or 0.0, track.vy or 0.0, -(track.heading or 0.0) - askew_rad)
    if source is None:
        twist = (forward, left, 0.0, 0.0, 0.0, 0.0)
        out.doubles(pose + _NO_COVARIANCE + twist + _NO_COVARIANCE + (0.0,) * 6 + _NO_COVARIANCE)
        return
    state = source.kinematics
    velocity, acceleration = state.twist_with_covariance, state.acceleration_with_covariance
    covariance = state.pose_with_covariance.covariance
    if to_map is not None:
        axes = np.kron(np.eye(2), to_map[:3, :3])
        covariance = axes @ np.reshape(covariance, (6, 6)) @ axes.T
    given, push = velocity.twist.linear, acceleration.accel.linear
    turned_rad = math.atan2(left, forward) - math.atan2(given.y, given.x)
    turned_rad *= math.hypot(given.x, given.y) >= STANDING_MPS
    out.doubles(pose)
    out.doubles(covariance)
    out.doubles((forward, left, given.z, *_xyz(velocity.twist.angular)))
    out.doubles(velocity.covariance)
    out.doubles((*rotate(push.x, push.y, turned_rad), push.z, *_xyz(acceleration.accel.angular)))
    out.doubles(acceleration.covariance)


def _write_shape(out: CdrWriter, track: Track, source: Any) -> None:
    if source is None:
        out.put("BIddd", _BOX, 0, *size_of(track))
        return
    out.put("B", source.shape.type)
    out.rows([_xyz(point) for point in source.shape.footprint.points], "<f4")
    out.doubles(_xyz(source.shape.dimensions))


def _xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z

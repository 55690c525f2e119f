"""Quaternions, in ROS's order (x, y, z, w), and rigid transforms, as 4 x 4 matrices."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from reasonable_motion_ros.core.arrays import Floats

try:
    from tf_transformations import quaternion_from_matrix, quaternion_matrix
except (ImportError, AttributeError):  # Ubuntu 22.04's copy fails to import under a newer NumPy
    from transforms3d.quaternions import mat2quat, quat2mat

    def quaternion_matrix(quaternion: Any) -> Floats:
        matrix = np.eye(4)
        matrix[:3, :3] = quat2mat(np.roll(quaternion, 1))
        return matrix

    def quaternion_from_matrix(matrix: Any) -> Floats:
        return np.roll(mat2quat(matrix[:3, :3]), -1)


def pose_matrix(pose: Sequence[float] | Floats) -> Floats:
    """The transform of a pose (x, y, z, qx, qy, qz, qw)."""
    matrix = quaternion_matrix(pose[3:])
    matrix[:3, 3] = pose[:3]
    return matrix


def matrix_pose(matrix: Floats) -> tuple[float, ...]:
    return (*matrix[:3, 3], *quaternion_from_matrix(matrix))


def blend_poses(first: Floats, second: Floats, fraction: float) -> Floats:
    """A pose between two with unit quaternions, at constant speed and rate of turn."""
    start, end = first[3:], math.copysign(1.0, first[3:] @ second[3:]) * second[3:]
    angle = max(math.acos(min(float(start @ end), 1.0)), 1e-6)
    turned = math.sin((1 - fraction) * angle) * start + math.sin(fraction * angle) * end
    position = first[:3] + fraction * (second[:3] - first[:3])
    return np.concatenate([position, turned / math.sin(angle)])


def yaw_of(quaternion: Any) -> float | None:
    """The heading of a quaternion message of any length; None if it is all zeros.

    In closed form, as it runs for every track: a matrix would cost twenty times as much.
    """
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    size = x * x + y * y + z * z + w * w
    if size < 1e-12:
        return None
    if not math.isfinite(size):
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def yaw_quaternion(yaw: float) -> tuple[float, float, float, float]:
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def yaw_poses(xyz_yaw: Floats) -> Floats:
    """Level poses (..., 7) from positions and headings (..., 4)."""
    poses = np.zeros((*xyz_yaw.shape[:-1], 7))
    poses[..., :3] = xyz_yaw[..., :3]
    poses[..., 5], poses[..., 6] = np.sin(xyz_yaw[..., 3] / 2), np.cos(xyz_yaw[..., 3] / 2)
    return poses


def rotate(x: float, y: float, yaw: float) -> tuple[float, float]:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return cos * x - sin * y, sin * x + cos * y

"""The recent past of /tf and /tf_static. Unlike tf2_ros, it also works without ROS."""

from bisect import bisect_left
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.messages.stamps import seconds
from reasonable_motion_ros.messages.transforms import blend_poses, pose_matrix

TF_TYPE = "tf2_msgs/msg/TFMessage"
HISTORY_S = 10.0
MAX_SAMPLES = 2000  # of one frame
MAX_FRAMES = 1000  # that move; trackers may publish one for every object
JUMP_S = 1.0  # a stamp this far back is a new start, not a late message


class TransformError(InputError):
    """Two frames are not connected at the time asked for."""


@dataclass(slots=True)
class _Link:
    """A frame's poses in its parent, by rising stamp."""

    parent: str
    stamps: list[float] = field(default_factory=list)
    poses: list[Floats] = field(default_factory=list)


class TransformBuffer:
    def __init__(self) -> None:
        self._static: dict[str, _Link] = {}
        self._moving: dict[str, _Link] = {}  # the least recently updated first

    def add(self, message: Any, static: bool = False) -> None:
        """Take in a TFMessage. Like tf2, skip a transform that is not finite or not a rotation."""
        for item in message.transforms:
            shift, turn = item.transform.translation, item.transform.rotation
            pose = np.array([shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w])
            size = np.linalg.norm(pose[3:])
            if not (np.isfinite(pose).all() and 0.9 < size < 1.1):
                continue
            pose[3:] /= size
            parent, child = item.header.frame_id.lstrip("/"), item.child_frame_id.lstrip("/")
            if static:
                _renew(self._static, child, _Link(parent, [0.0], [pose]))
            else:
                self._add_moving(parent, child, seconds(item.header.stamp), pose)

    def forget_after(self, stamp: float) -> None:
        """Drop every moving frame that was last heard of after this time."""
        self._moving = {n: link for n, link in self._moving.items() if link.stamps[-1] <= stamp}

    def lookup(self, target: str, source: str, stamp: float, slack_s: float = 0.0) -> Floats:
        """The matrix that takes points in `source` to `target`, extrapolated by up to `slack_s`."""
        source_chain, target_chain = self._ancestry(source), self._ancestry(target)
        shared = next((frame for frame in source_chain if frame in target_chain), None)
        if shared is None:
            raise TransformError(f"no transform from '{source}' to '{target}' on /tf or /tf_static")

        def up(chain: list[str]) -> Floats:
            matrix: Floats = np.eye(4)
            for frame in chain[: chain.index(shared)]:
                matrix = pose_matrix(self._pose(frame, stamp, slack_s)) @ matrix
            return matrix

        return np.linalg.inv(up(target_chain)) @ up(source_chain)

    def _add_moving(self, parent: str, child: str, stamp: float, pose: Floats) -> None:
        link = self._moving.get(child)
        if link is None or link.parent != parent or stamp < link.stamps[-1] - JUMP_S:
            link = _Link(parent)
        place = bisect_left(link.stamps, stamp)
        end = place + (link.stamps[place : place + 1] == [stamp])
        link.stamps[place:end], link.poses[place:end] = [stamp], [pose]
        old = max(bisect_left(link.stamps, stamp - HISTORY_S), len(link.stamps) - MAX_SAMPLES)
        del link.stamps[:old], link.poses[:old]
        _renew(self._moving, child, link)

    def _ancestry(self, frame: str) -> list[str]:
        chain = [frame]
        while link := self._static.get(chain[-1]) or self._moving.get(chain[-1]):
            if link.parent in chain:
                raise TransformError(f"the transforms above '{frame}' form a loop")
            chain.append(link.parent)
        return chain

    def _pose(self, frame: str, stamp: float, slack_s: float) -> Floats:
        if frame in self._static:
            return self._static[frame].poses[0]
        link = self._moving[frame]
        stamps, poses = link.stamps, link.poses
        if not stamps[0] - slack_s <= stamp <= stamps[-1] + slack_s:
            raise TransformError(
                f"no transform from '{frame}' to '{link.parent}' at {stamp:.3f} s: "
                f"/tf covers {stamps[0]:.3f} to {stamps[-1]:.3f} s"
            )
        if len(stamps) == 1:
            return poses[0]
        after = min(max(bisect_left(stamps, stamp), 1), len(stamps) - 1)
        fraction = (stamp - stamps[after - 1]) / (stamps[after] - stamps[after - 1])
        # Two samples close together say little about a time far beyond them.
        return blend_poses(poses[after - 1], poses[after], min(max(fraction, -10.0), 11.0))


def _renew(links: dict[str, _Link], child: str, link: _Link) -> None:
    links.pop(child, None)
    links[child] = link
    if len(links) > MAX_FRAMES:
        del links[next(iter(links))]

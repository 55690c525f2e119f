"""The robot's odometry and plan, and the service that asks what would follow from a path."""

from dataclasses import replace
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from reasonable_motion_ros.core.ego import Ego
from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.messages.feed import Scene, SceneFeed
from reasonable_motion_ros.messages.robot import (
    ODOMETRY_TYPE,
    PLAN_TYPES,
    STANDS_MPS,
    Body,
    RobotFeed,
)
from reasonable_motion_ros.messages.worlds import what_if_response
from reasonable_motion_ros.predictor import Predictor
from reasonable_motion_ros.ranking.predictions import filled_in
from reasonable_motion_ros.ros.health import WARN, Status
from reasonable_motion_ros.ros.node_config import NodeConfig
from reasonable_motion_ros.ros.topics import Input, message_class


class _Latest:
    """The last message of a topic. It is decoded when first read, as most never are."""

    def __init__(self) -> None:
        self._message: Any = None
        self._type_name = ""
        self.seen_at: float | None = None  # the stamp of the first scene after it came

    def keep(self, data: bytes, type_name: str) -> None:
        self._message, self._type_name, self.seen_at = data, type_name, None

    def read(self, stamp: float) -> Any:
        if isinstance(data := self._message, bytes):
            self._message, self.seen_at = None, stamp
            try:
                self._message = deserialize_message(data, message_class(self._type_name))
            except RuntimeError as error:
                raise InputError(f"a {self._type_name} cannot be decoded") from error
        return self._message


class RobotInput:
    def __init__(self, node: Node, feed: SceneFeed, predictor: Predictor, status: Status) -> None:
        self._feed = RobotFeed(feed.transforms, feed.map_frame)
        self._predictor, self._status = predictor, status
        self._odometry, self._plan = _Latest(), _Latest()
        self.inputs = [
            Input(node, "~/input/odometry", [ODOMETRY_TYPE], self._odometry.keep, raw=True),
            Input(node, "~/input/plan", PLAN_TYPES, self._plan.keep, raw=True),
        ]

    def added_to(self, scene: Scene, config: NodeConfig) -> Scene:
        """With the robot last among the tracks, or in place of the one that has its id."""
        robot = self._robot(scene.stamp, config)
        self._status.values["robot"] = "none" if robot is None else "odometry"
        if robot is None:
            return scene
        if (plan := self._planned(robot, scene.stamp, config)) is not None:
            robot, self._status.values["robot"] = replace(robot, plan=plan), "odometry and plan"
        if any(track.id == robot.id for track in scene.tracks):
            return replace(scene, tracks=[robot if t.id == robot.id else t for t in scene.tracks])
        return replace(scene, tracks=[*scene.tracks, robot])

    def what_if(self, request: Any, stamp_ns: int, config: NodeConfig) -> bytes:
        """The response, serialised."""
        worlds = self._predictor.worlds(given=self._asked(request, config))
        step_s = self._predictor.config.time_step_s
        return what_if_response(worlds, stamp_ns, config.map_frame, step_s)

    def _asked(self, request: Any, config: NodeConfig) -> dict[str, Any]:
        scene, track_id = self._predictor.scene, request.track_id or config.ego_id
        row = next((n for n, track in enumerate(scene.tracks) if track.id == track_id), None)
        if row is None:
            hint = "" if request.track_id else f"; the robot needs {self.inputs[0].topic}"
            raise InputError(f"the latest scene has no track {track_id!r}{hint}")
        own = scene.tracks[row]
        if not request.poses:
            if not isinstance(own, Ego) or own.plan is None:
                raise InputError(f"the request has no poses, and {track_id!r} has no plan")
            return {track_id: own.plan}
        track = filled_in(self._predictor.situation().agents[row])
        stamps = {(pose.header.stamp.sec, pose.header.stamp.nanosec) for pose in request.poses}
        if len(stamps) < min(len(request.poses), 2) and scene.states[row].speed_mps < STANDS_MPS:
            raise InputError(f"{track_id!r} stands, so the poses need stamps that give its pace")
        offset_m, times_s = (
            config.ego_offset_m * isinstance(own, Ego),
            self._predictor.config.times_s,
        )
        return {track_id: self._feed.trajectory(request, track, offset_m, scene.stamp, times_s)}

    def _robot(self, stamp: float, config: NodeConfig) -> Ego | None:
        size_m = config.ego_length_m, config.ego_width_m, config.ego_offset_m
        try:
            if odometry := self._odometry.read(stamp):
                return self._feed.track(
                    odometry, Body(config.ego_id, config.ego_kind, *size_m), stamp
                )
        except InputError as error:
            self._status.note("robot", WARN, f"the robot is left out of the scene: {error}")
        return None

    def _planned(self, robot: Ego, stamp: float, config: NodeConfig) -> Any:
        """None too for an empty or an old plan, which is how planners say that they have none."""
        try:
            plan = self._plan.read(stamp)
            if plan is None or abs(stamp - (self._plan.seen_at or 0.0)) > config.plan_timeout_s:
                return None
            if not (plan.points if hasattr(plan, "points") else plan.poses):
                return None
            times_s = self._predictor.config.times_s
            return self._feed.trajectory(plan, robot, config.ego_offset_m, stamp, times_s)
        except InputError as error:
            self._status.note("plan", WARN, f"the robot's plan is ignored: {error}")
        return None

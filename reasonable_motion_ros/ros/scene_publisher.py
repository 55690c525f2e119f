"""Publish a demo scene on the predictor's topics, round and round."""

from dataclasses import replace
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from reasonable_motion_ros.demo.script import STEP_NS, STEP_S, STEPS, DemoScene
from reasonable_motion_ros.messages.signals import SIGNALS_TYPE
from reasonable_motion_ros.messages.trackers import TRACK_ARRAY
from reasonable_motion_ros.messages.writers import signal_array, track_array
from reasonable_motion_ros.ros.topics import message_class, qos, signals_are_before_2025

INPUT = "reasonable_motion/input/"


class ScenePublisher:
    """Publishes the map at once, and the traffic after `play`."""

    def __init__(self, node: Node, scene: DemoScene) -> None:
        self._node, self._scene = node, scene
        self._start_ns = 0
        self._map = node.create_publisher(String, INPUT + "map", qos(latched=True))
        self._map.publish(String(data=scene.map_text))
        self._tracks = node.create_publisher(message_class(TRACK_ARRAY), INPUT + "objects", qos())
        lights = message_class(SIGNALS_TYPE)  # without Autoware's messages, their state is unknown
        self._signals = lights and node.create_publisher(lights, INPUT + "traffic_signals", qos())

    def play(self) -> Any:
        self._start_ns = self._node.get_clock().now().nanoseconds
        return self._node.create_timer(STEP_S, self._publish)

    def step_at(self, stamp_ns: int) -> int:
        return round((stamp_ns - self._start_ns) / STEP_NS)

    def _publish(self) -> None:
        step = self.step_at(self._node.get_clock().now().nanoseconds)
        stamp_ns, tracks = self._start_ns + step * STEP_NS, self._scene.tracks(step)
        if lap := step // STEPS:  # new ids, since the actors have jumped back
            tracks = [replace(track, id=f"{track.id} {lap + 1}") for track in tracks]
        if self._signals:
            lights = signal_array(self._scene.signals, stamp_ns, signals_are_before_2025())
            self._signals.publish(lights)
        self._tracks.publish(track_array(tracks, stamp_ns, "map"))


def scene_node(scene: DemoScene) -> Node:
    node = Node("demo_scene")
    ScenePublisher(node, scene).play()
    return node

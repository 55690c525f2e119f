"""Publish any recording to a running node, with /clock."""

import time
from collections.abc import Sequence
from typing import Any

import rclpy
from rclpy.duration import Duration
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from tqdm import tqdm

from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.messages.stamps import NS_PER_S
from reasonable_motion_ros.offline.moments import Moment, between
from reasonable_motion_ros.offline.node_inputs import Message, NodeInputs
from reasonable_motion_ros.offline.recordings import Recording
from reasonable_motion_ros.ros.topics import message_class, qos, signals_are_before_2025

CLOCK_PERIOD_S = 0.01
MAX_PAUSE_S = 5.0  # a longer gap in the recording is jumped over
TRACKS_WAIT_S = 20.0  # for the node to appear
OTHERS_WAIT_S = 3.0  # for it to subscribe to a further topic
MAP_LOAD_S = 1.0


def play(
    recording: Recording,
    node_name: str,
    rate: float,
    start: Moment | None = None,
    end: Moment | None = None,
    ros_args: Sequence[str] = (),
) -> int:
    """Returns the number of frames published."""
    context = rclpy.Context()
    rclpy.init(
        args=["", *ros_args], context=context, signal_handler_options=SignalHandlerOptions.NO
    )
    try:
        node = Node("reasonable_motion_player", context=context)
        try:
            return _Player(node, recording, node_name, rate).play(start, end)
        except InvalidTopicNameException:
            raise InputError(f"{node_name!r} is not the name of a node") from None
        finally:
            node.destroy_node()
    finally:
        context.try_shutdown()


class _Player:
    def __init__(self, node: Node, recording: Recording, node_name: str, rate: float) -> None:
        self._node, self._recording, self._rate = node, recording, rate
        self._prefix = "/" + node_name.strip("/")
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._publishers: dict[str, Any] = {}
        self._stamp_ns: int | None = None
        self._due_s = 0.0  # when that stamp was due, by the monotonic clock

    def play(self, start: Moment | None, end: Moment | None) -> int:
        inputs, count = NodeInputs(self._recording, signals_are_before_2025()), 0
        frames = (frame for frame, inside in between(self._recording, start, end) if inside)
        for frame in tqdm(frames, unit="frame", disable=None, delay=1, leave=False):
            messages = list(inputs.messages(frame))
            for message in reversed(messages):  # tracks first: they wait for the node to appear
                self._connect(message)
            self._advance_clock(frame.stamp_ns)
            for message in messages:
                if publisher := self._publishers[message.topic]:
                    publisher.publish(message.data)
                    if message.latched:
                        time.sleep(MAP_LOAD_S)
            count += 1
        for publisher in filter(None, self._publishers.values()):
            publisher.wait_for_all_acked(Duration(seconds=1))
        return count

    def _connect(self, message: Message) -> None:
        if message.topic in self._publishers:
            return
        is_tracks, topic = message.topic == "input/objects", f"{self._prefix}/{message.topic}"
        carried = message_class(message.type_name)
        if carried is None:
            self._recording.warn(f"{topic} is left out: {message.type_name} is not installed")
            self._publishers[message.topic] = None
            return
        quality = qos(latched=True) if message.latched else qos(10)
        publisher = self._node.create_publisher(carried, topic, quality)
        self._publishers[message.topic] = publisher
        deadline_s = time.monotonic() + (TRACKS_WAIT_S if is_tracks else OTHERS_WAIT_S)
        while not publisher.get_subscription_count() and time.monotonic() < deadline_s:
            time.sleep(0.05)
        if is_tracks and not publisher.get_subscription_count():
            raise InputError(
                f"nothing subscribed to {publisher.topic_name} within {TRACKS_WAIT_S:.0f} s; "
                "start the node with use_sim_time:=true, or give its name with --node"
            )

    def _advance_clock(self, stamp_ns: int) -> None:
        gap_s = 0.0 if self._stamp_ns is None else (stamp_ns - self._stamp_ns) / NS_PER_S
        wait_s = gap_s / self._rate if 0 < gap_s <= MAX_PAUSE_S else 0.0
        # After a hold-up, carry on from now: a burst would make the node drop frames.
        self._due_s = max(self._due_s + wait_s, time.monotonic() + wait_s / 2)
        while (left_s := self._due_s - time.monotonic()) > 0:
            self._tell_time(stamp_ns - round(left_s * self._rate * NS_PER_S))
            time.sleep(min(left_s, CLOCK_PERIOD_S))
        self._tell_time(stamp_ns)
        self._stamp_ns = stamp_ns

    def _tell_time(self, stamp_ns: int) -> None:
        self._clock.publish(Clock(clock=Time(nanoseconds=max(stamp_ns, 0)).to_msg()))

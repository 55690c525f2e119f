"""Quality of service, and subscriptions that adapt to their publishers."""

from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy


def qos(depth: int = 1, *, reliable: bool = True, latched: bool = False) -> QoSProfile:
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


@cache
def message_class(type_name: str) -> Any:
    """The class of `package/msg/Name`, or None where the package is not installed."""
    module, _, name = type_name.replace("/", ".").rpartition(".")
    try:
        return getattr(import_module(module), name, None)
    except ImportError:
        return None


def signals_are_before_2025() -> bool:
    """Whether the installed TrafficLightGroup has the older of its two layouts."""
    group = message_class("autoware_perception_msgs/msg/TrafficLightGroup")
    return group is not None and "predictions" not in group.get_fields_and_field_types()


class Input:
    """A topic that may carry any of several types, from publishers of any quality of service.

    No one subscription can do that, so `refresh` looks at the publishers and subscribes to match.
    The callback gets the message and its type's name.
    """

    def __init__(
        self,
        node: Node,
        topic: str,
        type_names: Sequence[str],
        callback: Callable[[Any, str], None],
        *,
        depth: int = 1,
        latched: bool = False,
        raw: bool = False,
    ) -> None:
        self.topic: str = node.resolve_topic_name(topic)
        self.problem = ""  # why what is published cannot be read
        self._node, self._name, self._type_names, self._callback = node, topic, type_names, callback
        self._depth, self._latched, self._raw = depth, latched, raw
        self._subscriptions: dict[tuple[str, bool, bool], Any] = {}  # by type, reliable, latched
        if len(type_names) == 1 and message_class(type_names[0]):
            self._subscribe(type_names[0], True, latched)

    def refresh(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        offered = sorted({publisher.topic_type for publisher in publishers})
        usable = [name for name in offered if name in self._type_names and message_class(name)]
        self.problem = self._why_unusable(offered[0]) if offered and not usable else ""
        if not usable:
            return
        current = {type_name for type_name, _, _ in self._subscriptions}
        type_name = next((name for name in usable if name in current), usable[0])
        offers = [each.qos_profile for each in publishers if each.topic_type == type_name]
        reliable = all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers)
        latching = {offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers}
        wanted = {(type_name, reliable, self._latched and latches) for latches in latching}
        for key in self._subscriptions.keys() - wanted:
            self._node.destroy_subscription(self._subscriptions.pop(key))
        # DDS allows one type for a topic, and lets go of the old one only after this callback.
        if current <= {type_name}:
            for key in wanted - self._subscriptions.keys():
                self._subscribe(*key)

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.popitem()[1])
        self.problem = ""

    def _subscribe(self, type_name: str, reliable: bool, latched: bool) -> None:
        self._subscriptions[type_name, reliable, latched] = self._node.create_subscription(
            message_class(type_name),
            self._name,
            lambda message: self._callback(message, type_name),
            qos(self._depth, reliable=reliable, latched=latched),
            raw=self._raw,
        )

    def _why_unusable(self, type_name: str) -> str:
        if type_name in self._type_names:
            package = type_name.split("/")[0]
            return f"{self.topic} carries {type_name}: install and source {package}"
        return f"{self.topic} carries {type_name}, not {' or '.join(self._type_names)}"

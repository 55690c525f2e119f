"""The messages that may carry a map."""

from typing import Any

MAP_TYPES = (
    "autoware_map_msgs/msg/LaneletMapBin",
    "autoware_auto_mapping_msgs/msg/HADMapBin",
    "std_msgs/msg/String",
)


def map_bytes(message: Any) -> bytes:
    """What `read_map_bytes` takes, from a message of one of MAP_TYPES."""
    return message.data.encode() if isinstance(message.data, str) else bytes(message.data)

"""Message stamps."""

from typing import Any

NS_PER_S = 1_000_000_000


def nanoseconds(stamp: Any) -> int:
    return stamp.sec * NS_PER_S + stamp.nanosec


def seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec / NS_PER_S

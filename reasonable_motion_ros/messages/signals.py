"""Autoware's traffic lights to Signals."""

from typing import Any

from reasonable_motion_ros.core.inputs import Signal

SIGNALS_TYPE = "autoware_perception_msgs/msg/TrafficLightGroupArray"

_COLOURS = {1: "red", 2: "amber", 3: "green"}
_CIRCLE, _CROSS = 1, 10
_ARROWS = {2: "left", 3: "right", 4: "straight", 5: "left", 6: "right"}  # 5 and 6 are diagonal
_OFF, _FLASHING = 1, 3


def read_signals(message: Any) -> list[Signal]:
    return [_signal(group) for group in message.traffic_light_groups]


def _signal(group: Any) -> Signal:
    colour, flashing = "unknown", False
    arrows: dict[str, set[str]] = {name: set() for name in _COLOURS.values()}
    for light in sorted(group.elements, key=_precedence):
        lit = _COLOURS.get(light.color)
        if lit is None or light.status == _OFF:
            continue
        if light.shape in _ARROWS:
            if not _only_warns(light):
                arrows[lit].add(_ARROWS[light.shape])
        elif light.shape <= _CIRCLE or light.shape == _CROSS:
            colour, flashing = lit, light.status == _FLASHING
    green, amber, red = (frozenset(arrows[name]) for name in ("green", "amber", "red"))
    return Signal(group.traffic_light_group_id, colour, green, amber, red, flashing)


def _only_warns(light: Any) -> bool:
    """Flashing amber does not control the junction."""
    return (_COLOURS.get(light.color), light.status) == ("amber", _FLASHING)


def _precedence(light: Any) -> tuple[bool, float]:
    return not _only_warns(light), light.confidence

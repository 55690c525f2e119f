"""Declare settings as ROS parameters, and read them back."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from reasonable_motion_ros.core.config_fields import Setting, declared


def declare(node: Node, settings: Any) -> Any:
    """Declare each field of a settings class, and return an instance with the values given."""
    given = node._parameter_overrides  # rclpy's own refusals would not all name the parameter
    result = settings(**values_for(settings, (p for p in given.values() if p.value is not None)))
    for item in declared(settings):
        value = getattr(result, item.name)
        if isinstance(value, tuple):
            value = list(value) or [""]  # rclpy cannot tell the type of an empty list
        node.declare_parameter(item.name, value, _descriptor(item), ignore_override=True)
    return result


def values_for(settings: Any, parameters: Iterable[Any]) -> dict[str, Any]:
    """Those of the parameters that are fields of a settings class."""
    names = {item.name for item in declared(settings)}
    values = {item.name: item.value for item in parameters if item.name in names}
    origin = values.get("map_origin", "")
    if isinstance(origin, Iterable) and not isinstance(origin, str):  # given as [LAT, LON]
        values["map_origin"] = ", ".join(map(str, origin))
    return values


def warn_of_misspellings(node: Node) -> None:
    """Only near misses, since a parameter file may be shared with other nodes."""
    known = list(node.get_parameters_by_prefix(""))
    for name in sorted(set(node._parameter_overrides) - set(known)):
        for meant in get_close_matches(name, known, n=1, cutoff=0.75):
            node.get_logger().warning(f"there is no parameter {name}; did you mean {meant}?")


def _descriptor(item: Setting) -> ParameterDescriptor:
    # Dynamic typing lets 5 stand for 5.0; the setting itself checks the type.
    descriptor = ParameterDescriptor(
        description=item.description, read_only=item.read_only, dynamic_typing=True
    )
    if item.choices:
        descriptor.additional_constraints = "one of " + ", ".join(item.choices)
    if item.within:
        low, high = map(type(item.default), item.within)
        if isinstance(item.default, int):
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor

"""Message definitions for bags: the bag's own where it has them, else those that ship here."""

import re
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from rosbags.interfaces import MessageDefinition, MessageDefinitionFormat
from rosbags.serde import SerdeError
from rosbags.typesys import (
    Stores,
    TypesysError,
    get_types_from_idl,
    get_types_from_msg,
    get_typestore,
)
from rosbags.typesys.store import Typestore

from reasonable_motion_ros import messages
from reasonable_motion_ros.core.resources import data_folder
from reasonable_motion_ros.messages.signals import SIGNALS_TYPE

SIGNAL_GROUP = "autoware_perception_msgs/msg/TrafficLightGroup"


@lru_cache(maxsize=2)
def known_types(signals_before_2025: bool = False) -> Typestore:
    """ROS 2's own types, this package's, and those of the trackers that it reads."""
    others = (Path(messages.__file__).parent / "definitions").glob("*/msg/*.msg")
    files = [("reasonable_motion_ros", path) for path in data_folder("msg").glob("*.msg")]
    types: dict[str, Any] = {}
    for package, path in files + [(path.parents[1].name, path) for path in others]:
        types |= get_types_from_msg(path.read_text("utf-8"), f"{package}/msg/{path.stem}")
    if signals_before_2025:
        constants, fields = types[SIGNAL_GROUP]
        types[SIGNAL_GROUP] = constants, [item for item in fields if item[0] != "predictions"]
    store = get_typestore(Stores.ROS2_JAZZY)
    store.register({name: item for name, item in types.items() if name not in store.types})
    return store


@lru_cache(maxsize=32)
def decoder(type_name: str, definition: MessageDefinition) -> Callable[[bytes], Any]:
    """From CDR to a message. It raises ValueError on bytes that do not fit the type."""
    embedded = _embedded_types(type_name, definition)
    stores = [embedded or known_types()]
    if embedded is None and type_name == SIGNALS_TYPE:
        stores.append(known_types(signals_before_2025=True))

    def decode(data: bytes) -> Any:
        for store in stores:
            try:
                return store.deserialize_cdr(data, type_name)
            except (SerdeError, AssertionError, ValueError, IndexError):
                continue
        raise ValueError(f"it is not a valid {type_name}")

    return decode


def _embedded_types(type_name: str, definition: MessageDefinition) -> Typestore | None:
    if not definition.data:
        return None
    store = get_typestore(Stores.EMPTY)
    try:
        if definition.format is MessageDefinitionFormat.IDL:
            types: dict[str, Any] = {}
            for text in re.split(r"=+\nIDL: .*\n", definition.data)[1:]:
                types |= get_types_from_idl(text)
        else:
            types = get_types_from_msg(definition.data, type_name)
        store.register({name: item for name, item in types.items() if name not in store.types})
        store.get_msgdef(type_name)
    except (TypesysError, KeyError):
        return None
    return store

"""Short labels for event sequences: `LC[L] INT[S]` is a lane change left, then straight across."""

import re
from collections.abc import Iterable
from typing import Any, Final

from reasonable_motion_ros.core.errors import InputError

NO_EVENT: Final = "KEEP"
FALLBACK: Final = "FALLBACK"
STANDS: Final = frozenset({"stop", "yield", "queue", "wait", "parked"})  # until the horizon
NAMES: Final = {
    "lane_change": "LC",
    "intersection": "INT",
    "roundabout": "RB",
    "roundabout_exit": "EXIT",
    "proceed": "GO",
}
DETAILS: Final = {"left": "L", "right": "R", "straight": "S"}


def token(name: str, detail: str) -> str:
    """Names and details without an abbreviation, a user's own among them, go in capitals."""
    head = NAMES.get(name) or name.upper()
    return f"{head}[{DETAILS.get(detail) or detail.upper()}]" if detail else head


def label_of(events: Iterable[Any]) -> str:
    """Each event begins with its name and detail."""
    return " ".join([token(event[0], event[1]) for event in events]) or NO_EVENT


def parse_label(label: str) -> list[tuple[str, str]]:
    """The names and details of a label's events, in lower case. An empty detail means any."""
    pattern = r"([A-Za-z]\w*)\b(?:\[([^\[\]]+)\])?"
    if not label.strip() or re.sub(pattern, "", label).strip():
        raise InputError(f'cannot read the label {label!r}; write it like "LC[L] INT[S]"')
    names = {short: name for name, short in NAMES.items()}
    details = {short: detail for detail, short in DETAILS.items()}
    return [
        (names.get(head.upper(), head.lower()), details.get(detail.upper(), detail.lower()))
        for head, detail in re.findall(pattern, label)
        if head.upper() != NO_EVENT
    ]

"""What Lanelet2's tags mean."""

import re
from typing import NamedTuple

from reasonable_motion_ros.maps.readers.primitives import Tags
from reasonable_motion_ros.maps.road_map import WAYS, ControlKind, LaneKind, Marking, Turn

MOTORS = frozenset({"vehicle", "bus"})
TRAFFIC = MOTORS | {"bicycle"}
PEOPLE = frozenset({"pedestrian", "bicycle"})
SUBTYPES = {
    "road": (LaneKind.ROAD, TRAFFIC),
    "main_road": (LaneKind.ROAD, TRAFFIC),
    "exit": (LaneKind.ROAD, TRAFFIC),
    "highway": (LaneKind.ROAD, MOTORS),
    "play_street": (LaneKind.ROAD, MOTORS | PEOPLE),
    "bus_lane": (LaneKind.BUS, frozenset({"bus"})),
    "bicycle_lane": (LaneKind.BICYCLE, frozenset({"bicycle"})),
    "road_shoulder": (LaneKind.SHOULDER, TRAFFIC),
    "emergency_lane": (LaneKind.SHOULDER, MOTORS),
    "crosswalk": (LaneKind.CROSSWALK, PEOPLE),
    "shared_walkway": (LaneKind.WALKWAY, PEOPLE),
    "walkway": (LaneKind.WALKWAY, frozenset({"pedestrian"})),
    "pedestrian_lane": (LaneKind.WALKWAY, frozenset({"pedestrian"})),
    "stairs": (LaneKind.WALKWAY, frozenset({"pedestrian"})),
    "rail": (LaneKind.ROAD, frozenset[str]()),
}
# A later tag overrides an earlier one.
PARTICIPANTS = {
    "participant:vehicle": MOTORS,
    "participant:vehicle:car": {"vehicle"},
    "participant:vehicle:bus": {"bus"},
    "participant:bicycle": {"bicycle"},
    "participant:pedestrian": {"pedestrian"},
}
FENCES = {"guard_rail", "wall", "fence", "jersey_barrier"}  # these stop people too
BARRIERS = {"road_border", *FENCES}
MPS_PER_UNIT = {"": 1 / 3.6, "kmh": 1 / 3.6, "km/h": 1 / 3.6, "kph": 1 / 3.6}
MPS_PER_UNIT |= {"mph": 0.44704, "m/h": 0.44704, "mps": 1.0, "m/s": 1.0}
SIGNS = dict.fromkeys(("stop_sign", "de206", "usr1", "usr1-1"), ControlKind.STOP)
SIGNS |= dict.fromkeys(("yield_sign", "de205", "usr1-2"), ControlKind.YIELD)


class LaneUse(NamedTuple):
    kind: LaneKind
    users: frozenset[str]
    two_way: bool
    speed_limit_mps: float | None
    turn: Turn | None
    doubts: tuple[str, ...]


def flag(tags: Tags, key: str) -> bool | None:
    value = tags.get(key, "").lower()
    return (
        True if value in ("yes", "true", "1") else False if value in ("no", "false", "0") else None
    )


def lane_use(tags: Tags) -> LaneUse:
    doubts = []
    subtype = tags.get("subtype", "").lower() or "road"
    if subtype not in SUBTYPES:
        doubts.append(f"its subtype {subtype!r} is unknown; read as a road")
    kind, users = SUBTYPES.get(subtype, SUBTYPES["road"])

    stated = {key: flag(tags, key) for key in PARTICIPANTS}
    if kind is LaneKind.ROAD and any(stated.values()) and not stated["participant:vehicle"]:
        users = frozenset()  # a road that lists its users, with no traffic at large among them
    for key, allowed in stated.items():
        if allowed is not None:
            users = users | PARTICIPANTS[key] if allowed else users - PARTICIPANTS[key]
    if flag(tags, "bicycle"):
        users |= {"bicycle"}
    if kind is LaneKind.ROAD and "vehicle" not in users:
        kind = LaneKind.WALKWAY if "pedestrian" in users else LaneKind.BICYCLE
        kind = LaneKind.BUS if "bus" in users else kind

    limit_mps = speed_mps(tags.get("speed_limit", ""))
    if limit_mps is None and tags.get("speed_limit"):
        doubts.append(f"its speed_limit {tags['speed_limit']!r} is not a speed; ignored")
    turn = {turn.value: turn for turn in Turn}.get(tags.get("turn_direction", "").lower())
    two_way = kind in WAYS or flag(tags, "one_way") is False
    return LaneUse(kind, users, two_way, limit_mps, turn, tuple(doubts))


def speed_mps(text: str) -> float | None:
    """Of "50", "50 km/h", "25mph", or a German sign such as "de274-30"."""
    text = text.lower().replace(",", ".")
    text = {"de274": "30", "de274_1": "30", "de310": "50"}.get(text, text)
    match = re.fullmatch(r"(?:de274(?:_1)?-)?(\d{1,3}(?:\.\d*)?)\s*(\S*)", text)
    if not match or match[2] not in MPS_PER_UNIT:
        return None
    return float(match[1]) * MPS_PER_UNIT[match[2]] or None


def markings(tags: Tags) -> tuple[Marking, Marking]:
    """A line as seen from its left and from its right, looking along it."""
    kind, subtype = tags.get("type", "").lower(), tags.get("subtype", "").lower()
    is_paint = kind in ("line_thin", "line_thick")
    closed = Marking.SOLID
    if kind in BARRIERS or (kind == "curbstone" and subtype != "low"):
        closed = Marking.BARRIER

    both, to_left, to_right = (flag(tags, f"lane_change{end}") for end in ("", ":left", ":right"))
    if both is not None:
        to_left = to_right = both
    elif to_left is None and to_right is None:
        if not (is_paint and subtype) and kind != "curbstone" and closed is Marking.SOLID:
            return Marking.UNMARKED, Marking.UNMARKED
        to_left = is_paint and subtype in ("dashed", "solid_dashed")
        to_right = is_paint and subtype in ("dashed", "dashed_solid")
    opened = Marking.DASHED if to_left and to_right else Marking.TRANSITIONAL
    return opened if to_right else closed, opened if to_left else closed

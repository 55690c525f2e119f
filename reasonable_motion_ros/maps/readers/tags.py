"""What Lanelet2's tags mean."""

import re
from typing import NamedTuple

from reasonable_motion_ros.maps.readers.primitives import Tags
from reasonable_motion_ros.maps.road_map import (
    MOTOR_CLASSES,
    WAYS,
    ControlKind,
    LaneKind,
    Marking,
    Turn,
)

MOTORS = MOTOR_CLASSES | {"car"}
TRAFFIC = MOTORS | {"bicycle"}
PEOPLE = frozenset({"pedestrian", "bicycle"})
SUBTYPES = {
    "road": (LaneKind.ROAD, TRAFFIC),
    "main_road": (LaneKind.ROAD, TRAFFIC),
    "exit": (LaneKind.ROAD, MOTORS | PEOPLE),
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
# What may follow `participant:` and `one_way:`. A later tag overrides an earlier one.
PARTICIPANTS = {
    "vehicle": MOTORS,
    **{f"vehicle:{motor}": frozenset({motor}) for motor in sorted(MOTORS)},
    "bicycle": frozenset({"bicycle"}),
    "pedestrian": frozenset({"pedestrian"}),
}
CAR_DRIVES = ("electric", "combustion")  # a tracker cannot tell these apart
# Of a road that is closed to cars: its kind, by the first of these that may use it.
RESERVED_FOR = {
    "truck": LaneKind.ROAD,
    "bus": LaneKind.BUS,
    "taxi": LaneKind.BUS,
    "motorcycle": LaneKind.ROAD,
    "pedestrian": LaneKind.WALKWAY,
    "bicycle": LaneKind.BICYCLE,
    "emergency": LaneKind.SHOULDER,
}
FENCES = {"guard_rail", "wall", "fence", "jersey_barrier"}  # these stop people too
BARRIERS = {"road_border", *FENCES}
MPS_PER_UNIT = {"": 1 / 3.6, "kmh": 1 / 3.6, "km/h": 1 / 3.6, "kph": 1 / 3.6}
MPS_PER_UNIT |= {"mph": 0.44704, "m/h": 0.44704, "mps": 1.0, "m/s": 1.0}
SIGNS = dict.fromkeys(("stop_sign", "de206", "usr1", "usr1-1"), ControlKind.STOP)
SIGNS |= dict.fromkeys(("yield_sign", "de205", "usr1-2"), ControlKind.YIELD)


class Access(NamedTuple):
    """Who may use one direction of a lanelet, as `Lane` has it."""

    kind: LaneKind
    users: frozenset[str]
    barred: frozenset[str]


class LaneUse(NamedTuple):
    along: Access
    against: Access | None  # None on a one-way lanelet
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
    kind, usual = SUBTYPES.get(subtype, SUBTYPES["road"])
    allowed = _participants(tags, kind, usual)
    along = _access(kind, allowed)
    returning = allowed if along.kind in WAYS else _returning(tags, allowed)
    against = _access(kind, returning) if returning else None
    if against and against.kind in WAYS and along.kind not in WAYS:  # cyclists on a play street
        against = against._replace(kind=LaneKind.BICYCLE)

    limit_mps = speed_mps(tags.get("speed_limit", ""))
    if limit_mps is None and tags.get("speed_limit"):
        doubts.append(f"its speed_limit {tags['speed_limit']!r} is not a speed; ignored")
    turn = {turn.value: turn for turn in Turn}.get(tags.get("turn_direction", "").lower())
    return LaneUse(along, against, limit_mps, turn, tuple(doubts))


def _participants(tags: Tags, kind: LaneKind, allowed: frozenset[str]) -> frozenset[str]:
    """Who may use a lanelet, given those whom its subtype allows."""
    stated = {name: flag(tags, f"participant:{name}") for name in PARTICIPANTS}
    if any(flag(tags, f"participant:vehicle:car:{drive}") for drive in CAR_DRIVES):
        stated["vehicle:car"] = True
    if kind is LaneKind.ROAD and any(stated.values()) and not stated["vehicle"]:
        allowed = frozenset()  # a road that lists its users, with no traffic at large among them
    for name, may in stated.items():
        if may is not None:
            allowed = allowed | PARTICIPANTS[name] if may else allowed - PARTICIPANTS[name]
    return allowed | {"bicycle"} if flag(tags, "bicycle") else allowed


def _returning(tags: Tags, allowed: frozenset[str]) -> frozenset[str]:
    """Those who may also drive against the lanelet's direction."""
    returning = allowed if flag(tags, "one_way") is False else frozenset()
    for name, group in PARTICIPANTS.items():
        if (one_way := flag(tags, f"one_way:{name}")) is not None:
            returning = returning - group if one_way else returning | (group & allowed)
    return returning if returning - {"pedestrian"} else frozenset()


def _access(kind: LaneKind, allowed: frozenset[str]) -> Access:
    if "car" in allowed:
        users = allowed & {"bus", *PEOPLE} | {"vehicle"}
        return Access(kind, users, MOTOR_CLASSES - allowed)
    if kind is LaneKind.ROAD:
        kind = next((own for user, own in RESERVED_FOR.items() if user in allowed), kind)
    return Access(kind, allowed, frozenset())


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

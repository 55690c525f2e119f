"""The words for events, gates, costs and numbers. A name that has none here is spelled out."""

from collections.abc import Iterable
from math import exp, inf, log

from reasonable_motion_ros.reasoning.answers import Charge

EVENTS = {
    "lane_change": "changes lane to the {}",
    "intersection": "turns {} at the junction",
    "fork": "takes the {} branch",
    "roundabout": "enters the roundabout",
    "roundabout_exit": "leaves the roundabout by exit {}",
    "stop": "stops at the {}",
    "yield": "stops to give way at the {}",
    "queue": "stops in the queue for the {}",
    "brake": "brakes for the {}",
    "proceed": "goes on past the {}",
    "run_red": "runs the red light",
    "run_stop": "runs the stop sign",
    "leave_map": "leaves the mapped ways",
    "follow": "stays behind its leader",
    "cannot_stop": "brakes as hard as it can, and cannot stop",
    "pause": "stands for a moment at the {}",
    "turn_on_red": "turns on red",
    "join": "joins the road",
    "filter": "filters past what is ahead",
    "pull_away": "pulls away",
    "parked": "stays parked",
    "wait": "waits",
    "cross": "crosses on the {}",
    "walk": "walks",
    "pass": "goes round an obstacle",
    "overtake": "overtakes",
    "turn": "turns {}",
    "turn_back": "turns back",
    "enter": "enters {}",
    "door": "passes the door {}",
}
WHOLE_EVENTS = {
    ("intersection", "straight"): "goes straight on at the junction",
    ("wait", "kerb"): "waits at the kerb",
    ("walk", "free"): "walks freely",
    ("walk", "along"): "walks along the walkway",
    ("stop", "obstacle"): "stops for what is in its way",
    ("stop", "in_lane"): "comes to a stop",
    ("stop", "closed"): "stops where the rules close its way",
    ("brake", "in_lane"): "slows towards a stop",
    ("yield", "crossing"): "stops for crossing traffic",
    ("yield", "yield"): "stops at the give-way line",
    ("yield", "traffic"): "stops to give way to other traffic",
    ("pause", "traffic"): "stands for a moment for other traffic",
    ("queue", "leader"): "stops behind its leader",
    ("brake", "leader"): "slows to a crawl behind its leader",
    ("pause", "leader"): "stands for a moment behind its leader",
    ("pause", "in_lane"): "stands for a moment",
    ("pause", ""): "stands for a moment",
    ("queue", "obstacle"): "stops in the queue",
    ("proceed", "crossing"): "goes on where traffic crosses",
    ("pass", "lane"): "goes round an obstacle within its lane",
    ("pass", "beside"): "goes round an obstacle, partly in the next lane",
    ("pass", "oncoming"): "goes round an obstacle through the oncoming lane",
    ("overtake", "lane"): "overtakes within its lane",
    ("overtake", "beside"): "overtakes, partly in the next lane",
    ("overtake", "oncoming"): "overtakes in the oncoming lane",
}
PLACES = {
    "all_way_stop": "all-way stop",
    "yield": "give-way line",
    "crossing": "crossing lane",
    "dead_end": "end of the mapped lane",
    "closed": "closed lane",
    "barrier": "fence or wall",
    "road_edge": "edge of the road",
}
# What the rules charge for, each as the end of "the rules charge for ...".
CHARGES = {
    "red_light": "passing a red light",
    "amber_light": "passing an amber light that it could stop for",
    "right_of_way": "not giving way to someone on foot",
    "closure": "entering a closed lane",
    "stop_sign": "passing a stop sign without slowing",
    "hesitation": "standing until the horizon with little to wait for",
    "creeping": "creeping up to the line",
    "joining": "joining the road",
    "other_lane": "using another lane",
    "overtaking": "overtaking",
    "solid_line": "crossing a solid line",
    "marking": "crossing a solid marking",
    "head_on": "meeting oncoming traffic",
    "holding_back": "holding back where it could pass",
    "abrupt_stop": "an abrupt stop",
    "closing_in": "closing in on its leader",
    "pull_away": "pulling away with nothing to prompt it",
    "setting_off": "setting off with nothing to prompt it",
    "idle": "leaving after a long stand, or without ever having been seen to move",
    "lane_change": "a lane change",
    "start_lane": "starting from a lane that fits it less well",
    "turn_back": "turning back",
    "slow": "a way with a lower speed limit",
    "penalty": "a way that the route graph penalises",
    "off_graph": "leaving the mapped ways",
}
SIDES = {1: "left", -1: "right"}


def plain(name: str) -> str:
    return name.replace("_", " ")


def place(kind: str) -> str:
    return PLACES.get(kind, plain(kind))


def phrase(name: str, detail: str) -> str:
    """An event, as the end of "it ..."."""
    general = EVENTS.get(name, f"has the event {plain(name)}" + (" ({})" if detail else ""))
    return WHOLE_EVENTS.get((name, detail)) or general.format(place(detail))


def charged_for(charge: Charge) -> str:
    """A user's weak constraint is named `weak(rule("site.lp",3),...)`."""
    if charge.reason.startswith('weak(rule("'):
        file, _, rest = charge.reason.removeprefix('weak(rule("').partition('",')
        return f"your rule at {file}:{rest.partition(')')[0]}"
    return CHARGES.get(charge.reason, plain(charge.reason))


def metres(value_m: float) -> str:
    return f"{value_m:.1f} m" if abs(value_m) < 2.95 else f"{value_m:.0f} m"


def seconds(value_s: float) -> str:
    return f"{value_s:.1f} s" if value_s < 9.95 else f"{value_s:.0f} s"


def chance(probability: float) -> str:
    return f"{probability:.2f}" if probability >= 0.005 else "under 0.01"


def factor(ratio: float) -> str:
    return "over 1000" if not ratio < 1000 else f"{ratio:.1f}" if ratio < 9.95 else f"{ratio:.0f}"


def times(log_ratio: float) -> str:
    return f"x{factor(exp(log_ratio))}" if log_ratio < log(999) else "over x1000"


def ahead(distance_m: float) -> str:
    """From the track's front."""
    if distance_m == inf:
        return "ahead"
    return f"{metres(distance_m)} ahead" if distance_m >= 0.05 else "at its front"


def side_of(leftwards: float) -> str:
    return "left" if leftwards > 0 else "right"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(clauses: Iterable[str], word: str = "and", is_tight: bool = False) -> str:
    """Clauses as one, with no repeats. Those that have parts of their own get semicolons."""
    *first, last = [*dict.fromkeys(filter(None, clauses))] or [""]
    if is_tight and len(first) == 1:
        return f"{first[0]} {word} {last}"
    joints = (",", " and ") if first[1:] else (",",)
    mark = "; " if any(joint in own for own in (*first, last) for joint in joints) else ", "
    return mark.join([*first, f"{word} {last}"]) if first else last


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]

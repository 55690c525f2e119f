"""The terms of a mode's log-probability, in groups whose members mean little by themselves."""

from collections.abc import Mapping

from reasonable_motion_ros.explain.phrases import plain
from reasonable_motion_ros.ranking.features import FEATURES

# A group's name, its meaning, and its terms. A term that is in none is a group of its own.
GROUPS = {
    "branches": ("how the ways branch", ("even_split",)),
    "position": ("where it is, against the path", ("offset", "outside_lane", "start_doubt")),
    "steering": (
        "its heading and steering, against the path",
        ("heading_error", "miss_soon", "diverging", "steering_into_turn"),
    ),
    "shape": (
        "how much the path turns",
        (
            *("turn", "turn_squared", "turn_early", "turn_from_rest", "tight_bend"),
            *("turn_at_speed", "turn_unsettled", "veers"),
        ),
    ),
    "bend_speed": ("its speed and braking, against the bends", ("too_fast", "braking_for_bend")),
    "lane_changes": (
        "how rare lane changes are",
        ("lane_change", "later_lane_change", "second_lane_change", "little_room"),
    ),
    "drifting": (
        "its drift across the lane",
        ("drift", "drift_away", "near_line", "about_to_cross", "steep_change"),
    ),
    "gaps": ("the room in the other lane", ("tight_ahead", "tight_behind")),
    "lane_speeds": ("who is slow in each lane", ("slow_leader", "slow_lane")),
    "usual": (
        "how others have lately driven here",
        ("usual_way", "usual_way_further", "faster_than_usual"),
    ),
    "habit": ("where it has been heading", ("off_habit", "off_grid", "straight_on")),
    "route_costs": ("what the rules charge for the route", ("norm_cost", "preference_cost")),
    "paces": (
        "the share of the likely paces that this mode stands for",
        ("coverage", "centrality", "regrouping"),
    ),
}
GROUP_OF = {term: group for group, (_, terms) in GROUPS.items() for term in terms}
# Coverage is a metric of `evaluate`. This term keeps its released key, and is printed by another.
PRINTED_AS = {"coverage": "outcome_share"}
MEANINGS = {
    "pace_cost": "what the rules charge for this pace",
    "coverage": "the outcomes to which this is the nearest mode, against those of its route",
    "centrality": "how near it is to all the other outcomes",
    "regrouping": "manoeuvres are weighed as wholes, and the likeliest has the top mode",
    "persistence": "it was the top manoeuvre a tick ago",
    "interaction": "how well it fits what the other tracks may do",
}


def meaning(name: str) -> str:
    """Of a group or a term."""
    if name in GROUPS:
        return GROUPS[name][0]
    return FEATURES[name].meaning if name in FEATURES else MEANINGS.get(name, plain(name))


def grouped(terms: Mapping[str, float]) -> dict[str, float]:
    """The sum of each group, the largest first. Their total is that of the terms."""
    sums: dict[str, float] = {}
    for name, value in terms.items():
        group = GROUP_OF.get(name, name)
        sums[group] = sums.get(group, 0.0) + value
    return dict(sorted(sums.items(), key=lambda item: -abs(item[1])))

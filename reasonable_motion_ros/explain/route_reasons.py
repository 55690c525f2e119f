"""What in the scene makes one way likelier than another, by group of terms."""

from math import degrees, log
from typing import NamedTuple

from reasonable_motion_ros.core.numeric import total
from reasonable_motion_ros.explain.parting import routes_like, way_within
from reasonable_motion_ros.explain.phrases import ahead, charged_for, listed
from reasonable_motion_ros.explain.terms import grouped, meaning
from reasonable_motion_ros.explain.view import View, change_of_speed, terms_of
from reasonable_motion_ros.ranking.features import FEATURES
from reasonable_motion_ros.ranking.route_features import far_m
from reasonable_motion_ros.ranking.trace import RouteTrace
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.surroundings.abreast import AHEAD

ALIKE_DEG = 5


class Reason(NamedTuple):
    name: str  # of a group of terms
    log_odds: float  # by which it favours the first; all together give the odds
    text: str


class Side(NamedTuple):
    """One of two that are compared."""

    name: str  # as a sentence calls it
    view: View


def route_reasons(first: Side, second: Side, distance_m: float) -> list[Reason]:
    """By group, the log-odds of two ways. Routes that part only beyond a distance count as one."""
    ways = [routes_like(side.view, distance_m, False) for side in (first, second)]
    if first.view.trace in ways[1]:
        ways = [routes_like(side.view, distance_m, True) for side in (first, second)]
    one, other = map(_way_terms, ways)
    gaps = grouped({name: one[name] - other[name] for name in FEATURES})
    return [
        Reason(name, gap, _evidence(name, distance_m, *(first, second)[:: 1 if gap > 0 else -1]))
        for name, gap in gaps.items()
        if gap
    ]


def _way_terms(routes: list[RouteTrace]) -> dict[str, float]:
    """Terms whose sum is the logit of all these routes together."""
    weights = [max(route.probability, 1e-300) for route in routes]
    terms = dict.fromkeys(FEATURES, 0.0)
    for route, weight in zip(routes, weights, strict=True):
        share = weight / sum(weights)
        for name, term in terms_of(route).items():
            terms[name] += share * term
        terms["even_split"] -= share * log(share)
    return terms


def _evidence(group: str, distance_m: float, favoured: Side, other: Side) -> str:
    """What in the scene makes a group of terms favour one way over the other."""
    (name, view), (rival_name, rival) = favoured, other
    at, rival_at = view.at, rival.at
    changer = rival if rival.route.start_side else view
    match group:
        case "branches":
            return f"more of the ways ahead branch towards {name}"
        case "position" if not (at.is_free or rival_at.is_free):
            own_m, other_m = abs(at.lane_lateral_m), abs(rival_at.lane_lateral_m)
            if view.route.start != rival.route.start and own_m < other_m - 0.05:
                nearer = f"it is {own_m:.1f} m off the middle of the lane of {name}"
                return f"{nearer} and {other_m:.1f} m off that of {rival_name}"
            return f"its place ({own_m:.1f} m off its lane's middle) fits {name} better"
        case "steering":
            return f"its heading and {view.yaw_rate()} fit {name} better"
        case "shape":
            if at.is_free and rival_at.is_free and abs(at.veer_rad) < abs(rival_at.veer_rad):
                return f"{rival_name} veers further, and most carry straight on"
            own, others = _turn_deg(at), _turn_deg(rival_at)
            if abs(own - others) < ALIKE_DEG:
                return f"the curve of its path favours {name}"
            over = f"over {far_m(at):.0f} m"
            turns = f"{over} {name} turns by {own:.0f}° and {rival_name} by {others:.0f}°"
            return f"most take the straighter way: {turns}" if own < others else turns
        case "bend_speed" if view.walks:
            return f"its speed of {view.speed_mps:.1f} m/s suits {name} better"
        case "bend_speed":
            own_mps, other_mps = at.easy_mps, rival_at.easy_mps
            change = change_of_speed(view.agent) or "not braking"
            bent, easy_mps = (name, own_mps) if own_mps < other_mps else (rival_name, other_mps)
            if bent == name and view.speed_mps <= easy_mps:
                return (
                    f"at {view.speed_mps:.1f} m/s it is slow enough for the bend of {name}, "
                    f"which allows {easy_mps:.1f} m/s"
                )
            return (
                f"it is at {view.speed_mps:.1f} m/s and {change} where the bend of {bent} "
                f"calls for {easy_mps:.1f} m/s"
            )
        case "lane_changes":
            if all(event != "lane_change" for event, _ in way_within(rival, distance_m)):
                return f"more of the routes of {rival_name} change lane beyond the horizon"
            return f"{rival_name} needs a lane change and those are rare"
        case "drifting":
            return changer.drift()
        case "gaps":
            return changer.tightest_gap() or f"the room in the other lane favours {name}"
        case "lane_speeds":
            lanes = (changer.abreast(AHEAD, side) for side in (0, changer.route.start_side))
            return listed(lanes, is_tight=True) or f"the speeds in the lanes favour {name}"
        case "usual":
            own, others = _passages(view), _passages(rival)
            if own > others + 1:
                return (
                    f"lately about {own:.0f} have gone the way of {name} and {others:.0f} the other"
                )
            return f"how others have lately driven here favours {name}"
        case "together":
            return f"the fitted network favours {name} for how these go together"
        case "marking":
            return f"{rival_name} crosses a solid marking"
        case "lane_drop":
            ends_m = rival_at.layout.lane_drop_m - rival_at.station_m
            return f"the lane of {rival_name} ends {ahead(ends_m)}"
        case "blocked":
            body = next(filter(None, map(rival.obstacle, rival.slots)), "something is in its way")
            return f"on {rival_name}, {body}"
        case "barrier":
            return f"{rival_name} soon meets a fence or a wall"
        case "open_ground":
            return f"{name} keeps to a mapped way"
        case "habit":
            return f"{name} is nearer to where it has been heading"
        case "route_costs":
            fitted = ("lane_change", "marking", "start_lane")
            extra = [charged_for(c) for c in rival.route.charges if c.reason not in fitted]
            return f"the rules charge {rival_name} for {listed(extra) or 'more'}"
        case "fallback_share":
            return f"it follows a lane with a chance of {view.agent.lane_share:.2f}"
    if group not in FEATURES:
        return f"{meaning(group)} favours {name}"
    has_more = abs(terms_of(view.trace)[group]) > abs(terms_of(rival.trace)[group])
    return f"on {name if has_more else rival_name}, {meaning(group)}"


def _turn_deg(at: Placement) -> float:
    return abs(degrees(at.path.heading_at(at.station_m + far_m(at)) - at.heading_rad))


def _passages(view: View) -> float:
    """How many have lately driven along a route, past the first probe, which most routes share."""
    further = view.trace.ahead.passages[1:]
    return total(further) / float(len(further))

"""Why a lane near a track is not one that its routes start from."""

from collections.abc import Callable, Iterator
from math import degrees, hypot
from typing import NamedTuple

from reasonable_motion_ros.domains.route_starts import NOT_A_VEHICLE, SURE_OF_MARGIN
from reasonable_motion_ros.domains.starts import StartFinder, start_on
from reasonable_motion_ros.explain.case import Case
from reasonable_motion_ros.explain.phrases import metres
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import LanePosition
from reasonable_motion_ros.maps.road_map import WAYS
from reasonable_motion_ros.reasoning.facts import Query, Start, whole_m
from reasonable_motion_ros.routes.route import Route

AROUND_M = 30.0  # at the scale of cars
BEHIND_M = 45.0  # how far back a fork is looked for
ACROSS_DEG, AGAINST_DEG = 60.0, 135.0
MOST_TRIED = 6
WRONG_WAY_M = 0.5  # by which a lane counts as further off if it runs the other way


class Rejected(NamedTuple):
    node: int
    outside_m: float  # from the track's centre to the lane
    angle_deg: float  # between the track's course and the lane
    why: str  # a clause that names the lane


def rejected_lanes(case: Case) -> list[Rejected]:
    """The nearest node of each lane around the track that is no start, best fit first."""
    graph, agent, traits = case.situation.graph, case.agent, case.agent.traits
    if graph is None:
        return []
    near = graph.index.near(agent.x, agent.y, max(AROUND_M * agent.scale, traits.margin_m))
    at_its_height = StartFinder(graph, False, False).open_among(agent, near)
    started = {graph.lane[node].id for node in start_nodes(case)}

    def is_allowed(at: LanePosition) -> bool:
        return traits.usable[at.node] or traits.tolerated[at.node]

    def misfit_m(at: LanePosition) -> float:
        askew_m = WRONG_WAY_M * abs(start_on(agent, at).error_rad)
        return _outside_m(at) + askew_m + (0.0 if is_allowed(at) else 2 * traits.margin_m)

    found: dict[int, Rejected] = {}
    for at in sorted(near, key=misfit_m):
        lane, start, off_m = graph.lane[at.node], start_on(agent, at), _outside_m(at)
        is_footway = lane.kind in WAYS and traits.uses_roads
        if lane.id in started or lane.id in found or (is_footway and off_m > 0):
            continue
        name, angle_deg = f"lane {lane.id}", abs(degrees(start.error_rad))
        limit_deg = angle_deg / max(start.strain, 1e-9)
        if not is_allowed(at):
            why = f"{name} is of the type {lane.kind.value}, which a {agent.kind} may not use"
        elif at not in at_its_height:
            why = f"{name} lies at a height of {at.z:.1f} m, and it is at {agent.state.z:.1f} m"
        elif agent.state.reversing:
            why = f"it is reversing along {name}"
        elif off_m > traits.margin_m:
            why = f"it is {metres(off_m)} outside {name}, and the limit is {traits.margin_m:g} m"
        elif start.strain > 1:
            why = _askew(name, angle_deg, limit_deg)
        else:
            why = _doubted(case, name, off_m, angle_deg, limit_deg)
        found[lane.id] = Rejected(at.node, off_m, angle_deg, why)
    return list(found.values())


def _outside_m(at: LanePosition) -> float:
    return hypot(max(at.beside_m, 0.0), at.beyond_m)


def _askew(name: str, angle_deg: float, limit_deg: float) -> str:
    how = "against" if angle_deg > AGAINST_DEG else "off"
    return (
        f"it heads {angle_deg:.0f}° {how} the direction of {name}, and the limit at its speed is "
        f"{limit_deg:.0f}°"
    )


def _doubted(case: Case, name: str, off_m: float, angle_deg: float, limit_deg: float) -> str:
    """Of a lane that is within the limits."""
    if case.agent.reason == NOT_A_VEHICLE:
        return f"it is of unknown class, and has not been seen to drive along {name}"
    where = f"{off_m:.1f} m outside" if off_m else "inside"
    pose = f"it is {where} {name} and {angle_deg:.0f}° off its direction"
    if start_nodes(case):
        return f"{pose}, which fits far worse than the lane that it is on"
    if off_m > SURE_OF_MARGIN * case.domain.start_margin_m:
        return f"{pose}, too near the limit of {case.domain.start_margin_m:g} m"
    return f"{pose}, too near the limit of {limit_deg:.0f}°"


def start_nodes(case: Case) -> list[int]:
    return [start.node for query in case.queries for start in query.starts]


def why_no_lane(case: Case) -> str:
    """The measure that makes a track's mode a fallback, or "" if its lanes are not the cause."""
    if case.situation.graph is None:
        return "there is no map"
    if not case.agent.reason:
        return ""
    if start_nodes(case):
        best = case.agent.route_starts[0]
        lane = case.situation.graph.lane[best.lane.node]
        off_m = max(best.lane.beside_m, 0.0)
        where = f"{off_m:.1f} m outside" if off_m else "inside"
        angle_deg = abs(degrees(best.error_rad))
        return f"it is {where} lane {lane.id} and {angle_deg:.0f}° off its direction"
    nearest = rejected_lanes(case)[:1]
    within_m = AROUND_M * case.domain.gait.scale
    return nearest[0].why if nearest else f"the map has no lane within {within_m:g} m"


def missed_start(case: Case, fits: Callable[[Route], bool], is_last_resort: bool) -> str:
    """Why the track does not start on a lane near it from which a fitting route does lead, or "".

    A lane that only happens to cross its own is the answer only if there is no other.
    """
    graph, own = case.situation.graph, start_nodes(case)
    assert graph is not None
    led_to = _led_to(graph, own)
    behind = {node for start in own for node in _behind(graph, start)}
    tried: list[tuple[bool, bool, int, Rejected]] = []
    for lane in rejected_lanes(case):
        has_forked = (
            bool(behind.intersection(_behind(graph, lane.node))) and lane.node not in behind
        )
        is_under_it = lane.outside_m <= 2 * case.domain.start_margin_m
        is_near = is_under_it and (is_last_resort or lane.angle_deg < ACROSS_DEG)
        if lane.node not in led_to | behind and (has_forked or is_near):
            tried.append((not has_forked, lane.angle_deg > ACROSS_DEG, len(tried), lane))
    for is_foreign, *_, lane in sorted(tried)[:MOST_TRIED]:
        if any(map(fits, case.pipeline.router.routes([_query_from(case, lane.node)])[0].routes)):
            forked = "" if is_foreign else "It is past the fork at which that way branches off. "
            lane_id = graph.lane[lane.node].id
            return f"{forked}It would have to start on lane {lane_id}, but {lane.why}."
    return ""


def _query_from(case: Case, node: int) -> Query:
    """Just to the node's end and a little on, so that no later junction is taken for the cause."""
    assert case.situation.graph is not None
    length_m = whole_m(case.situation.graph.length_m[node])
    reach_m = length_m + case.domain.gait.reach_step_m
    return Query(case.prediction.track.kind, (Start(node, length_m, 0),), reach_m, reach_m)


def _behind(graph: Graph, node: int) -> Iterator[int]:
    """A node, and those that lead to it from not far back."""
    back_m, queue = {node: 0.0}, [node]
    for here in queue:
        yield here
        for before in graph.predecessors[here] if back_m[here] < BEHIND_M else ():
            if before not in back_m:
                back_m[before] = back_m[here] + graph.length_m[before]
                queue.append(before)


def _led_to(graph: Graph, starts: list[int]) -> set[int]:
    """The nodes near the starts that the rules get to from them, if they allow it."""
    nodes = set(starts)
    for _ in range(3):
        for onwards in (graph.successors, *graph.neighbours.values()):
            nodes |= {after for node in nodes for after in onwards[node]}
    return nodes

"""Turn a group of stable models with equal events into one route."""

from bisect import bisect_right
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.prediction import StableModel
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import project
from reasonable_motion_ros.maps.segments import POINTS
from reasonable_motion_ros.reasoning.answers import Answer, Charge, Occurrence
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.course import Course, course_of
from reasonable_motion_ros.routes.paths import Paths
from reasonable_motion_ros.routes.polylines import pull_taut, resample, smooth, stations_m
from reasonable_motion_ros.routes.stitching import HALF_WIDTH, PROGRESS, average

MIN_SLACK_M = 0.2
TAUT_SIGMA_M, TAUT_ROUNDS = 7.0, 4
KEPT_LEAD_M = 6.0
SEAM_M = 0.5  # nodes that meet at an angle leave a wedge between them
SAME_ROAD_M = 2.0  # lines that end further from each other have gone different ways


class RouteEvent(NamedTuple):
    name: str
    detail: str
    lane_id: int
    station_m: float


@dataclass(frozen=True, slots=True, eq=False)
class Route:
    """Stations are along the route's path. The first model is the cheapest, and leads the rest."""

    query: Query
    models: tuple[StableModel, ...]
    charges: tuple[Charge, ...]
    events: tuple[RouteEvent, ...]
    changes: tuple[Occurrence, ...]  # the lane changes of the first model
    start: int  # the node that the track is on
    ends: bool  # whether the way ends with its last node
    start_side: int  # +1 or -1 where the path begins on its left or right neighbour, else 0
    nodes: tuple[int, ...]
    node_stations_m: tuple[float, ...]  # where each node begins, and where the last one ends
    lane_ids: tuple[int, ...]  # of every lane that the models touch, in order
    lane_stations_m: tuple[float, ...]

    def lanes_until(self, station_m: float) -> tuple[int, ...]:
        return self.lane_ids[: bisect_right(self.lane_stations_m, station_m + SEAM_M, 1)]

    def step_at(self, station_m: float) -> int:
        return bisect_right(self.node_stations_m, station_m, 1, len(self.nodes)) - 1


def routes_of(
    graph: Graph, domain: Domain, query: Query, numbered: list[int], group: list[Answer]
) -> list[tuple[Route, Paths]]:
    """One route, as a rule. None where every model stops short of a road that goes on, and
    several where models with the same events take different roads."""
    members = []
    for answer in group:
        if answer.holds("complete") or query.cut_short:
            changes = {e.step: e.detail for e in answer.events if e.name == "lane_change"}
            nodes = [numbered[node] for node in answer.nodes]
            members.append((answer, course_of(graph, nodes, changes, query.as_asked().reach_m)))
    routes = []
    while members:
        together = [member for member in members if _same_road(members[0][1], member[1])]
        members = [member for member in members if all(member is not one for one in together)]
        stopping_short = [
            answer
            for answer in group
            if not answer.holds("complete")
            and any(other.nodes[: len(answer.nodes)] == answer.nodes for other, _ in together)
        ]
        routes.append(_route(graph, domain, query, numbered, together, stopping_short))
    return routes


def smooth_path(line: Floats, domain: Domain) -> tuple[Paths, Floats]:
    """The line as a path, and the PROGRESS of each of its points."""
    even, spacing_m = resample(line, domain.gait.spacing_m)
    xy = even[:, 0] + 1j * even[:, 1]
    if domain.clearance_m is not None:
        slack_m = np.maximum(even[:, HALF_WIDTH] - domain.clearance_m, MIN_SLACK_M)
        xy = pull_taut(xy, slack_m, TAUT_SIGMA_M / spacing_m, TAUT_ROUNDS)
    xy = smooth(xy, domain.gait.smoothing_m / spacing_m)
    even[:, 0], even[:, 1] = xy.real, xy.imag
    even, spacing_m = resample(even, domain.gait.spacing_m)
    first = np.searchsorted(even[:, PROGRESS], 0.0) - round(KEPT_LEAD_M / spacing_m)
    even = even[max(0, min(first, len(even) - 3)) :]
    return Paths.along(even[:, :3], spacing_m, domain.gait.acceleration_mps2 / 3), even[:, PROGRESS]


def _same_road(one: Course, other: Course) -> bool:
    """Paths part and meet again on one road only by changing lane at different places."""
    if one is other or not one.swept:
        return all(a == b for a, b in zip(one.nodes, other.nodes, strict=False))
    lines = [shapely.linestrings(other.line[:, :2]), shapely.linestrings(one.line[:, :2])]
    ends = shapely.points([one.line[-1, :2], other.line[-1, :2]])
    return bool(shapely.distance(ends, lines).min() < SAME_ROAD_M)


def _route(
    graph: Graph,
    domain: Domain,
    query: Query,
    numbered: list[int],
    members: list[tuple[Answer, Course]],
    stopping_short: list[Answer],
) -> tuple[Route, Paths]:
    answer, course = members[0]
    start = next(
        (numbered[int(e.detail)] for e in answer.events if e.name == "start_lane"), course.nodes[0]
    )
    line = _mean_line(graph, domain, start, [course for _, course in members])
    if line is None:
        line, shaping = course.line, members[:1]
    else:
        shaping = members
    path, progress = smooth_path(line, domain)
    stations = np.arange(len(progress)) * path.spacing_m[0]
    node_stations_m = np.interp(np.arange(len(course.nodes) + 1), progress, stations).tolist()

    # The leader's stations are exact; the others' are measured along their own lines.
    by_step = [node_stations_m]
    by_step += [
        [node_stations_m[0] + m for m in _node_offsets_m(other)] for _, other in shaping[1:]
    ]
    events = tuple(
        RouteEvent(
            event.name,
            event.detail,
            graph.lane[course.nodes[_step(event.step, course)]].id,
            median(
                steps[_step(member.events[index].step, own)]
                for (member, own), steps in zip(shaping, by_step, strict=True)
            ),
        )
        for index, event in enumerate(answer.events)
        if event.name != "start_lane"
    )
    touched = sorted(
        (steps[int(step)], node)
        for (_, own), steps in zip(shaping, by_step, strict=True)
        for step, node in [*enumerate(own.nodes), *own.swept]
    )
    lanes = {graph.lane[start].id: 0.0}
    for station_m, node in touched:
        lanes.setdefault(graph.lane[node].id, station_m)
    first = course.nodes[0]
    route = Route(
        query=query,
        models=tuple(member.model for member in [*(one for one, _ in members), *stopping_short]),
        charges=answer.charges,
        events=events,
        changes=tuple(event for event in answer.events if event.name == "lane_change"),
        start=start,
        ends=answer.holds("dead_end") or not answer.holds("complete"),
        start_side=0 if first == start else 1 if first in graph.neighbours["left"][start] else -1,
        nodes=tuple(course.nodes),
        node_stations_m=tuple(node_stations_m),
        lane_ids=tuple(lanes),
        lane_stations_m=tuple(lanes.values()),
    )
    return route, path


def _step(step: int, course: Course) -> int:
    """A user's event may name a step off the path."""
    return min(max(step, 0), len(course.nodes) - 1)


def _node_offsets_m(course: Course) -> list[float]:
    steps = np.arange(len(course.nodes) + 1)
    at_m = np.interp(steps, course.line[:, PROGRESS], stations_m(course.line))
    return (at_m - at_m[0]).tolist()


def _mean_line(graph: Graph, domain: Domain, start: int, courses: list[Course]) -> Floats | None:
    """The average of several lines, unless it leaves their lanes."""
    if len(courses) == 1:
        return None
    line = average([c.line[c.line[:, PROGRESS] >= 0] for c in courses], domain.gait.spacing_m)
    nodes = np.array(
        [*{start, *(n for c in courses for n in [*c.nodes, *(n for _, n in c.swept)])}]
    )
    segments, xy = graph.segments, line[:, :2]
    within_m = segments.length_m[nodes] + segments.width_m[nodes].max(axis=(1, 2)) + SEAM_M
    middles = segments.centre[nodes, POINTS // 2, :2] @ [1, 1j]
    point, near = (np.abs(xy @ [[1], [1j]] - middles) < within_m).nonzero()
    found = project(segments, xy, point, nodes[near])
    inside = (found.beside_m <= 0) & (found.beyond_m < SEAM_M)
    return line if np.bincount(point[inside], minlength=len(line)).all() else None

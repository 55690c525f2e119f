"""Place a group's nodes, lanes and events along its path."""

from statistics import median

from librt.vecs import vec

from reasonable_motion_ros.core.numeric import Cursor, Vec
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.additions import additions_of
from reasonable_motion_ros.routes.course import Course
from reasonable_motion_ros.routes.grouping import Group
from reasonable_motion_ros.routes.route import Route, RouteEvent


def route_of(graph: Graph, query: Query, group: Group, progress: Vec, spacing_m: float) -> Route:
    """`progress` is that of the points of the group's path, which are this far apart."""
    answer, course = group.shaping[0]
    stations_m = vec[float]([float(point) * spacing_m for point in range(len(progress))])
    # The leader's stations are exact; the others' are measured along their own lines.
    by_member = [_node_stations_m(course, progress, stations_m)]
    for _, own in group.shaping[1:]:
        at_m = _node_stations_m(own, own.line.progress, own.line.stations_m())
        by_member.append([each_m - at_m[0] + by_member[0][0] for each_m in at_m])
    lanes = _lane_stations_m(graph, group, by_member)
    first, start = course.nodes[0], group.start
    return Route(
        query=query,
        models=tuple([own.model for own in group.answers]),
        charges=answer.charges,
        events=_placed_events(graph, group, by_member),
        changes=tuple([event for event in answer.events if event.name == "lane_change"]),
        start=start,
        ends=answer.holds("dead_end") or not answer.holds("complete"),
        start_side=0 if first == start else 1 if first in graph.neighbours["left"][start] else -1,
        nodes=tuple(course.nodes),
        node_stations_m=tuple(by_member[0]),
        lane_ids=tuple(lanes),
        lane_stations_m=tuple(lanes.values()),
        added=additions_of(graph, course.nodes, answer),
    )


def _node_stations_m(course: Course, progress: Vec, stations_m: Vec) -> list[float]:
    cursor, found = Cursor(progress), []
    for step in range(len(course.nodes) + 1):
        cursor.seek(step + 1e-9)  # a node that a bridge leads to begins after the gap
        found.append(cursor.read(stations_m))
    return found


def _placed_events(
    graph: Graph, group: Group, by_member: list[list[float]]
) -> tuple[RouteEvent, ...]:
    """Each lies where the median member has it."""
    (answer, course), events = group.shaping[0], []
    for index, (step, name, detail) in enumerate(answer.events):
        if name != "start_lane":
            at_m = [
                by_member[place][_on_path(member.answer.events[index].step, member.course)]
                for place, member in enumerate(group.shaping)
            ]
            lane_id = graph.lane[course.nodes[_on_path(step, course)]].id
            events.append(RouteEvent(name, detail, lane_id, median(at_m) if at_m[1:] else at_m[0]))
    return tuple(events)


def _on_path(step: int, course: Course) -> int:
    """A user's event may name a step off the path."""
    return min(max(step, 0), len(course.nodes) - 1)


def _lane_stations_m(graph: Graph, group: Group, by_member: list[list[float]]) -> dict[int, float]:
    """By the map's id, in order: where each lane is first touched."""
    touched: list[tuple[float, int]] = []
    for place, (_, course) in enumerate(group.shaping):
        touched += [(by_member[place][step], node) for step, node in enumerate(course.nodes)]
        touched += [(by_member[place][int(step)], node) for step, node in course.swept]
    lanes = {graph.lane[group.start].id: 0.0}
    for station_m, node in sorted(touched):
        lanes.setdefault(graph.lane[node].id, station_m)
    return lanes

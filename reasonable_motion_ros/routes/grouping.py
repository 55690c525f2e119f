"""Group stable models by their events, and give each group one line: the paper's Algorithm 1."""

from collections.abc import Iterator
from typing import Final, NamedTuple

from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import Segment
from reasonable_motion_ros.reasoning.answers import Answer, group_by_events
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.course import Course, course_of
from reasonable_motion_ros.routes.line import Line
from reasonable_motion_ros.routes.route import SEAM_M
from reasonable_motion_ros.routes.stitching import average

SAME_ROAD_M: Final = 2.0  # lines that end further from each other have gone different ways


class Member(NamedTuple):
    answer: Answer
    course: Course


class Group(NamedTuple):
    """Stable models with equal events, on one road. The first is the cheapest, and leads."""

    answers: list[Answer]
    shaping: list[Member]  # those whose courses make up the line
    start: int  # the node that the track is on
    line: Line


def groups_of(
    graph: Graph, domain: Domain, query: Query, numbered: list[int], answers: list[Answer]
) -> Iterator[Group]:
    """`numbered` has the graph's node for each number in the answers.

    Models that all stop short of a road that goes on give no group.
    """
    reach_m = query.as_asked().reach_m
    for alike in group_by_events(_longest(answers) if query.cut_short else answers):
        whole = [answer for answer in alike if query.cut_short or answer.holds("complete")]
        members = [Member(own, _course(graph, numbered, own, reach_m)) for own in whole]
        short = [own for own in alike if not (query.cut_short or own.holds("complete"))]
        for together in _by_road(members):
            answer, course = together[0]
            starts = (numbered[int(e.detail)] for e in answer.events if e.name == "start_lane")
            start = next(starts, course.nodes[0])
            models = [member.answer for member in together]
            models += [own for own in short if any(_leads_to(own, m.answer) for m in together)]
            mean = _mean_line(graph, domain, start, together) if together[1:] else None
            if mean is None:
                yield Group(models, together[:1], start, course.line)
            else:
                yield Group(models, together, start, mean)


def _longest(answers: list[Answer]) -> list[Answer]:
    prefixes = {answer.nodes[:count] for answer in answers for count in range(len(answer.nodes))}
    return [answer for answer in answers if answer.nodes not in prefixes]


def _leads_to(short: Answer, whole: Answer) -> bool:
    return whole.nodes[: len(short.nodes)] == short.nodes


def _course(graph: Graph, numbered: list[int], answer: Answer, reach_m: float) -> Course:
    changes = {event.step: event.detail for event in answer.events if event.name == "lane_change"}
    return course_of(graph, [numbered[node] for node in answer.nodes], changes, reach_m)


def _by_road(members: list[Member]) -> Iterator[list[Member]]:
    while members:
        leader, *others = members
        is_along = [_same_road(leader.course, other.course) for other in others]
        yield [leader, *(other for n, other in enumerate(others) if is_along[n])]
        members = [other for n, other in enumerate(others) if not is_along[n]]


def _same_road(one: Course, other: Course) -> bool:
    """Paths part and meet again on one road only by changing lane at different places."""
    if not one.swept:
        return one.nodes[: len(other.nodes)] == other.nodes[: len(one.nodes)]
    if one.nodes[-1] == other.nodes[-1]:
        return True
    own, theirs = one.line, other.line
    apart_m = min(
        own.distance_m(theirs.x[-1], theirs.y[-1]), theirs.distance_m(own.x[-1], own.y[-1])
    )
    return apart_m < SAME_ROAD_M


def _mean_line(graph: Graph, domain: Domain, start: int, members: list[Member]) -> Line | None:
    """The average of their lines, unless it leaves their lanes."""
    courses = [member.course for member in members]
    lines = [own.line.part(own.line.lead_points(), len(own.line)) for own in courses]
    line = average(lines, domain.gait.spacing_m)
    nodes = {start, *(n for own in courses for n in [*own.nodes, *(n for _, n in own.swept)])}
    segments = [graph.index.segment(node) for node in nodes]
    for point in range(len(line)):
        if not any(_holds(segment, line.x[point], line.y[point]) for segment in segments):
            return None
    return line


def _holds(segment: Segment, x: float, y: float) -> bool:
    if not segment.may_be_near(x, y, SEAM_M):
        return False
    lane = segment.project(x, y)
    return lane.beside_m <= 0 and lane.beyond_m < SEAM_M

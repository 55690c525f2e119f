"""Group stable models by their events, and give each group one line: the paper's Algorithm 1."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import project
from reasonable_motion_ros.maps.segments import POINTS
from reasonable_motion_ros.reasoning.answers import Answer, group_by_events
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.course import Course, course_of
from reasonable_motion_ros.routes.stitching import PROGRESS, average

SEAM_M = 0.5  # nodes that meet at an angle leave a wedge between them
SAME_ROAD_M = 2.0  # lines that end further from each other have gone different ways


class Member(NamedTuple):
    answer: Answer
    course: Course


class Group(NamedTuple):
    """Stable models with equal events, on one road. The first is the cheapest, and leads."""

    answers: list[Answer]
    shaping: list[Member]  # those whose courses make up the line
    start: int  # the node that the track is on
    line: Floats  # see `stitch`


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
        yield [leader, *(other for other, along in zip(others, is_along, strict=True) if along)]
        members = [other for other, along in zip(others, is_along, strict=True) if not along]


def _same_road(one: Course, other: Course) -> bool:
    """Paths part and meet again on one road only by changing lane at different places."""
    if not one.swept:
        return all(a == b for a, b in zip(one.nodes, other.nodes, strict=False))
    if one.nodes[-1] == other.nodes[-1]:
        return True
    lines = [shapely.linestrings(other.line[:, :2]), shapely.linestrings(one.line[:, :2])]
    ends = shapely.points([one.line[-1, :2], other.line[-1, :2]])
    return bool(shapely.distance(ends, lines).min() < SAME_ROAD_M)


def _mean_line(graph: Graph, domain: Domain, start: int, members: list[Member]) -> Floats | None:
    """The average of their lines, unless it leaves their lanes."""
    courses = [member.course for member in members]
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

"""The line that one stable model drives, and the nodes that it passes over."""

from math import remainder, tau
from typing import Final, NamedTuple

from reasonable_motion_ros.maps.graph import DRIVEN, OPPOSITE, Graph
from reasonable_motion_ros.routes.line import Line
from reasonable_motion_ros.routes.stitching import stitch

# Of road before the first node, so that a bend there is smoothed like any other.
LEAD_M: Final = 15.0
MAX_DRIFT_M: Final = 150.0  # within which a track that starts on its neighbour has arrived there


class Course(NamedTuple):
    nodes: list[int]  # of the graph, by step
    line: Line  # its progress counts steps, and is negative on the lead-in
    swept: list[tuple[float, int]]  # (progress, node) of the lanes beside, in a lane change


def course_of(graph: Graph, nodes: list[int], changes: dict[int, str], reach_m: float) -> Course:
    """`changes` has the side of the lane change at each step that makes one."""
    # Faster traffic looks further ahead, and takes longer over a lane change.
    wanted_m = min(max(reach_m / 6, 12.0), 45.0)
    lead = _lead_in(graph, nodes[0])
    bridges: dict[int, tuple[float, float]] = {}
    swept: list[tuple[float, int]] = []
    for step, side in changes.items():
        back = range(step - 1, -1, -1)
        ahead = range(step, len(nodes))
        back_m, beside_before = _alongside(graph, nodes, back, side, 2 * wanted_m)
        span_m = 2 * wanted_m if step else MAX_DRIFT_M
        ahead_m, beside_after = _alongside(graph, nodes, ahead, OPPOSITE[side], span_m)
        swept += beside_before + beside_after
        if step:
            swept += _skipped(graph, nodes[step - 1], nodes[step], side, step)
            back_m = min(back_m, max(wanted_m, 2 * wanted_m - ahead_m))
            bridges[step] = (back_m, min(ahead_m, 2 * wanted_m - back_m))
    segments = [graph.index.segment(node) for node in lead + nodes]
    return Course(nodes, stitch(segments, -len(lead), bridges), swept)


def straightest(graph: Graph, node: int, among: tuple[int, ...]) -> int:
    """Of the nodes before or after this one, the one that is most in line with it."""
    if len(among) == 1:
        return among[0]
    heading_rad = graph.heading_rad
    return min(among, key=lambda other: abs(remainder(heading_rad[other] - heading_rad[node], tau)))


def _lead_in(graph: Graph, node: int) -> list[int]:
    """The nodes that the track has most likely just come along."""
    lead, length_m, ring = [node], 0.0, graph.junctions.ring
    # Off the road, a track may have come from any side.
    wanted_m = LEAD_M if graph.lane[node].kind in DRIVEN else 0.0
    while length_m < wanted_m and len(lead) < 8 and graph.predecessors[lead[0]]:
        before = graph.predecessors[lead[0]]
        if not ring.keys().isdisjoint(before):
            before = tuple(other for other in before if other in ring)
        lead.insert(0, straightest(graph, lead[0], before))
        length_m += graph.length_m[lead[0]]
    return lead[:-1]


def _alongside(
    graph: Graph, nodes: list[int], steps: range, side: str, enough_m: float
) -> tuple[float, list[tuple[float, int]]]:
    """How far, over these steps, the path has a neighbour on this side, and the neighbours."""
    length_m, beside = 0.0, []
    for step in steps:
        if length_m >= enough_m or not graph.neighbours[side][nodes[step]]:
            break
        length_m += graph.length_m[nodes[step]]
        beside.append((float(step), graph.neighbours[side][nodes[step]][0]))
    return length_m, beside


def _skipped(
    graph: Graph, origin: int, target: int, side: str, step: int
) -> list[tuple[float, int]]:
    """The two lanes that a wide exit from a turn drifts across."""
    return [
        (step - 0.5, node)
        for exit_lane in graph.successors[origin]
        for beside in graph.neighbours[side][exit_lane]
        if target in graph.successors[beside]
        for node in (exit_lane, beside)
    ]

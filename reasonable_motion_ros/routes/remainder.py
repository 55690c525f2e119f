"""A track that has moved on along its routes is still on them: cut off what lies behind it."""

from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.answers import Answer, Occurrence
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.search import Found


def remainders(
    graph: Graph, found: Found, answers: list[Answer], query: Query, slack_m: float
) -> list[Answer]:
    """The answers that pass a start of the query, from there on. Each keeps its stable model.

    There are none if one of them would fall short of the query's reach by more than the slack,
    since the other routes alone would misstate where the track may go.
    """
    starts = [start for start in query.starts if start.node in found.nodes]
    kept = []
    for start in starts:
        number = found.nodes.index(start.node)
        for rest in filter(None, (_from(graph, found.nodes, own, number) for own in answers)):
            left_m = sum([graph.length_m[found.nodes[n]] for n in rest.nodes[1:]], 0.0)
            ends = rest.holds("dead_end") or found.query.cut_short
            if start.remaining_m + left_m < query.reach_m - slack_m and not ends:
                return []
            kept.append(rest)
    return kept


def _from(graph: Graph, nodes: list[int], answer: Answer, start: int) -> Answer | None:
    """`start` is a number in the facts, and `nodes` has the graph's node for each of those."""
    if start in answer.nodes:
        return _cut(answer, answer.nodes.index(start), ())
    # A lane change that was to begin at once, and has not been made yet, can still be.
    for change in (e for e in answer.events if e.name == "lane_change" and e.step == 0):
        beside = graph.neighbours[change.detail][nodes[start]]
        for step in (s for s, number in enumerate(answer.nodes) if nodes[number] in beside):
            rest = _cut(answer, step, (Occurrence(-1, "start_lane", str(start)), change))
            for_change = (charge for charge in answer.charges if charge.step == 0)
            return rest._replace(charges=(*for_change, *rest.charges))
    return None


def _cut(answer: Answer, first: int, opening: tuple[Occurrence, ...]) -> Answer:
    """Without the steps before the first, or a lane change onto it."""
    events = [e for e in answer.events if e.step >= first + (e.name == "lane_change")]
    return answer._replace(
        nodes=answer.nodes[first:],
        events=(*opening, *(event._replace(step=event.step - first) for event in events)),
        charges=tuple(c._replace(step=c.step - first) for c in answer.charges if c.step > first),
    )

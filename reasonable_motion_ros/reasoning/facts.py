"""A question to the solver, and the facts about the nearby graph that every domain gets.

The facts are discrete and name no track, so equal queries have equal models and can be memoised.
Nodes are numbered afresh in each query: clingo never frees a symbol, and its integers are too
narrow for the ids of real maps.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.atoms import quoted

MAX_NODES = 400  # in one query; the nearest are kept
MAX_STEPS = 60


class Start(NamedTuple):
    node: int
    remaining_m: int  # to the node's end
    cost: int  # of how badly the track fits it


class Query(NamedTuple):
    kind: str  # of the track
    starts: tuple[Start, ...]  # none for a walk over open ground
    reach_m: int  # how far paths are followed
    braking_m: int  # the least that a path must cover
    cut_short: bool = False  # whether C4 is waived, since no path would be left otherwise
    served_m: tuple[int, ...] = ()  # the reaches that the paths settle for, if not just `reach_m`

    def as_asked(self) -> "Query":
        """For the one reach that it serves, as if no other shared its solve."""
        if not self.served_m:
            return self
        return Query(self.kind, self.starts, self.served_m[0], self.served_m[0])


def whole_m(length_m: float) -> int:
    """A node's length as the rules count it."""
    return max(1, round(length_m))


class Neighbourhood:
    """The nodes within a query's reach and a number of lateral hops, nearest first."""

    def __init__(
        self, graph: Graph, query: Query, lateral_hops: int, most: int = MAX_NODES
    ) -> None:
        self.graph = graph
        self.number: dict[int, int] = {}  # the graph's node to the solver's
        fewest_hops: dict[int, int] = {}
        queue: list[tuple[float, int, int]] = sorted(
            (start.remaining_m, 0, start.node) for start in query.starts
        )
        while queue and len(self.number) < most:
            end_m, hops, node = heapq.heappop(queue)
            if fewest_hops.get(node, lateral_hops + 1) <= hops:
                continue
            fewest_hops[node] = hops
            self.number.setdefault(node, len(self.number))
            if end_m < query.reach_m:
                for after in graph.successors[node]:
                    heapq.heappush(queue, (end_m + self._least_m(after), hops, after))
            for beside in graph.neighbours["left"][node] + graph.neighbours["right"][node]:
                shorter_m = max(0, self.length_m(node) - self.length_m(beside))
                heapq.heappush(queue, (end_m - shorter_m, hops + 1, beside))
        self.nodes = list(self.number)

    def length_m(self, node: int) -> int:
        return whole_m(self.graph.length_m[node])

    def _least_m(self, node: int) -> float:
        """Whichever length a domain's rules count by, rounded or not."""
        return min(self.length_m(node), self.graph.length_m[node])

    def edges(self, node: int) -> Iterator[tuple[int, str]]:
        """The edges from a node that stay inside."""
        relations = {"successor": self.graph.successors, **self.graph.neighbours}
        for relation, targets in relations.items():
            yield from ((other, relation) for other in targets[node] if other in self.number)


def graph_facts(near: Neighbourhood, query: Query) -> Iterator[str]:
    graph, number = near.graph, near.number
    yield f"agent({query.kind}). reach({query.reach_m}). braking_distance({query.braking_m})."
    yield f"max_steps({MAX_STEPS})."
    yield from (f"served_reach({reach_m})." for reach_m in query.served_m)
    if query.cut_short:
        yield "waived(c4)."
    for start in query.starts:
        yield f"start({number[start.node]},{start.remaining_m},{start.cost})."
    for node, n in number.items():
        lane = graph.lane[node]
        yield f"lane({n},{lane.kind.value}). length({n},{near.length_m(node)})."
        yield from (f"edge({n},{number[other]},{how})." for other, how in near.edges(node))
        if not all(after in number for after in graph.successors[node]):
            yield f"frontier({n})."


def tag_facts(near: Neighbourhood) -> Iterator[str]:
    """The map's own ids and tags, for a user's rules. As text, since ids outgrow 32 bits."""
    for node, n in near.number.items():
        lane = near.graph.lane[node]
        yield f'map_id({n},"{lane.id}").'
        for key, value in sorted(lane.tags.items()):
            yield f"tag({n},{quoted(key)},{quoted(value)})."

"""The order in which a map's starts are solved: just ahead of the tracks, then outwards."""

from collections import deque
from collections.abc import Iterable, Iterator
from heapq import heapify, heappop, heappush
from math import inf
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Complexes, Floats
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.segments import MAX_LENGTH_M
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.reasoning.scope import EVERYWHERE
from reasonable_motion_ros.routes.search import Search

AHEAD_STEPS = 1.5  # of reach: how far ahead of a track the starts are urgent
RANKED_TASKS = 200  # after so many, the rest are ranked anew by where the tracks are then
RANKING_TRACKS = 32
TIER_M = 2000.0  # a further tier is as urgent as a start that is this much further off
SHORTCUT = 0.8  # a solve counts lengths rounded down, and by the shorter of two lanes abreast
NO_NODE = -1  # the task of the one query for open ground


class Task(NamedTuple):
    """All the queries of one tier of reach, from one start."""

    kind: str
    node: int
    tier: int


class Agenda:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._urgent: deque[Task] = deque()
        self._seen: set[Task] = set()  # that a track has been on
        self._ranked: list[Task] = []  # the most urgent last
        self._unsolved: dict[tuple[str, int], Bools] = {}  # by kind and tier, then by node
        self._positions: Complexes = np.zeros(0, dtype=complex)
        self.total = 0  # tasks on the whole map, once it is included
        self.suspects: set[str] = set()  # the kinds of track for which a user's rules ran away

    @property
    def left(self) -> int:
        """Of `total`, those that have not been taken."""
        return sum(int(nodes.sum()) for nodes in self._unsolved.values())

    @property
    def has_tasks(self) -> bool:
        return bool(self._urgent or self._ranked or self.left)

    def include_whole_map(self, is_solved: bool) -> None:
        self._unsolved = dict(self._starts())
        self.total = self.left
        if is_solved:
            self._unsolved = {}
        else:
            self._include_open_ground()

    def include_starts_before(self, nodes: set[int]) -> None:
        """Those of the whole map whose solves may take in one of these nodes."""
        search, is_all = self._search, EVERYWHERE in nodes
        if is_all:
            self._include_open_ground()
        tiers = list(self._starts())
        reaches_m = [
            search.reaches[search.domain_of[kind]].queries_of_tier(kind, 0, tier)[-1].reach_m
            + MAX_LENGTH_M
            for (kind, tier), _ in tiers
        ]
        to_go_m = _to_go_m(search.graph, set() if is_all else nodes, max(reaches_m))
        for (key, starts), reach_m in zip(tiers, reaches_m, strict=True):
            within = starts if is_all else starts & (to_go_m < reach_m)
            self._unsolved[key] = self._unsolved.get(key, within) | within

    def forget_tracks(self) -> None:
        """So that the starts ahead of them are urgent again."""
        self._seen.clear()

    def _starts(self) -> Iterator[tuple[tuple[str, int], Bools]]:
        """Each kind and tier, with whether each node is a start."""
        search, graph = self._search, self._search.graph
        for kind in dict.fromkeys(map(search.stand_in, search.domain_of)):
            domain = search.domain_of[kind]
            starts = domain.usable(graph, kind) | domain.tolerated(graph, kind)
            for tier in range(search.reaches[domain].tier_at(domain.top_speed_mps) + 1):
                yield (kind, tier), starts.copy()

    def _include_open_ground(self) -> None:
        search = self._search
        kinds = dict.fromkeys(map(search.stand_in, search.domain_of))
        self._urgent += [Task(kind, NO_NODE, 0) for kind in kinds if search.domain_of[kind].roams]

    def follow(self, positions: Complexes, asked: Iterable[Query], missed: Iterable[Query]) -> None:
        """Take note of a tick: where its tracks were, what they asked, and what was not solved."""
        self._positions = positions
        for task in set(map(self._task_of, asked)) - self._seen:
            self._seen.add(task)
            self._urgent += [task._replace(node=node) for node in self._nodes_ahead(task)]
        self.put_back(map(self._task_of, missed))

    def put_back(self, tasks: Iterable[Task]) -> None:
        """Make these the next."""
        if tasks := list(tasks):
            self._urgent = deque(dict.fromkeys([*tasks, *self._urgent]))

    def take(self, with_suspects: bool = True) -> Task | None:
        """The suspects' tasks come last."""
        if not (self._urgent or self._ranked):
            self._ranked = self._nearest()
        if not (self._urgent or self._ranked):
            return None
        if self._urgent:
            task = next((t for t in self._urgent if t.kind not in self.suspects), self._urgent[0])
            if task.kind in self.suspects and not with_suspects:
                return None
            self._urgent.remove(task)
        else:
            task = self._ranked.pop()
        if task.node != NO_NODE and (task.kind, task.tier) in self._unsolved:
            self._unsolved[task.kind, task.tier][task.node] = False
        return task

    def queries_of(self, task: Task) -> list[Query]:
        if task.node == NO_NODE:
            return [Query(task.kind, (), 0, 0)]
        return self._search.reaches[self._search.domain_of[task.kind]].queries_of_tier(*task)

    def _task_of(self, query: Query) -> Task:
        search, kind = self._search, self._search.stand_in(query.kind)
        if not query.starts:
            return Task(kind, NO_NODE, 0)
        return Task(
            kind, query.starts[0].node, search.reaches[search.domain_of[kind]].tier_of(query)
        )

    def _nodes_ahead(self, task: Task) -> list[int]:
        """The task's node, then those that a track there may soon be on, nearest first."""
        graph, domain = self._search.graph, self._search.domain_of[task.kind]
        if task.node == NO_NODE:
            return [NO_NODE] if domain.roams else []
        ahead_m = {task.node: -graph.length_m[task.node]}
        nodes = [task.node]
        for node in nodes:
            end_m = ahead_m[node] + graph.length_m[node]
            if end_m < AHEAD_STEPS * domain.gait.reach_step_m:
                after = [other for other in graph.successors[node] if other not in ahead_m]
                ahead_m |= dict.fromkeys(after, end_m)
                nodes += after
        return nodes

    def _nearest(self) -> list[Task]:
        groups = [
            (*key, nodes.nonzero()[0]) for key, nodes in self._unsolved.items() if nodes.any()
        ]
        if not groups:
            return []
        starts = self._search.graph.segments.centre[:, 0, :2] @ np.array([1, 1j])
        tracks = self._positions[:: len(self._positions) // RANKING_TRACKS + 1]
        distance_m = np.abs(starts[:, None] - tracks).min(axis=1, initial=TIER_M)
        urgency = np.concatenate([distance_m[nodes] + TIER_M * tier for _, tier, nodes in groups])
        group = np.arange(len(groups)).repeat([len(nodes) for *_, nodes in groups])
        node = np.concatenate([nodes for *_, nodes in groups])
        first = urgency.argsort(kind="stable")[:RANKED_TASKS][::-1]
        pairs = zip(group[first].tolist(), node[first].tolist(), strict=True)
        return [Task(groups[own][0], node, groups[own][1]) for own, node in pairs]


def _to_go_m(graph: Graph, targets: set[int], within_m: float) -> Floats:
    """By node: the least distance from its end to where a target begins, changing lane at will."""
    to_go_m, queue = [inf] * len(graph), [(-graph.length_m[node], node) for node in targets]
    heapify(queue)
    while queue:
        own_m, node = heappop(queue)
        if own_m < within_m and to_go_m[node] == inf:
            to_go_m[node] = own_m
            beside = graph.neighbours["left"][node] + graph.neighbours["right"][node]
            for other in beside:
                heappush(queue, (own_m, other))
            for other in graph.predecessors[node]:
                heappush(queue, (own_m + SHORTCUT * graph.length_m[node], other))
    return np.array(to_go_m)

"""What never changes along a set of routes, packed so that a tick only has to join arrays."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from hashlib import blake2b
from math import log
from typing import NamedTuple
from zlib import crc32

import numpy as np

from reasonable_motion_ros.core.arrays import Ints
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.core.labels import label_of
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.road_map import WAYS, Turn
from reasonable_motion_ros.reasoning.gate_kinds import GateKind
from reasonable_motion_ros.routes.paths import COLUMNS, Paths
from reasonable_motion_ros.routes.route import Route

TURNS = (Turn.LEFT, Turn.STRAIGHT, Turn.RIGHT)
EVENTS = 5  # of a route that tell its manoeuvre from others
EXITS_PASSED = 0.6  # the share of a roundabout's exits that a vehicle reaches, on average
SETBACK_M = 2.0  # traffic waits this far before the middle of the lane that it gives way to
SAME_GATE_M = 8.0
TURN_AHEAD_M = 30.0  # how far past a signal the turn that it governs may begin
OWN_COSTS = frozenset({"lane_change", "marking", "start_lane"})  # these have fitted weights


ROUTE = np.dtype(
    [
        ("start", int),
        ("start_lane_id", int),  # the map's, or 0 on open ground
        ("start_side", float),
        ("start_station_m", float),
        ("agent", int),  # an index into KINDS
        ("models", int),
        ("costs", int, 2),  # of the first model
        ("log_share", float),  # of the traffic, if it split evenly at every fork
        ("lane_changes", float),
        ("marking_cost", float),
        ("norm_cost", float),  # the other costs, a user's among them
        ("preference_cost", float),
        ("abreast_until_m", float),  # the station up to which the track's own lane runs alongside
        ("lane_drop_m", float),  # the station at which the lane ends though the road goes on
        ("in_junction", bool),  # of the node that it starts from
        ("manoeuvre_m", float, EVENTS),  # each event's station
        ("manoeuvre", int, EVENTS),  # and a key of the label up to it
        ("spacing_m", float),  # of its path
        ("points", int),  # the counts of its rows in the other tables
        ("nodes", int),
        ("lanes", int),
        ("events", int),
        ("gates", int),
        ("conflicts", int),
    ],
    align=True,
)
NODE = np.dtype([("node", int), ("station_m", float)])
LANE = np.dtype([("lane_id", int), ("station_m", float)])
EVENT = np.dtype([("key", int), ("lane_id", int), ("station_m", float)])  # see `_key`
GATE = np.dtype(
    [
        ("station_m", float),
        ("kind", int),  # a GateKind
        ("turn", int),  # an index into TURNS
        ("control_id", int),  # the map's, or 0
        ("lane_id", int),
    ]
)
CONFLICT = np.dtype([("side", int), ("station_m", float), ("has_priority", bool)], align=True)
_RECORDS = (ROUTE, NODE, LANE, EVENT, GATE, CONFLICT)

Packed = tuple[bytes, ...]  # a Layout's tables: bytes join far faster than small arrays


class Layout(NamedTuple):
    """Tables of the records above. Each route's rows in the others follow the last route's."""

    routes: np.ndarray
    nodes: np.ndarray
    lanes: np.ndarray
    events: np.ndarray
    gates: np.ndarray
    conflicts: np.ndarray  # `side` is the other stream's
    paths: Paths

    @staticmethod
    def joined(parts: Iterable[Packed]) -> "Layout":
        *tables, points = map(bytearray().join, zip(*parts, strict=True))
        routes, nodes, lanes, events, gates, conflicts = map(np.frombuffer, tables, _RECORDS)
        table = np.frombuffer(points).reshape(-1, COLUMNS)
        paths = Paths(table, routes["points"].copy(), routes["spacing_m"].copy())
        return Layout(routes, nodes, lanes, events, gates, conflicts, paths)

    def route_of(self, table: str) -> Ints:
        """For each row of another table, the route that it belongs to."""
        return np.arange(len(self.routes)).repeat(self.routes[table])


def lay_out(graph: Graph | None, found: list[tuple[Route, Paths]]) -> Packed:
    """Routes over open ground need no graph."""
    tables: list[list[tuple]] = [[] for _ in _RECORDS]
    log_shares = _log_shares([route for route, _ in found], graph.junctions.ring if graph else {})
    for (route, path), log_share in zip(found, log_shares, strict=True):
        conflicts = _conflicts(graph, route) if graph and route.nodes else []
        rows: list[list[tuple]] = [
            list(zip(route.nodes, route.node_stations_m, strict=False)),
            list(zip(route.lane_ids, route.lane_stations_m, strict=True)),
            [(_key(e.name, e.detail), e.lane_id, e.station_m) for e in route.events],
            _gates(graph, route, conflicts) if graph and route.nodes else [],
            conflicts,
        ]
        sizes = path.spacing_m[0], len(path.table), *map(len, rows)
        summary = *_summary(graph, route, log_share), *_manoeuvres(route), *sizes
        for table, own in zip(tables, [[summary], *rows], strict=True):
            table += own
    points = b"".join(path.table.tobytes() for _, path in found)
    return *(table.tobytes() for table in map(np.array, tables, _RECORDS)), points


def _summary(graph: Graph | None, route: Route, log_share: float) -> tuple:
    other_costs = [charge for charge in route.charges if charge.reason not in OWN_COSTS]
    return (
        route.start,
        route.lane_ids[0] if route.lane_ids else 0,
        route.start_side,
        route.node_stations_m[0],
        KINDS.index(route.query.kind),
        len(route.models),
        route.models[0].costs if route.models else (0, 0),
        log_share,
        sum(event.name == "lane_change" for event in route.events),
        sum(charge.weight for charge in route.charges if charge.reason == "marking"),
        sum(charge.weight for charge in other_costs if charge.level == 2),
        sum(charge.weight for charge in other_costs if charge.level == 1),
        *(_lane_facts(graph, route) if graph and route.nodes else (np.inf, np.inf)),
        graph is not None
        and (route.start in graph.junctions.turn or route.start in graph.junctions.ring),
    )


@lru_cache(maxsize=4096)
def _key(name: str, detail: str) -> int:
    """The same in every process, which Python's own hash is not."""
    digest = blake2b(f"{name}({detail})".encode(), digest_size=7).digest()
    return int.from_bytes(digest, "little")


def _manoeuvres(route: Route) -> tuple[list[float], list[int]]:
    events = sorted(route.events, key=lambda event: event.station_m)[:EVENTS]
    keys = [crc32(label_of(events[: i + 1]).encode()) for i in range(len(events))]
    missing = EVENTS - len(events)
    return [event.station_m for event in events] + [np.inf] * missing, keys + [0] * missing


def _log_shares(routes: list[Route], ring: dict[int, int]) -> list[float]:
    """Without this, a branch would grow likelier with every fork further down it."""
    changes = [{event.step for event in route.changes} for route in routes]
    onward = defaultdict(set)
    for route, changed in zip(routes, changes, strict=True):
        for step in range(1, len(route.nodes)):
            onward[route.nodes[:step], step in changed].add(route.nodes[step])

    def share(before: int, node: int, choices: set[int]) -> float:
        circling = sum(choice in ring for choice in choices)
        if before not in ring or circling in (0, len(choices)):
            return 1 / len(choices)
        # The more exits a roundabout has, the less traffic leaves by each.
        each_exit = 1 / max(len(choices), EXITS_PASSED * ring[before])
        return (1 - each_exit * (len(choices) - circling)) / circling if node in ring else each_exit

    return [
        sum(
            log(share(nodes[step - 1], nodes[step], onward[nodes[:step], step in changed]))
            for step in range(1, len(nodes))
        )
        for nodes, changed in zip((route.nodes for route in routes), changes, strict=True)
    ]


def _lane_facts(graph: Graph, route: Route) -> tuple[float, float]:
    side = "right" if route.start_side > 0 else "left"
    alongside = 0
    while alongside < len(route.nodes) and graph.neighbours[side][route.nodes[alongside]]:
        alongside += 1
    last = route.nodes[-1]
    beside = graph.neighbours["left"][last] + graph.neighbours["right"][last]
    drops = not graph.successors[last] and any(graph.successors[node] for node in beside)
    return (
        route.node_stations_m[alongside] if alongside < len(route.nodes) else np.inf,
        route.node_stations_m[-1] if drops else np.inf,
    )


def _conflicts(graph: Graph, route: Route) -> list[tuple[int, float, bool]]:
    rows = []
    for node, station_m in zip(route.nodes, route.node_stations_m, strict=False):
        for side, offset_m in graph.conflict_sides.get(node, ()):
            other = int(graph.conflicts.node.flat[side ^ 1])
            has_priority = graph.gives_way(other) and not graph.gives_way(node)
            rows.append((side ^ 1, station_m + offset_m, has_priority))
    return rows


def _gates(
    graph: Graph, route: Route, conflicts: list[tuple[int, float, bool]]
) -> list[tuple[float, int, int, int, int]]:
    found = [
        (station_m + line.station_m, GateKind[line.control.kind.value.upper()], line.control.id)
        for node, station_m in zip(route.nodes, route.node_stations_m, strict=False)
        for line in graph.stop_lines.get(node, ())
    ]
    on_foot = graph.lane[route.start].kind in WAYS
    for side, station_m, has_priority in conflicts:
        other = int(graph.conflicts.node.flat[side])
        if graph.lane[other].kind in WAYS:
            half_width_m = float(graph.segments.width_m[other].mean())
            found.append((station_m - half_width_m - 0.5, GateKind.CROSSWALK, 0))
        elif not has_priority and not on_foot:
            found.append((station_m - SETBACK_M, GateKind.CROSSING, 0))
    found += [(e.station_m, GateKind.KERB, 0) for e in route.events if e.name == "cross"]

    kept: list[tuple[float, GateKind, int]] = []
    for gate in sorted(found, key=lambda gate: (gate[1], gate[0])):
        if all(not -1.0 < gate[0] - other[0] < SAME_GATE_M for other in kept):
            kept.append(gate)
    # The way's end is never merged into a gate before it: a mode that passes it must say so.
    if route.ends and route.query.cut_short:
        kept.append((route.node_stations_m[-1], GateKind.CLOSED, 0))
    elif route.ends and not on_foot:
        kept.append((route.node_stations_m[-1], GateKind.DEAD_END, 0))
    return [
        (station_m, kind, _turn_after(graph, route, station_m), control_id, lane.id)
        for station_m, kind, control_id in sorted(kept)
        for lane in [graph.lane[route.nodes[route.step_at(station_m)]]]
    ]


def _turn_after(graph: Graph, route: Route, station_m: float) -> int:
    steps = range(route.step_at(station_m), route.step_at(station_m + TURN_AHEAD_M) + 1)
    turns = [
        graph.junctions.turn[n] for s in steps if (n := route.nodes[s]) in graph.junctions.turn
    ]
    return TURNS.index(turns[0] if turns else Turn.STRAIGHT)

"""What never changes along a set of routes, packed so that a tick only has to join arrays."""

from collections import defaultdict
from enum import IntEnum
from math import log
from typing import NamedTuple
from zlib import crc32

import numpy as np

from reasonable_motion_ros.arrays import Bools, Floats, Ints
from reasonable_motion_ros.graph.graph import Graph
from reasonable_motion_ros.graph.road_map import WAYS, Turn
from reasonable_motion_ros.labels import label_of
from reasonable_motion_ros.routing.route import Route

TURNS = (Turn.LEFT, Turn.STRAIGHT, Turn.RIGHT)
EVENTS = 5  # of a route that tell its manoeuvre from others
EXITS_PASSED = 0.6  # the share of a roundabout's exits that a vehicle reaches, on average
SETBACK_M = 2.0  # traffic waits this far before the middle of the lane that it gives way to
SAME_GATE_M = 8.0
TURN_AHEAD_M = 30.0  # how far past a signal the turn that it governs may begin
OWN_COSTS = frozenset({"lane_change", "marking", "start_lane"})  # these have fitted weights


class GateKind(IntEnum):
    """A place where a track may have to stop. Of two in one place, the earlier here counts."""

    SIGNAL = 0
    ALL_WAY_STOP = 1
    STOP_SIGN = 2
    YIELD = 3
    CROSSWALK = 4
    KERB = 5
    CROSSING = 6
    DEAD_END = 7
    CLOSED = 8  # by a user's rules
    OBSTACLE = 9  # whatever stands in the lane; not part of the map


def is_sign(kind: Ints) -> Bools:
    return (kind == GateKind.STOP_SIGN) | (kind == GateKind.ALL_WAY_STOP)


ROUTE = np.dtype(
    [
        ("start", int),
        ("start_side", float),
        ("start_station_m", float),
        ("log_share", float),  # of the traffic, if it split evenly at every fork
        ("lane_changes", float),
        ("marking_cost", float),
        ("norm_cost", float),  # the other costs, a user's among them
        ("preference_cost", float),
        ("abreast_until_m", float),  # the station up to which the track's own lane runs alongside
        ("lane_drop_m", float),  # the station at which the lane ends though the road goes on
        ("in_junction", bool),  # of the node that it starts from
        ("nodes", int),  # the counts of its rows in the other tables
        ("gates", int),
        ("conflicts", int),
    ]
)


class Layout(NamedTuple):
    routes: Floats  # (routes, fields of ROUTE)
    start_lane_id: Ints  # (routes,) the map's, or 0 on open ground
    nodes: Floats  # (n, 2) node, and its station
    gates: Floats  # (n, 3) station, GateKind, index into TURNS
    gate_ids: Ints  # (n, 2) the map's ids of the control, or 0, and of the lane
    conflicts: Floats  # (n, 3) the other stream's side, station, whether this one has priority
    manoeuvres: Floats  # (routes, 2, EVENTS) each event's station, and a key of the label up to it

    def of_routes(self, field: str) -> np.ndarray:
        return self.routes[:, _COLUMN[field]].astype(ROUTE[field], copy=False)


_COLUMN = {name: column for column, name in enumerate(ROUTE.names or ())}


def lay_out(graph: Graph | None, routes: list[Route]) -> Layout:
    """Routes over open ground need no graph."""
    summaries, nodes, gates, conflicts = [], [], [], []
    for route, log_share in zip(
        routes, _log_shares(routes, graph.junctions.ring if graph else {}), strict=True
    ):
        own_nodes = list(zip(route.nodes, route.node_stations_m, strict=False))
        own_conflicts = _conflicts(graph, route) if graph and route.nodes else []
        own_gates = _gates(graph, route, own_conflicts) if graph and route.nodes else []
        other_costs = [charge for charge in route.charges if charge.reason not in OWN_COSTS]
        summaries.append(
            (
                route.start,
                route.start_side,
                route.node_stations_m[0],
                log_share,
                sum(event.name == "lane_change" for event in route.events),
                sum(charge.weight for charge in route.charges if charge.reason == "marking"),
                sum(charge.weight for charge in other_costs if charge.level == 2),
                sum(charge.weight for charge in other_costs if charge.level == 1),
                *(_lane_facts(graph, route) if graph and route.nodes else (np.inf, np.inf)),
                graph is not None
                and (route.start in graph.junctions.turn or route.start in graph.junctions.ring),
                len(own_nodes),
                len(own_gates),
                len(own_conflicts),
            )
        )
        nodes += own_nodes
        gates += own_gates
        conflicts += own_conflicts
    return Layout(
        routes=np.array(summaries, dtype=float).reshape(-1, len(_COLUMN)),
        start_lane_id=np.array([(*r.lane_ids, 0)[0] for r in routes], dtype=np.int64),
        nodes=np.array(nodes, dtype=float).reshape(-1, 2),
        gates=np.array([gate[:3] for gate in gates], dtype=float).reshape(-1, 3),
        gate_ids=np.array([gate[3:] for gate in gates], dtype=np.int64).reshape(-1, 2),
        conflicts=np.array(conflicts, dtype=float).reshape(-1, 3),
        manoeuvres=np.array([_manoeuvres(route) for route in routes]).reshape(-1, 2, EVENTS),
    )


def _manoeuvres(route: Route) -> tuple[list[float], list[float]]:
    events = sorted(route.events, key=lambda event: event.station_m)[:EVENTS]
    keys = [float(crc32(label_of(events[: i + 1]).encode())) for i in range(len(events))]
    missing = EVENTS - len(events)
    return [event.station_m for event in events] + [np.inf] * missing, keys + [0.0] * missing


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
    if route.ends and route.query.cut_short:
        found.append((route.node_stations_m[-1], GateKind.CLOSED, 0))
    elif route.ends and not on_foot:
        found.append((route.node_stations_m[-1], GateKind.DEAD_END, 0))

    kept: list[tuple[float, GateKind, int]] = []
    for gate in sorted(found, key=lambda gate: (gate[1], gate[0])):
        if gate[1] is GateKind.CLOSED or all(
            not -1.0 < gate[0] - other[0] < SAME_GATE_M for other in kept
        ):
            kept.append(gate)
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

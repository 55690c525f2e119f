"""The places on a route where a track may have to stop, and where other traffic crosses it."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.road_map import WAYS
from reasonable_motion_ros.reasoning.gate_kinds import (
    ALL_WAY_STOP,
    CLOSED,
    CROSSING,
    CROSSWALK,
    DEAD_END,
    GATE_KINDS,
    KERB,
    LINES,
    SIGNAL,
    SITE,
    STOP_SIGN,
    YIELD,
)
from reasonable_motion_ros.routes.route import Route

SETBACK_M: Final = 2.0  # traffic waits this far before the middle of the lane that it gives way to
CROSSWALK_SETBACK_M: Final = 0.5  # and before the edge of a crosswalk
SAME_GATE_M: Final = 8.0
TURN_AHEAD_M: Final = 30.0  # how far past a signal the turn that it governs may begin
# A user's gate so named is one.
ADDABLE: Final = frozenset({STOP_SIGN, ALL_WAY_STOP, YIELD, CLOSED})

_Found = tuple[float, int, int]  # station, place in GATE_KINDS, and the id of its control or 0


@final
@mypyc_attr(acyclic=True)
class RouteGate:
    def __init__(
        self,
        station_m: float,
        kind: str,
        control_id: int = 0,
        lane_id: int = 0,
        turn: str = "straight",
    ) -> None:
        self.station_m: Final = station_m
        self.kind: Final = kind
        self.control_id: Final = control_id  # these two are the map's, or 0
        self.lane_id: Final = lane_id
        self.turn: Final = turn  # that the route makes at a signal
        self.is_line: Final = kind in LINES

    def moved(self, by_m: float) -> "RouteGate":
        return RouteGate(self.station_m + by_m, self.kind, self.control_id, self.lane_id, self.turn)


@final
@mypyc_attr(acyclic=True)
class RouteConflict:
    def __init__(self, station_m: float, side: int, has_priority: bool) -> None:
        self.station_m: Final = station_m
        self.side: Final = side  # the other stream's
        self.has_priority: Final = has_priority

    def moved(self, by_m: float) -> "RouteConflict":
        return RouteConflict(self.station_m + by_m, self.side, self.has_priority)


@final
class GateFinder:
    def __init__(self, graph: Graph) -> None:
        self._graph: Final = graph
        # By node, with stations from its start.
        self._on_node: Final[dict[int, tuple[list[_Found], list[RouteConflict]]]] = {}

    def along(self, route: Route) -> tuple[list[RouteGate], list[RouteConflict]]:
        gates: list[_Found] = []
        conflicts: list[RouteConflict] = []
        on_foot, stations_m = self._graph.lane[route.start].kind in WAYS, route.node_stations_m
        for step, node in enumerate(route.nodes):
            if node not in self._on_node:
                self._on_node[node] = self._survey(node)
            own_gates, own_conflicts = self._on_node[node]
            gates += [(stations_m[step] + at_m, rank, control) for at_m, rank, control in own_gates]
            conflicts += [conflict.moved(stations_m[step]) for conflict in own_conflicts]
        if on_foot:
            gates = [gate for gate in gates if GATE_KINDS[gate[1]] != CROSSING]
        gates += [_found(event.station_m, KERB) for event in route.events if event.name == "cross"]
        gates = _merged(gates)
        for added in route.added.gates:
            kind = added.name if added.name in ADDABLE else SITE
            gates.append(_found(added.station_m(stations_m), kind))
        # The way's end is never merged into a gate before it: a mode that passes it must say so.
        if route.ends and (route.query.cut_short or not on_foot):
            gates.append(_found(stations_m[-1], CLOSED if route.query.cut_short else DEAD_END))
        return [self._placed(route, gate) for gate in sorted(set(gates))], conflicts

    def _survey(self, node: int) -> tuple[list[_Found], list[RouteConflict]]:
        graph, conflicts = self._graph, []
        gates = [
            _found(line.station_m, line.control.kind.value, line.control.id)
            for line in graph.stop_lines.get(node, [])
        ]
        sides = graph.conflict_sides.get(node, [])
        gives_way = bool(sides) and graph.gives_way(node)
        for side, station_m in sides:
            other = int(graph.conflicts.node.flat[side ^ 1])
            has_priority = not gives_way and graph.gives_way(other)
            conflicts.append(RouteConflict(station_m, side ^ 1, has_priority))
            if graph.lane[other].kind in WAYS:
                edge_m = station_m - float(graph.segments.width_m[other].mean())
                gates.append(_found(edge_m - CROSSWALK_SETBACK_M, CROSSWALK))
            elif not has_priority:
                gates.append(_found(station_m - SETBACK_M, CROSSING))
        return gates, conflicts

    def _placed(self, route: Route, gate: _Found) -> RouteGate:
        station_m, kind, step = gate[0], GATE_KINDS[gate[1]], route.step_at(gate[0])
        turn_of, lane_id = self._graph.junctions.turn, self._graph.lane[route.nodes[step]].id
        if kind == SIGNAL:
            for node in route.nodes[step : route.step_at(station_m + TURN_AHEAD_M) + 1]:
                if node in turn_of:
                    return RouteGate(station_m, kind, gate[2], lane_id, turn_of[node].value)
        return RouteGate(station_m, kind, gate[2], lane_id)


def _found(station_m: float, kind: str, control_id: int = 0) -> _Found:
    return station_m, GATE_KINDS.index(kind), control_id


def _merged(gates: list[_Found]) -> list[_Found]:
    """Without those that lie just past a gate of a kind that counts for more."""
    kept: list[_Found] = []
    for gate in sorted(gates, key=lambda gate: (gate[1], gate[0])):
        if not any(-1.0 < gate[0] - other[0] < SAME_GATE_M for other in kept):
            kept.append(gate)
    return kept

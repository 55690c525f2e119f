"""The gates and speed caps on a reading, and just beyond its end, as a route has them."""

from typing import NamedTuple

from reasonable_motion_ros.explain.audit.links import OFF, SIDES, Reading
from reasonable_motion_ros.explain.audit.routes import Verdict
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.reasoning.gate_kinds import CROSSING, GATE_KINDS
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.routes.additions import Cap, additions_of
from reasonable_motion_ros.routes.course import straightest
from reasonable_motion_ros.routes.gates import GateFinder
from reasonable_motion_ros.routes.places import Places
from reasonable_motion_ros.routes.route import Route, RouteEvent

BEYOND_M = 40.0  # a trajectory may end in a queue for a gate this far past its last node


class Gate(NamedTuple):
    station_m: float
    kind: str  # as the rules spell it
    lane_id: int
    facts: tuple[str, ...]  # of its place, for a user's rules of pace
    turn: str = ""  # these two are of a signal
    control_id: int = 0


class Roadside(NamedTuple):
    gates: list[Gate]  # in order
    caps: list[Cap]  # by the reading's steps
    facts: tuple[str, ...] = ()  # of the start's place, for a user's rules of pace


class Surveyor:
    def __init__(self, graph: Graph, rules: Rules) -> None:
        self._graph, self._finder, self._places = graph, GateFinder(graph), Places(graph, rules)

    def survey(self, reading: Reading, stations_m: list[float], verdict: Verdict) -> Roadside:
        """Of lanes abreast, only the gates of the one that it changes to count."""
        graph, places, leaves_by = self._graph, self._places, (*reading.entered[1:], "")
        steps = [step for step, node in enumerate(reading.nodes) if node != OFF]
        if not (kept := [step for step in steps if leaves_by[step] not in SIDES]):
            return Roadside([], [])
        route = self._route(reading, kept, stations_m, verdict)

        def gate(at_m: float, kind: str, lane_id: int, turn: str = "", control: int = 0) -> Gate:
            is_added = kind not in GATE_KINDS
            facts = *places.at_gate(route, 1, at_m, control), *["added(1)"] * is_added
            return Gate(at_m, kind, lane_id, facts, turn, control)

        gates = [
            gate(own.station_m, own.kind, own.lane_id, own.turn, own.control_id)
            for own in self._finder.along(route)[0]
            if own.kind != CROSSING
        ]
        added = additions_of(graph, [reading.nodes[step] for step in steps], verdict.answer)
        for own in (own._replace(step=steps[own.step]) for own in added.gates):
            lane_id, name = graph.lane[reading.nodes[own.step]].id, own.name
            gates += [gate(own.station_m(stations_m), name, lane_id)] * (own.step in kept)
        caps = [Cap(steps[first], steps[end - 1] + 1, mps) for first, end, mps in added.caps]
        facts = places.at_start(route, 0.0) if places.are_read else ()
        return Roadside(sorted(gates), caps, tuple(facts))

    def _route(
        self, reading: Reading, kept: list[int], stations_m: list[float], verdict: Verdict
    ) -> Route:
        """Over these steps, and then straight on."""
        graph, nodes = self._graph, [reading.nodes[step] for step in kept]
        begins_m = [*(stations_m[step] for step in kept), stations_m[-1]]
        while graph.successors[nodes[-1]] and begins_m[-1] < stations_m[-1] + BEYOND_M:
            nodes.append(straightest(graph, nodes[-1], graph.successors[nodes[-1]]))
            begins_m.append(begins_m[-1] + max(graph.length_m[nodes[-1]], 0.1))
        events = [
            RouteEvent(name, what, 0, stations_m[step]) for step, name, what in verdict.events
        ]
        return Route(
            query=Query("", (), 0, 0),
            models=(verdict.answer.model,),
            charges=verdict.answer.charges,
            events=tuple(events),
            changes=(),
            start=nodes[0],
            ends=not graph.successors[nodes[-1]],
            start_side=0,
            nodes=tuple(nodes),
            node_stations_m=tuple(begins_m),
            lane_ids=(),
            lane_stations_m=(),
        )

"""What the rules of pace may see of a route: its turns, and its lanes' tags and ids."""

from typing import Final

from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.atoms import quoted
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.routes.gates import TURN_AHEAD_M
from reasonable_motion_ros.routes.route import Route

BEFORE_GATE_M: Final = 0.5  # a gate where two lanes meet is on the first

_Label = tuple[str, str]  # a predicate, and its arguments after the gate's number


class Places:
    """Gives only the atoms that a user's rules of pace can read."""

    def __init__(self, graph: Graph, rules: Rules) -> None:
        self._graph, self._rules = graph, rules
        self._reads_turns = rules.pace_reads.has("route_turn")
        self.are_read = self._reads_turns or any(
            map(rules.pace_reads.has, ("route_tag", "route_id"))
        )
        self._facts = rules.facts  # that the labels below are for
        self._of_lane: dict[int, list[_Label]] = {}

    def at_start(self, route: Route, station_m: float) -> list[str]:
        """The atoms numbered 0: of the track's own lane, and of the next junction."""
        if not route.nodes:
            return []
        turn = self._turn_at(route, self._junction_step(route, station_m, float("inf")))
        return self._atoms(0, self._labels(route.start), turn)

    def at_gate(self, route: Route, number: int, station_m: float, control_id: int) -> list[str]:
        """Of the gate's lane, of the junction lane that follows it, and of its sign or signal."""
        if not (self.are_read and route.nodes):
            return []
        labels = [*self._labels(route.nodes[route.step_at(station_m - BEFORE_GATE_M)])]
        step = self._junction_step(route, station_m + BEFORE_GATE_M, TURN_AHEAD_M)
        labels += self._labels(route.nodes[step]) if step is not None else []
        labels += self._read("route_id", str(control_id)) if control_id else []
        return self._atoms(number, labels, self._turn_at(route, step))

    def turn_after(self, route: Route, station_m: float) -> str:
        """What the route does at the junction that a gate guards; "" if it guards none."""
        step = self._junction_step(route, station_m + BEFORE_GATE_M, TURN_AHEAD_M)
        return self._turn_at(route, step)

    def _junction_step(self, route: Route, station_m: float, within_m: float) -> int | None:
        if not route.nodes:
            return None
        steps = range(route.step_at(station_m), route.step_at(station_m + within_m) + 1)
        return next((s for s in steps if route.nodes[s] in self._graph.junctions.turn), None)

    def _turn_at(self, route: Route, step: int | None) -> str:
        return "" if step is None else self._graph.junctions.turn[route.nodes[step]].value

    def _atoms(self, number: int, labels: list[_Label], turn: str) -> list[str]:
        turns = [("route_turn", turn)] if turn and self._reads_turns else []
        return [f"{name}({number},{rest})" for name, rest in dict.fromkeys(labels + turns)]

    def _labels(self, node: int) -> list[_Label]:
        if self._facts is not self._rules.facts:
            self._facts, self._of_lane = self._rules.facts, {}
        lane = self._graph.lane[node]
        if lane.id not in self._of_lane:
            labels = self._read("route_id", str(lane.id))
            for key, value in sorted(lane.tags.items()):
                labels += self._read("route_tag", key, value)
            self._of_lane[lane.id] = labels
        return self._of_lane[lane.id]

    def _read(self, name: str, *texts: str) -> list[_Label]:
        arguments = tuple(map(quoted, texts))
        is_read = self._rules.pace_reads.admits(name, arguments, self._rules.facts.strings)
        return [(name, ",".join(arguments))] if is_read else []

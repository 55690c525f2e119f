"""The facts of pace that name a place: turns, tags, ids, added gates, and turning on red.

Equal facts share a solve, so a route gets only those that some rule can read.
"""

from typing import Any, Final, final

from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.gate_kinds import RED, SITE
from reasonable_motion_ros.reasoning.pace import PaceSolver
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.routes.places import Places
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.surroundings.gates import Gate

SERVED_WITHIN_M: Final = 10.0  # of an added gate, a halt counts as made for it
SAME_PLACE_M: Final = 0.01


@final
class SiteSurvey:
    def __init__(self, graph: Graph, rules: Rules, turn_on_red: str, solver: PaceSolver) -> None:
        self._places: Final = Places(graph, rules)
        self._solver: Final = solver
        self._side: Final = turn_on_red
        self._may_turn: Final = turn_on_red != "none" or rules.user_mentions("may_turn_on_red")

    def atoms(self, situation: Situation, ahead: Ahead) -> list[list[str]]:
        """Of where the track is, and then of each gate. This fills in the gates' `turns_on_red`."""
        places, at, route = self._places, ahead.at, ahead.at.layout.route
        found = [places.at_start(route, at.station_m) if places.are_read else []]
        for slot, gate in enumerate(ahead.gates):
            number, mapped = slot + 1, gate.mapped
            own = places.at_gate(route, number, mapped.station_m, mapped.control_id)
            if gate.kind == SITE:
                own += _of_added_gate(ahead, gate, number)
            if (
                self._may_turn
                and gate.light == RED
                and (turn := places.turn_after(route, mapped.station_m))
            ):
                signal: Any = situation.signals[mapped.control_id]
                own.append(f"route_turn({number},{turn})")
                own += [f"red_arrow({number})"] * (turn in _red_arrows(signal))
                own += [f"turn_on_red({turn})"] * (turn == self._side)
                gate.turns_on_red = self._solver.lets_turn_on_red(
                    at.agent.traits.name, at.agent.kind, slot, own + found[0]
                )
            found.append(list(dict.fromkeys(own)))
        return found


def _of_added_gate(ahead: Ahead, gate: Gate, number: int) -> list[str]:
    """Its name, and whether the track stands there or is leaving after it did."""
    route, agent = ahead.at.layout.route, ahead.at.agent
    atoms = [
        f"gate({number},{added.name})"
        for added in route.added.gates
        if abs(added.station_m(route.node_stations_m) - gate.mapped.station_m) < SAME_PLACE_M
    ]
    is_done = agent.speed_mps == 0 or agent.state.acceleration_now_mps2 > 0
    was_there = agent.state.since_slow_m + gate.line_m < SERVED_WITHIN_M * agent.scale
    return [*atoms, f"served({number})"] if is_done and was_there and not gate.queued else atoms


def _red_arrows(signal: Any) -> Any:
    """In whatever collection they were given."""
    return signal.red_arrows

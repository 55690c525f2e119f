"""What the lights alone say of a signal's next change: its forecast, its age, and its rivals."""

from cmath import rect
from math import inf
from typing import Final, NamedTuple, final

from reasonable_motion_ros.core.inputs import Signal
from reasonable_motion_ros.core.numeric import clip
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import CHORDS
from reasonable_motion_ros.maps.road_map import ControlKind
from reasonable_motion_ros.reasoning.gate_kinds import AMBER, GREEN, RED, UNKNOWN, light_of
from reasonable_motion_ros.surroundings.gates import Gate
from reasonable_motion_ros.tracks.signal_log import Timing

# The sine of the angle between rivals, and where they cross.
ACROSS: Final = 0.6
MEETS_WITHIN_M: Final = 45.0
# From a rival's amber to its red, and from then to our green.
AMBER_S: Final = 3.5
CLEARANCE_S: Final = 2.0
OVERDUE_S: Final = 3.0  # past this, the green has gone to others
AFTER_RIVALS: Final = 0.6  # the chance of green with that cue
REACTION_S: Final = 1.0  # a change later than this before the horizon does not show
# A state that has been seen for this long ends at this rate; one of unknown age, at the next.
STALE_S: Final = 20.0
ENDS_PER_S: Final = 1 / 30
UNKNOWN_ENDS_PER_S: Final = 1 / 250

# What speaks for the chance that a light changes, or that an unknown one is red.
NO_CUE: Final = ""
FORECAST: Final = "forecast"  # that was reported, or follows from the signal's cycle
AGE: Final = "age"
CROSS_SIGNALS: Final = "cross_signals"
CROSS_TRAFFIC: Final = "cross_traffic"
QUEUE: Final = "queue"  # that moves over the line
WAITING: Final = "waiting"  # someone at the line
OWN_MOTION: Final = "own_motion"


class Outlook(NamedTuple):
    chance: float
    in_s: float
    cue: str
    is_firm: bool = False  # whether it stands whatever the traffic does, and however old the state


NO_CHANGE: Final = Outlook(0.0, inf, NO_CUE)


@final
class Forecaster:
    def __init__(self, graph: Graph | None, horizon_s: float) -> None:
        self.window_s: Final = horizon_s - REACTION_S  # within which a change counts
        self._lines: Final = _stop_lines_of_signals(graph) if graph else []
        self._rivals: Final[dict[int, list[int]]] = {}

    def outlook(self, situation: Situation, gate: Gate, is_waited_at: bool) -> Outlook:
        key, turn = gate.mapped.control_id, gate.mapped.turn
        if gate.light == RED:
            return self._to_green(situation, key, turn, is_waited_at)
        if gate.light == GREEN:
            timing = situation.timings[key]
            is_stale = timing.shown_s > STALE_S and timing.trust <= AFTER_RIVALS
            chance, in_s, cue, _ = _until(timing, turn, [AMBER, RED])
            return Outlook(chance, in_s, cue, not is_stale)
        if gate.light == UNKNOWN and _any_is_green(self._rivals_of(situation, key)):
            return Outlook(0.0, inf, CROSS_SIGNALS)
        return NO_CHANGE

    def _to_green(self, situation: Situation, key: int, turn: str, is_waited_at: bool) -> Outlook:
        timing, window_s = situation.timings[key], self.window_s
        foretold = _until(timing, turn, [GREEN])
        if timing.trust > AFTER_RIVALS and foretold.in_s < window_s:
            return foretold._replace(is_firm=True)
        rivals = self._rivals_of(situation, key)
        if timing.trust > AFTER_RIVALS or _any_is_green(rivals):
            return NO_CHANGE
        ending_s = [
            CLEARANCE_S + (AMBER_S if signal.colour == AMBER else 0.0) - own.shown_s
            for signal, own in rivals
            if signal.colour == AMBER or (own.before and own.before.colour in (AMBER, GREEN))
        ]
        if ending_s and max(ending_s) > -OVERDUE_S and timing.age_s > AMBER_S + CLEARANCE_S:
            return Outlook(AFTER_RIVALS, clip(max(ending_s), 0.5, window_s), CROSS_SIGNALS)
        if foretold.in_s < window_s:
            return foretold
        rate = ENDS_PER_S if timing.shown_s > STALE_S else 0.0
        if timing.before is None and is_waited_at:
            rate = max(rate, UNKNOWN_ENDS_PER_S)
        return Outlook(rate * window_s, window_s / 2, AGE)

    def _rivals_of(self, situation: Situation, key: int) -> list[tuple[Signal, Timing]]:
        """The lit signals of the traffic that crosses this one's."""
        if key not in self._rivals:
            own = [line for line in self._lines if line.signal_id == key]
            rivals = {
                one.signal_id for one in self._lines if any(_cross(line, one) for line in own)
            }
            self._rivals[key] = sorted(rivals - {key})
        lit = [rival for rival in self._rivals[key] if rival in situation.timings]
        return [(situation.signals[rival], situation.timings[rival]) for rival in lit]


def _until(timing: Timing, turn: str, lights: list[str]) -> Outlook:
    """By the forecast."""
    for in_s, state in timing.coming:
        if light_of(state, turn) in lights:
            return Outlook(timing.trust, in_s, FORECAST)
    return NO_CHANGE


def _any_is_green(rivals: list[tuple[Signal, Timing]]) -> bool:
    return any(signal.colour == GREEN for signal, _ in rivals)


class _StopLine(NamedTuple):
    signal_id: int
    position: complex
    direction: complex  # in which traffic comes to it


def _cross(own: _StopLine, other: _StopLine) -> bool:
    place, direction = (
        (other.position - own.position) / own.direction,
        other.direction / own.direction,
    )
    if abs(direction.imag) <= ACROSS:
        return False
    theirs_m = -place.imag / direction.imag
    return (
        0 < theirs_m < MEETS_WITHIN_M
        and 0 < place.real + theirs_m * direction.real < MEETS_WITHIN_M
    )


def _stop_lines_of_signals(graph: Graph) -> list[_StopLine]:
    found = []
    for node, lines in graph.stop_lines.items():
        for line in lines:
            if line.control.kind is ControlKind.SIGNAL:
                segment = graph.index.segment(node)
                share = clip(line.station_m / max(segment.length_m, 1e-9), 0.0, 1.0)
                point = int(share * float(CHORDS - 1))
                position = complex(segment.x[point], segment.y[point])
                found.append(
                    _StopLine(line.control.id, position, rect(1, segment.heading_rad[point]))
                )
    return found

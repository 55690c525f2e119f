"""The facts that the norms read: how each of two tracks comes to their conflict."""

from math import inf, radians
from typing import Final, final

from reasonable_motion_ros.core.mode import Mode
from reasonable_motion_ros.core.numeric import angle, size
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.interactions.conflicts import Conflict
from reasonable_motion_ros.interactions.futures import Sweep
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.road_map import Control, ControlKind, LaneKind
from reasonable_motion_ros.reasoning.gate_kinds import (
    ALL_WAY_STOP,
    FLASHING_RED,
    SIGNAL,
    STOP_SIGN,
    UNKNOWN,
    light_of,
)
from reasonable_motion_ros.reasoning.scene import Meeting, Side
from reasonable_motion_ros.routes.layout import Layout
from reasonable_motion_ros.tracks.state import TRAIL_STEP_S, State

GOVERNS_M: Final = 35.0  # a line further than this before a conflict belongs to another junction
BEFORE_M: Final = 4.0  # this far before a conflict, a track is still on its own stream's lane
ENTERING_M: Final = 10.0  # one that gets on a roundabout no sooner before it is still entering
APPROACH_M: Final = 15.0  # and this far before, it has not turned yet
LANE_CHANGE_M: Final = 40.0  # a conflict this near to a change of lane comes of it
AT_LINE_M: Final = 4.0
CREEP_MPS: Final = 1.5
SETTING_OFF_MPS2: Final = 0.4
USUAL_BRAKING_MPS2: Final = 2.0
USUAL_STOP_S: Final = 1.0
PATIENCE_S: Final = 8.0  # one that has stood at its line for longer is not waiting for its turn
# A walker so far into a conflict may be so far beside one.
INTO_M: Final = 1.0
BESIDE_CROSSWALK_M: Final = 1.0
SAME_TIME_S: Final = 0.5
SAME_WAY_RAD: Final = radians(40)
ONCOMING_RAD: Final = radians(140)


@final
class _Approach:
    """One track on its way to one conflict. Most fields are as in `Side`."""

    def __init__(self, situation: Situation, sweep: Sweep, entry_m: float, step_s: float) -> None:
        self._state: Final = sweep.body.agent.state
        self._kind: Final = sweep.body.agent.kind
        point, graph = int(sweep.point_at(entry_m - APPROACH_M)), situation.graph
        self.facing_x: Final = sweep.facing_x[point]  # before it turns
        self.facing_y: Final = sweep.facing_y[point]
        self.control = self.light = self.turn = ""
        self.changes_lane = self.joins = self.on_ring = self.on_crosswalk = self.at_line = False
        self.arrival_s = inf  # at its stop line; negative if that is past
        self.lane_id = 0  # at the conflict

        self._mode, length_m = sweep.furthest.mode, sweep.furthest.distance_m
        if self._mode.origin:  # a given trajectory has no route, and borrows one
            self._mode = self._mode.origin
            length_m = self._mode.story.trajectory.pace * step_s
        if graph and sweep.body.walks:  # by its place, since a free walk has no lanes
            point = round(sweep.point_at(entry_m + INTO_M))
            near = graph.index.near(sweep.x[point], sweep.y[point], BESIDE_CROSSWALK_M)
            self.on_crosswalk = any(graph.lane[own.node].kind is LaneKind.CROSSWALK for own in near)
        if graph and (trace := self._mode.trace) and trace.route.nodes:
            half_m: float = sweep.body.half_length_m
            front_m: float = trace.end_station_m - length_m + half_m
            layout: Layout = trace.ranking.outcome.route.at.layout
            self._read_route(situation, graph, layout, front_m, front_m + max(entry_m, 0.0), half_m)

    def side(self, from_side: str, came_first: bool, in_detail: bool) -> Side:
        return Side(
            self._kind,
            self.control,
            self.light,
            self.turn,
            from_side,
            self.changes_lane,
            self.joins,
            self.on_ring,
            self.on_crosswalk,
            came_first,
            self.at_line,
            self.lane_id if in_detail else 0,
            events_of(self._mode) if in_detail else (),
        )

    def _read_route(
        self,
        situation: Situation,
        graph: Graph,
        layout: Layout,
        front_m: float,
        at_m: float,
        half_m: float,
    ) -> None:
        """From the stations of its bumper, now and at the conflict."""
        lane = graph.lane[layout.nodes[layout.step_at(at_m + half_m)]]
        came_m = max(at_m - ENTERING_M, front_m - half_m)
        self.lane_id, self.turn = lane.id, _turn_at(graph, layout, at_m)
        self.on_crosswalk |= lane.kind is LaneKind.CROSSWALK
        self.on_ring = layout.nodes[layout.step_at(came_m)] in graph.junctions.ring
        self.joins = "JOIN" in self._mode.label
        self.changes_lane = any(
            own.name == "lane_change" and abs(own.station_m - at_m) < LANE_CHANGE_M
            for own in layout.events
        )
        control, line_m = (None, inf) if self.on_ring else _last_line(graph, layout, at_m)
        if control is None:
            return
        self.control, to_line_m = control.kind.value, line_m - front_m
        if self.control == SIGNAL:
            light = light_of(situation.signals.get(control.id), self.turn or "straight")
            if light == FLASHING_RED:
                self.control = STOP_SIGN
            elif light != UNKNOWN and to_line_m > -AT_LINE_M:  # while it still binds the track
                self.light = light
        if self.control in (STOP_SIGN, ALL_WAY_STOP):
            self.at_line = abs(to_line_m) < AT_LINE_M and self._state.standing_s < PATIENCE_S
            self.arrival_s = _arrival_s(self._state, to_line_m)


@final
class Meetings:
    """Each conflict's Meeting, made when it is first asked for."""

    def __init__(self, situation: Situation, step_s: float) -> None:
        self._situation: Final = situation
        self._step_s: Final = step_s
        self._made: Final[dict[int, tuple[Meeting, list[int]]]] = {}

    def of(self, conflict: Conflict, in_detail: bool) -> tuple[Meeting, list[int]]:
        """With the id of each side's lane there. `in_detail` adds what only users' rules read."""
        if conflict.number not in self._made:
            one = _Approach(
                self._situation, conflict.one, conflict.behind.order.entry_m, self._step_s
            )
            other = _Approach(
                self._situation, conflict.other, conflict.ahead.order.entry_m, self._step_s
            )
            self._made[conflict.number] = (
                _meeting(conflict, one, other, in_detail),
                [one.lane_id, other.lane_id],
            )
        return self._made[conflict.number]


def _meeting(conflict: Conflict, one: _Approach, other: _Approach, in_detail: bool) -> Meeting:
    if conflict.is_following:
        return Meeting(
            "following", (one.side("", False, in_detail), other.side("", False, in_detail))
        )
    merges = conflict.ahead.order.joins or conflict.behind.order.joins
    kind = "merging" if merges else "crossing"
    if one.on_crosswalk or other.on_crosswalk:
        kind = "crosswalk"
    elif merges and (one.changes_lane or other.changes_lane):
        kind = "lane_change"
    cosine = one.facing_x * other.facing_x + one.facing_y * other.facing_y
    angle_rad = angle(cosine, one.facing_x * other.facing_y - one.facing_y * other.facing_x)
    sides = _placed(one, other, -angle_rad, in_detail), _placed(other, one, angle_rad, in_detail)
    return Meeting(kind, sides, abs(angle_rad) > ONCOMING_RAD)


def _placed(own: _Approach, other: _Approach, angle_rad: float, in_detail: bool) -> Side:
    """With what the other sees of it. `angle_rad` is from the other's heading to its own."""
    from_side = ""
    if SAME_WAY_RAD < abs(angle_rad) <= ONCOMING_RAD:
        from_side = "right" if angle_rad > 0 else "left"
    return own.side(from_side, own.arrival_s + SAME_TIME_S < other.arrival_s < inf, in_detail)


def _arrival_s(state: State, to_line_m: float) -> float:
    """When a track comes to rest at its line, or did, or would have if it had stopped."""
    if to_line_m > AT_LINE_M:
        return to_line_m / max(state.speed_mps / 2, CREEP_MPS)
    arrival_s = state.speed_mps / USUAL_BRAKING_MPS2 - state.standing_s
    if to_line_m < -AT_LINE_M / 2 or state.acceleration_mps2 > SETTING_OFF_MPS2:
        arrival_s = min(to_line_m, 0.0) / CREEP_MPS - state.standing_s - USUAL_STOP_S
    # Its trail, though coarse, also remembers a stop that it has moved on from.
    age_s = state.trail_age_s
    for place in state.trail:
        if size(place - state.position) >= AT_LINE_M / 2 - min(to_line_m, 0.0):
            break
        arrival_s, age_s = min(arrival_s, USUAL_STOP_S - age_s), age_s + TRAIL_STEP_S
    return arrival_s


def events_of(mode: Mode) -> tuple[str, ...]:
    """As the rules spell them."""
    spelt = [f"{e.name}({e.detail})" if e.detail.isidentifier() else e.name for e in mode.events]
    return tuple([text for text in spelt if text.islower() and text.isascii()])


def _turn_at(graph: Graph, layout: Layout, at_m: float) -> str:
    """Of the junction in which a place lies. Its straight parts are silent beside a turn."""
    nodes = layout.nodes[layout.step_at(at_m - BEFORE_M) : layout.step_at(at_m + BEFORE_M) + 1]
    turn_of = graph.junctions.turn
    turns: list[str] = [turn_of[node].value for node in nodes if node in turn_of]
    return min(turns) if turns else ""


def _last_line(graph: Graph, layout: Layout, at_m: float) -> tuple[Control | None, float]:
    """The line that governs a place on a route, and its station. It may be behind the start."""
    step = layout.step_at(at_m + BEFORE_M)
    node, start_m = layout.nodes[step], layout.node_stations_m[step]
    while start_m + graph.length_m[node] > at_m - GOVERNS_M:
        found = [
            line
            for line in graph.stop_lines.get(node) or ()
            if line.control.kind is not ControlKind.CROSSWALK
            and -BEFORE_M < at_m - start_m - line.station_m < GOVERNS_M
        ]
        if found:
            line = found[0]
            if len(found) > 1:  # a signal overrides the sign that stands with it
                line = max(found, key=lambda own: (own.control.kind is ControlKind.SIGNAL, own[1]))
            return line.control, start_m + line.station_m
        step -= 1
        if step >= 0:
            node, start_m = layout.nodes[step], layout.node_stations_m[step]
        elif len(graph.predecessors[node]) == 1:
            node = graph.predecessors[node][0]
            start_m -= max(graph.length_m[node], 1.0)
        else:
            break
    return None, inf

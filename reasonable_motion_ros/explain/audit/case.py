"""Gather one trajectory's events and findings from the solver's rulings, and time them."""

from collections.abc import Iterator
from itertools import groupby
from math import inf
from operator import attrgetter, itemgetter

import numpy as np

from reasonable_motion_ros.core.numeric import wrap
from reasonable_motion_ros.core.prediction import Event
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.explain.audit.episodes import EpisodeJudge, Ruling
from reasonable_motion_ros.explain.audit.gates import Gate, Roadside
from reasonable_motion_ros.explain.audit.links import OFF
from reasonable_motion_ros.explain.audit.movement import Movement
from reasonable_motion_ros.explain.audit.others import passed_by
from reasonable_motion_ros.explain.audit.pace import Pace, speeding
from reasonable_motion_ros.explain.audit.placing import Placement
from reasonable_motion_ros.explain.audit.result import Audit, Finding
from reasonable_motion_ros.explain.audit.routes import Verdict
from reasonable_motion_ros.explain.audit.strays import OPPOSED_RAD, Stray
from reasonable_motion_ros.explain.audit.subjects import MomentAt, Subject
from reasonable_motion_ros.explain.audit.wording import sentence
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.road_map import Marking

CAR_PARK_MPS, PARKING_M = 5.0, 5.0  # one who parks beside the road goes no faster, and no further
ROUND_AN_OBSTACLE = "gate(1,obstacle)", "passable(1)", "can_stop(1)", "did(passes)"
ABREAST_M = 2.0  # past the end of a node, a point is still beside it
UNBROKEN = Marking.SOLID, Marking.BARRIER
FREE = "walk", "free"
PAST_A_LEADER = "slow_leader", "leader"
THROUGH_A_BARRIER = "gate(1,barrier)", "did(passes)"


class Case:
    def __init__(
        self,
        graph: Graph,
        judge: EpisodeJudge,
        moment_at: MomentAt,
        subject: Subject,
        domain: Domain,
        movement: Movement,
    ) -> None:
        self._graph, self._judge, self._moment_at = graph, judge, moment_at
        self._subject, self._domain, self._movement = subject, domain, movement
        self._end_m = movement.along_m.item(-1)
        self._placement: Placement | None = None
        self._verdict: Verdict | None = None
        self._roadside = Roadside([], [])
        self._lanes: list[tuple[float, int]] = []  # how far along each node begins
        self._events: list[Event] = []
        self._route_events: list[Event] = []
        self._findings: list[Finding] = []
        self._off_m = 0.0

    def add_route(
        self, verdict: Verdict, roadside: Roadside, placement: Placement, is_free: bool
    ) -> None:
        """`is_free` says whether a walk over a crosswalk is one over open ground as well."""
        self._verdict, self._roadside, self._placement = verdict, roadside, placement
        nodes, begins_m, time_at = placement.nodes, placement.begins_m, self._movement.time_at
        self._lanes += zip(begins_m, nodes, strict=True)
        if not self._end_m:  # one that stands goes nowhere, and so breaks no rule of a route
            return
        self._route_events = [
            Event(name, detail, self._id_of(nodes[step]), time_at(begins_m[step]))
            for step, name, detail in verdict.events
            if (name, detail) != FREE or len(nodes) == 1
        ]
        if is_free and {event.name for event in self._route_events} == {"cross"}:
            self._route_events.insert(0, Event(*FREE, 0, 0.0))
        for name, step in verdict.broken:
            self._add_finding(name, self._id_of(nodes[step]), time_at(begins_m[step]))
        for step, lands_m in placement.leaps if self._domain.uses_roads else ():
            self._add_leap(nodes[step - 1], nodes[step], begins_m[step], lands_m)
        for first, end, cap_mps in roadside.caps:
            to_m = begins_m[end] if end < len(nodes) else inf
            time_s, top_mps = speeding(self._movement, begins_m[first], to_m, cap_mps)
            if top_mps:
                ruling = self._of_conduct("over_cap")
                self._add(ruling, self._lane_id_when(time_s), time_s, 3.6 * (top_mps - cap_mps))

    def add_reversal(self, along_m: float) -> None:
        time_s = self._movement.time_at(along_m)
        self._add(self._of_conduct("backs_up"), self._lane_id_when(time_s), time_s)

    def add_stray(self, stray: Stray) -> None:
        movement, length_m = self._movement, stray.to_m - stray.from_m
        from_s, to_s = movement.time_at(stray.from_m), movement.time_at(stray.to_m)
        steps = slice(movement.step_at(from_s), movement.step_at(to_s) + 1)
        facts = ["begins_there"] * stray.begins_there + ["comes_back"] * stray.comes_back
        if stray.is_oncoming:
            lane_id = self._id_of(stray.nodes[0])
            self._lanes += [(stray.from_m, node) for node in stray.nodes]
            facts += self._of_oncoming(stray, steps, lane_id, from_s)
        else:
            lane_id, self._off_m = 0, self._off_m + (length_m if self._end_m else 1.0)
            is_brisk = bool(np.median(movement.speed_mps[steps]) > CAR_PARK_MPS)
            is_far = bool(abs(movement.xy[steps][-1] - movement.xy[steps][0]) > PARKING_M)
            facts += ["off_lanes", *["unmapped"] * stray.is_unmapped]
            facts += ["brisk"] * is_brisk + ["far"] * is_far
        ruling = self._of_conduct(*facts)
        if ("join", "") in ruling.events:
            lane_id, from_s = self._lane_id_when(to_s), to_s
        self._add(ruling if self._end_m else ruling._replace(events=()), lane_id, from_s, length_m)

    def finish(self) -> Audit:
        self._add_pace()
        self._add_physics()
        by_time = attrgetter("time_s")
        lanes, by_distance = self._graph.lane, sorted(self._lanes, key=itemgetter(0))
        lane_ids = [lanes[node].id for _, node in by_distance if node != OFF]
        return Audit(
            track_id=self._subject.track_id,
            events=tuple(sorted(self._events + self._route_events, key=by_time)),
            route_events=tuple(self._route_events),
            node_ids=tuple([lane_id for lane_id, _ in groupby(lane_ids)]),
            findings=tuple(sorted(self._findings, key=by_time)),
            waived=self._verdict.lifted if self._verdict else (),
            on_lanes=self._share_on_lanes() if lane_ids else 0.0,
            model=self._verdict.answer.model.atoms if self._verdict else (),
        )

    def _add_leap(self, node: int, other: int, along_m: float, lands_m: float) -> None:
        """A move between lanes that no edge joins. In a junction, lines say little."""
        graph, movement = self._graph, self._movement
        if node in graph.junctions.turn or other in graph.junctions.turn:
            return
        lands = movement.xy.item(movement.step_at(movement.time_at(lands_m)))
        old, new = (graph.index.segment(n).project(lands.real, lands.imag) for n in (node, other))
        is_beside = old.beyond_m < ABREAST_M and old.beside_m > 0
        marking = graph.marking(node, "left" if old.lateral_m > 0 else "right")
        facts = ["cuts_across", *["solid_line"] * (is_beside and marking in UNBROKEN)]
        facts += ["turns_back"] * (abs(wrap(new.heading_rad - old.heading_rad)) > OPPOSED_RAD)
        self._add(self._of_conduct(*facts), self._id_of(other), movement.time_at(along_m))

    def _of_oncoming(self, stray: Stray, steps: slice, lane_id: int, time_s: float) -> list[str]:
        """The facts of a stretch in the oncoming lane. If it is a pass, that is added."""
        if self._placement is None:
            return ["oncoming"]
        keeps_left, node = self._graph.map.left_hand_traffic, self._placement.node_at(stray.from_m)
        middle = self._graph.marking(node, "right" if keeps_left else "left")
        crosses = middle in UNBROKEN and not stray.begins_there
        solid = ["solid_line"] * crosses
        moment, own_side = self._moment_at(time_s), 1 if keeps_left else -1
        if passed := passed_by(self._subject, self._movement, moment, steps, own_side):
            what = PAST_A_LEADER if passed.speed_mps else ROUND_AN_OBSTACLE
            self._add(self._of_pace((*what, "room(oncoming)", *solid)), lane_id, time_s)
        return ["oncoming", *solid, *["passing"] * bool(passed)]

    def _add_pace(self) -> None:
        placement = self._placement
        gates = list(self._gates_met(placement)) if placement else []
        in_junction = placement is not None and placement.nodes[0] in self._graph.junctions.turn
        pace = Pace(self._subject, self._movement, self._domain, gates, self._moment_at)
        for facts, time_s, gate, value in pace.episodes(in_junction):
            lane_id = gate.lane_id if gate else self._lane_id_when(time_s)
            self._add(self._of_pace(facts), lane_id, time_s, value)

    def _gates_met(self, placement: Placement) -> Iterator[tuple[float, Gate]]:
        """Each after its distance. One who turns off before a gate does not pass it."""
        for gate in self._roadside.gates:
            before, after = placement.on_lanes_about(at_m := placement.along_at(gate.station_m))
            if (before or self._domain.roams) and (after or gate.kind == "dead_end"):
                yield at_m, gate

    def _add_physics(self) -> None:
        movement, barriers = self._movement, self._graph.barriers
        ruling = self._judge.of_acceleration(
            self._domain, self._subject.kind, movement.hardest_mps2
        )
        if ruling.broken:
            time_s = movement.hardest_s
            self._add(ruling, self._lane_id_when(time_s), time_s, movement.hardest_mps2)
        if self._domain.roams and barriers and self._end_m:
            at_m = barriers.first_crossing_m(movement.xy[None], np.array([self._subject.z])).item()
            if at_m < self._end_m - 2 * movement.jitter_m:
                ruling, time_s = self._of_pace(THROUGH_A_BARRIER), movement.time_at(at_m)
                self._add(ruling, self._lane_id_when(time_s), time_s)

    def _share_on_lanes(self) -> float:
        off_m = self._off_m
        if self._domain.roams:
            ends_m = [*(at_m for at_m, _ in self._lanes[1:]), self._end_m]
            spans = zip(self._lanes, ends_m, strict=True)
            off_m = sum(end_m - at_m for (at_m, node), end_m in spans if node == OFF)
        return max(1 - off_m / (self._end_m or 1.0), 0.0)

    def _of_pace(self, facts: tuple[str, ...]) -> Ruling:
        return self._judge.of_pace(self._domain, self._subject.kind, facts + self._roadside.facts)

    def _of_conduct(self, *facts: str) -> Ruling:
        return self._judge.of_conduct(self._domain, self._subject.kind, facts)

    def _add(self, ruling: Ruling, lane_id: int, time_s: float, value: float = 0.0) -> None:
        self._events += [Event(name, detail, lane_id, time_s) for name, detail in ruling.events]
        for name in ruling.broken:
            self._add_finding(name, lane_id, time_s, value)

    def _add_finding(self, name: str, lane_id: int, time_s: float, value: float = 0.0) -> None:
        at = self._movement.xy.item(self._movement.step_at(time_s))
        text = sentence(self._judge.rules, name, self._subject.kind, lane_id, time_s, value)
        self._findings.append(Finding(name, lane_id, time_s, at.real, at.imag, text))

    def _lane_id_when(self, time_s: float) -> int:
        along_m = self._movement.along_m.item(self._movement.step_at(time_s))
        return self._id_of(self._placement.node_at(along_m)) if self._placement else 0

    def _id_of(self, node: int) -> int:
        return 0 if node == OFF else self._graph.lane[node].id

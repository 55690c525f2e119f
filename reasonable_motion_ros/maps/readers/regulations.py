"""Lanelet2's regulatory elements: speed limits, signals, signs, right of way and crosswalks."""

from collections import defaultdict
from functools import cached_property

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.maps.components import Adjacency, adjacency
from reasonable_motion_ros.maps.readers.polylines import Polylines, cross, dot, plan_length
from reasonable_motion_ros.maps.readers.primitives import Primitives, Relation
from reasonable_motion_ros.maps.readers.tags import SIGNS, flag, speed_mps
from reasonable_motion_ros.maps.road_map import WAYS, Control, ControlKind, LaneKind, Note, RoadMap

MAX_LEAN = 0.5  # sine of the angle by which a stop line may be out of square with its lane
LINE_REACH_M = 1.0  # a crosswalk's stop line holds the lanes whose centres it comes this near to
APPROACH_HOPS = 4  # how many lanes before one that refers to a crosswalk its line may lie


def apply_rules(source: Primitives, lanelets: list[Relation], road_map: RoadMap) -> None:
    """Fill in the map's controls, and the speed limits that signs set."""
    _Rules(source, lanelets, road_map).apply()


def _geometry(line: Floats) -> shapely.Geometry:
    return shapely.linestrings(line) if len(line) > 1 else shapely.points(line[0])


class _Rules:
    def __init__(self, source: Primitives, lanelets: list[Relation], road_map: RoadMap) -> None:
        self._source, self._map = source, road_map
        self._lanes_of: dict[int, list[int]] = defaultdict(list)  # by lanelet id
        for index, lane in enumerate(road_map.lanes):
            self._lanes_of[lane.id].append(index)
        self._subjects: dict[int, list[int]] = defaultdict(list)  # lanelet ids, by rule id
        for lanelet in lanelets:
            for rule_id in lanelet.members.get("regulatory_element", ()):
                self._subjects[rule_id].append(lanelet.id)
        self._waiting_line: dict[int, Floats] = {}  # by lanelet id

    def apply(self) -> None:
        readers = {
            "speed_limit": self._speed_limit,
            "traffic_light": self._signal,
            "traffic_sign": self._sign,
            "right_of_way": self._right_of_way,
            "all_way_stop": self._all_way_stop,
            "road_marking": self._road_marking,
            "crosswalk": self._crosswalk,
        }
        for rule in sorted(self._source.rules, key=lambda rule: rule.id):
            subtype = rule.tags.get("subtype", "")
            if flag(rule.tags, "dynamic"):
                self._skip(rule, "a dynamic rule holds only at times that the map does not give")
            elif subtype in readers:
                readers[subtype](rule)
            else:
                self._skip(rule, f"a regulatory element of subtype {subtype or 'none'} is not used")
        for rule_id in sorted(self._subjects.keys() - {rule.id for rule in self._source.rules}):
            reason = f"it refers to regulatory element {rule_id}, which is absent"
            self._map.warnings += [Note(lanelet, reason) for lanelet in self._subjects[rule_id]]
        for control in self._map.controls:
            if control.line is None and control.kind is ControlKind.YIELD:
                control.line = self._waiting_line.get(self._map.lanes[control.lane].id)

    def _skip(self, rule: Relation, reason: str) -> None:
        self._map.skipped.append(Note(rule.id, reason))

    def _speed_limit(self, rule: Relation) -> None:
        limit_mps = next(filter(None, map(speed_mps, self._sign_types(rule))), None)
        if limit_mps is None:
            self._skip(rule, "a speed limit names no speed")
            return
        for lanelet in self._subjects.get(rule.id, ()):
            for lane in self._lanes_of[lanelet]:
                self._map.lanes[lane].speed_limit_mps = limit_mps

    def _signal(self, rule: Relation) -> None:
        self._add(rule, ControlKind.SIGNAL, self._bound_by(rule))

    def _sign(self, rule: Relation) -> None:
        types = self._sign_types(rule)
        kind = next((SIGNS[sign] for sign in types if sign in SIGNS), None)
        if kind:
            self._add(rule, kind, self._bound_by(rule))
        elif any(map(speed_mps, types)):
            self._speed_limit(rule)
        else:
            self._skip(rule, f"a traffic sign of type {', '.join(types) or 'none'} is not used")

    def _right_of_way(self, rule: Relation) -> None:
        must_stop = ControlKind.STOP in map(SIGNS.get, self._sign_types(rule))
        kind = ControlKind.STOP if must_stop else ControlKind.YIELD
        self._add(rule, kind, rule.members.get("yield", []))

    def _all_way_stop(self, rule: Relation) -> None:
        self._add(rule, ControlKind.ALL_WAY_STOP, rule.members.get("yield", []))

    def _road_marking(self, rule: Relation) -> None:
        """Autoware's way to say where a yielding vehicle waits inside a junction."""
        for line_id in rule.members.get("refers", ()):
            line = self._source.shape_of(line_id)
            if line is not None and self._source.tags_of(line_id).get("type") == "stop_line":
                self._waiting_line |= dict.fromkeys(self._subjects.get(rule.id, ()), line)

    def _crosswalk(self, rule: Relation) -> None:
        """Autoware's way to say where vehicles wait. With no line, they wait at the crosswalk."""
        lanes, lines = self._map.lanes, self._lines(rule)
        if not lines:
            return
        ways = [self._lanes_of[n][0] for n in rule.members.get("refers", ()) if n in self._lanes_of]
        crosswalk = _geometry(lanes[ways[0]].centre) if ways else None
        subjects = {n for lanelet in self._bound_by(rule) for n in self._lanes_of[lanelet]}
        held: dict[int, Floats] = {}
        for line in lines:
            crossing = self._lanes_towards(line, crosswalk)
            for subject in sorted(n for n in subjects if lanes[n].kind not in WAYS):
                held |= dict.fromkeys(self._waiting_on(subject, crossing, line), line)
        if not held:
            self._skip(rule, "the stop line of a crosswalk lies on no lane that leads to it")
        self._map.controls += [
            Control(rule.id, ControlKind.CROSSWALK, lane, line)
            for lane, line in sorted(held.items())
        ]

    def _lanes_towards(self, line: Floats, crosswalk: shapely.Geometry | None) -> set[int]:
        """Those that meet a line with the crosswalk still ahead. Each side has its own line."""
        drawn, found = _geometry(line), set()
        for lane in self._centres.query(drawn, predicate="dwithin", distance=LINE_REACH_M).tolist():
            centre = self._centres.geometries[lane]
            met = shapely.get_point(shapely.shortest_line(centre, drawn), 0)
            at_m = centre.project(met)
            near = shapely.line_interpolate_point(centre, [max(at_m - 0.5, 0.0), at_m + 0.5])
            if crosswalk is None or np.less(*shapely.distance(near[::-1], crosswalk)):
                found.add(lane)
        return found

    def _waiting_on(self, subject: int, crossing: set[int], line: Floats) -> set[int]:
        """The lanes that get a line, which may lie before or after the lane that refers to it."""
        if subject in crossing:
            return {subject}
        before = {subject}
        for _ in range(APPROACH_HOPS):
            before = {lane for n in before for lane in self._predecessors[n]}
            if before & crossing:
                # Where it can, the line stays with the branch that crosses the crosswalk.
                start = _geometry(self._map.lanes[subject].centre[:1])
                is_near = shapely.distance(start, _geometry(line)) < LINE_REACH_M
                return {subject} if is_near else before & crossing
        return {lane for lane in crossing if subject in self._predecessors[lane]}

    def _sign_types(self, rule: Relation) -> list[str]:
        signs = map(self._source.tags_of, self._signs_and_lines(rule)[0])
        types = [rule.tags.get("sign_type"), *(sign.get("subtype") for sign in signs)]
        return [sign.lower() for sign in types if sign]

    def _signs_and_lines(self, rule: Relation) -> tuple[list[int], list[int]]:
        signs, lines = rule.members.get("refers", []), rule.members.get("ref_line", [])
        signs_are, lines_are = (
            {self._source.tags_of(n).get("type") for n in ids} for ids in (signs, lines)
        )
        swapped = lines_are == {"traffic_sign"} and "traffic_sign" not in signs_are
        return (lines, signs) if swapped else (signs, lines)

    def _lines(self, rule: Relation) -> list[Floats]:
        shapes = map(self._source.shape_of, self._signs_and_lines(rule)[1])
        return [line for line in shapes if line is not None]

    def _bound_by(self, rule: Relation) -> list[int]:
        """The lanelets that refer to a rule, or failing those, the ones that cross its line."""
        if rule.id in self._subjects:
            return self._subjects[rule.id]
        lanes = self._map.lanes
        crossing = {lane for line in self._lines(rule) for lane in self._lanes_across(line)}
        # A line at the very end of a lane touches its successors too.
        first = sorted(n for n in crossing if crossing.isdisjoint(self._predecessors[n]))
        found = [lanes[n].id for n in first if lanes[n].kind not in WAYS]
        if found:
            reason = "no lanelet refers to this rule; applied to those that cross its stop line"
            self._map.warnings.append(Note(rule.id, reason))
        return found

    def _lanes_across(self, line: Floats) -> list[int]:
        """Those that cross it squarely and as most do, unlike a turn that sweeps over its end."""
        drawn, along = _geometry(line), line[-1] - line[0]
        sides = {}
        for lane in self._centres.query(drawn, predicate="intersects").tolist():
            centre = self._centres.geometries[lane]
            at_m = centre.project(centre.intersection(drawn).representative_point())
            near = shapely.line_interpolate_point(centre, [max(at_m - 0.5, 0.0), at_m + 0.5])
            ahead = np.diff(shapely.get_coordinates(near), axis=0)[0]
            if abs(dot(ahead, along)) < MAX_LEAN * plan_length(ahead) * plan_length(along):
                sides[lane] = 1 if cross(ahead, along) > 0 else -1
        return [lane for lane, side in sides.items() if side * sum(sides.values()) >= 0]

    @cached_property
    def _centres(self) -> shapely.STRtree:
        centres = Polylines.of([lane.centre for lane in self._map.lanes])
        return shapely.STRtree(shapely.linestrings(centres.xyz, indices=centres.owner))

    @cached_property
    def _predecessors(self) -> Adjacency:
        edges = np.array(self._map.successors, dtype=int).reshape(-1, 2)
        return adjacency(len(self._map.lanes), edges[:, ::-1])

    def _add(self, rule: Relation, kind: ControlKind, lanelets: list[int]) -> None:
        lines = self._lines(rule)
        priority = [self._lanes_of.get(n, ()) for n in rule.members.get("right_of_way", ())]
        first = tuple(n for lanes in priority for n in lanes)
        present = [self._lanes_of[n] for n in dict.fromkeys(lanelets) if n in self._lanes_of]
        if not present:
            self._skip(rule, f"a {rule.tags['subtype']} rule applies to no lane")
        for lanes in present:
            line = self._nearest(lines, lanes[0])
            for lane in self._facing(lanes, line):
                if (way := self._map.lanes[lane]).kind is LaneKind.CROSSWALK:
                    line = np.array([way.left[0], way.right[0]])  # people wait at the kerb
                self._map.controls.append(Control(rule.id, kind, lane, line, first))

    def _nearest(self, lines: list[Floats], index: int) -> Floats | None:
        """The line nearest to a lane; of several that cross it, the one where traffic waits."""
        if len(lines) < 2:
            return lines[0] if lines else None
        lane, drawn = self._map.lanes[index], [_geometry(line) for line in lines]
        to_lane_m = shapely.distance(drawn, shapely.linestrings(lane.centre))
        to_end_m = shapely.distance(drawn, shapely.points(lane.centre[0 if lane.turn else -1]))
        return lines[np.lexsort((to_end_m, to_lane_m.round()))[0]]

    def _facing(self, lanes: list[int], line: Floats | None) -> list[int]:
        """The directions of a lanelet that a rule binds: on a road, the one towards its line."""
        lane = self._map.lanes[lanes[0]]
        if len(lanes) == 1 or line is None or lane.kind in WAYS:
            return lanes
        nearer_end = int(np.argmin(plan_length(lane.centre[[-1, 0]] - line.mean(axis=0))))
        # A junction lane begins at its line; any other lane ends there.
        return [lanes[1 - nearer_end if lane.turn else nearer_end]]

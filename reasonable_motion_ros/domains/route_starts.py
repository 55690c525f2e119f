"""The starts from which routes are asked for, each with a belief, and what is left to fallbacks.

A track that is well in its lane has that lane's starts, and is sure of them. One that is astray
may also return from the oncoming lane, join a road, or follow no lane.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import (
    Bools,
    Floats,
    Ints,
    known,
    least_per_group,
    rank_in_group,
    rows_of,
    stacked,
    wrap_angle,
)
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.domains.belief import (
    SURE_OF_ANGLE,
    SURE_OF_CYCLISTS_ANGLE,
    SURE_OF_MARGIN,
    best_per_track,
    falling,
    has_driven_along,
)
from reasonable_motion_ros.domains.crosswalks import Crosswalks
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.driveways import joining
from reasonable_motion_ros.domains.oncoming import borrowing
from reasonable_motion_ros.domains.starts import NOWHERE, StartFinder, Starts, is_in_reach
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import CHORDS, LanePositions
from reasonable_motion_ros.tracks.estimation import States

IN_LANE, RETURNS, JOINS = range(3)  # how a track gets on to a start's lane
LEAST_BELIEF = 0.004  # a start with less gives no route, and a fallback with less is left out
AROUND_M = 11.0  # the lanes that matter to a track that is astray: across a road from a driveway
PAUSE_S, UNDER_WAY_M = 10.0, 5.0  # one that has driven so far, and stood no longer, is not parked
STEERING_S, LAST_OF_ANGLE = 1.5, 0.85  # for which a turn is taken to go on; a share of the limit
ALREADY_IN_LANE = (0.7, 1.0)  # beliefs over which a track is no longer joining
CYCLISTS_JOIN = 0.6  # against a car; they cross as often
UNKNOWN, BICYCLE = KINDS.index("unknown"), KINDS.index("bicycle")

NEARLY_OFF = "at the edge of its lane, or at an angle to it"
WRONG_SIDE = "against or across the direction of its lane"
NOT_A_VEHICLE = "an unknown object that has not been driving along its lane"


class RouteStarts(NamedTuple):
    """The first four have a row for each start, by track and best first."""

    positions: LanePositions
    error_rad: Floats
    belief: Floats  # that the track follows this lane, if it had no other
    manner: Ints  # IN_LANE, RETURNS or JOINS
    first: Ints  # (tracks + 1,) where each track's starts begin
    lane_share: Floats  # by track: the probability that is not left to fallbacks
    is_plain: bool  # whether each start is IN_LANE, and sure
    around: LanePositions  # the roads around the tracks that are astray


class _Candidates(NamedTuple):
    positions: LanePositions
    error_rad: Floats
    belief: Floats
    manner: Ints


def plain_starts(starts: Starts, first: Ints, around: LanePositions = NOWHERE) -> RouteStarts:
    count, share = len(starts.error_rad), (first[1:] > first[:-1]).astype(float)
    sure = np.zeros(count) + 1.0, np.zeros(count, dtype=int)
    return RouteStarts(starts.positions, starts.error_rad, *sure, first, share, True, around)


class StartWeigher:
    def __init__(
        self,
        graph: Graph,
        domain_of: Mapping[str, Domain],
        finder: StartFinder,
        crosswalks: Crosswalks,
    ) -> None:
        self._graph, self._finder, self._crosswalks = graph, finder, crosswalks
        self._begins_road = np.array([not before for before in graph.predecessors])
        self._horizon_s = max(domain.config.horizon_s for domain in domain_of.values())
        domains = [domain_of.get(kind) for kind in KINDS]
        self._keeps_to_lanes = np.array([bool(d and not d.roams) for d in domains])
        self._on_roads = np.array([bool(d and d.uses_roads) for d in domains])
        self._margin_m = np.array([max(d.start_margin_m if d else 0.0, 1e-6) for d in domains])
        sure_angle = [SURE_OF_CYCLISTS_ANGLE if k == "bicycle" else SURE_OF_ANGLE for k in KINDS]
        self._sure_angle = np.array(sure_angle)

    def weigh(self, states: States, kind: Ints, starts: Starts, first: Ints) -> RouteStarts:
        """`kind` has an index into KINDS for each track. This adds to the starts' `reasons`."""
        lanes = starts.positions
        belief = self._in_lane(states, kind, starts)
        parts = [_Candidates(lanes, starts.error_rad, belief, np.zeros(len(belief), dtype=int))]
        in_lane, around = best_per_track(lanes.point, belief, len(kind)), NOWHERE
        if len(astray := ((in_lane < 1) & self._on_roads[kind]).nonzero()[0]):
            is_parked = (states.standing_s > PAUSE_S) | (states.travelled_m < UNDER_WAY_M)
            astray = astray[(states.speed_mps[astray] > 0) | ~is_parked[astray]]
        if len(astray):
            around = self._finder.open_lanes(states, kind, astray, AROUND_M)
            parts += self._from_elsewhere(states, kind, around, in_lane)
        if self._crosswalks and len(walkers := (~self._keeps_to_lanes[kind]).nonzero()[0]):
            parts += self._on_to_crosswalks(states, walkers, lanes)
        if len(parts) == 1 and not np.count_nonzero(belief < 1):
            return plain_starts(starts, first, around)

        found = _merged(self._graph, parts)
        point = found.positions.point
        share = best_per_track(point, found.belief, len(kind))
        share[share > 1 - LEAST_BELIEF] = 1.0
        for row in ((share < 1) & (first[1:] > first[:-1])).nonzero()[0].tolist():
            starts.reasons[row] = NOT_A_VEHICLE if kind[row] == UNKNOWN else NEARLY_OFF
        for row in point[(found.manner == RETURNS) & (found.belief > 0)].tolist():
            starts.reasons[row] = WRONG_SIDE
        for row in (share == 1).nonzero()[0].tolist():
            starts.reasons[row] = ""
        return RouteStarts(*found, point.searchsorted(np.arange(len(first))), share, False, around)

    def _in_lane(self, states: States, kind: Ints, starts: Starts) -> Floats:
        """By start: it fades as the track nears the limits of distance and angle."""
        lanes, own = starts.positions, kind[starts.positions.point]
        belief, outside = np.zeros(len(own)) + 1.0, lanes.beside_m / self._margin_m[own]
        is_doubtful = (outside > SURE_OF_MARGIN) | (starts.strain > self._sure_angle[own])
        # Beside a start that is sure, the route features tell well enough how poor the others are.
        has_sure = np.bincount(lanes.point, ~is_doubtful)[lanes.point] > 0
        if len(rows := (~has_sure & self._keeps_to_lanes[own]).nonzero()[0]):
            near, error_rad = rows_of(lanes, rows), starts.error_rad[rows]
            to_bounds_rad = error_rad - _bounds_rad(self._graph, near)
            strain = starts.strain[rows] * _share_of(error_rad, np.abs(to_bounds_rad))
            # What it is about to steer out counts only at the very limit.
            steered_rad = -np.sign(error_rad) * states.yaw_rate_rps[near.point] * STEERING_S
            left = _share_of(error_rad, np.abs(error_rad) - steered_rad)
            is_aligned = falling(strain * left, self._sure_angle[own[rows]], 1.0)
            is_aligned *= falling(strain, LAST_OF_ANGLE, 1.0)
            belief[rows] = is_aligned * falling(outside[rows], SURE_OF_MARGIN, 1.0)
        if self._graph.barriers and len(rows := (~self._keeps_to_lanes[own]).nonzero()[0]):
            belief[rows] = is_in_reach(self._graph, states, rows_of(lanes, rows))
        return self._unless_unknown(states, own, lanes, starts.error_rad, belief)

    def _unless_unknown(
        self, states: States, kind: Ints, lanes: LanePositions, error_rad: Floats, belief: Floats
    ) -> Floats:
        """All arrays have a row for each of the lanes."""
        if self._on_roads[UNKNOWN] and len(rows := (kind == UNKNOWN).nonzero()[0]):
            belief[rows] *= has_driven_along(states, rows_of(lanes, rows), error_rad[rows])
        return belief

    def _from_elsewhere(
        self, states: States, kind: Ints, around: LanePositions, in_lane: Floats
    ) -> list[_Candidates]:
        """The starts of tracks that are astray on the lanes around them, if they have any."""
        if not len(around.point):
            return []
        finder, own = self._finder, kind[around.point]
        error_rad = known(wrap_angle(states.course_rad[around.point] - around.heading_rad))
        is_usable: Bools = finder.is_usable(own, around.node) & ~states.reversing[around.point]
        strain = finder.strain(states, kind, around, error_rad)
        returns = borrowing(self._graph, states, around, is_usable & (strain < 1))
        returns *= falling(strain, self._sure_angle[own], 1.0)
        joins = joining(self._graph, states, around, error_rad, is_usable, self._begins_road)
        joins *= falling(in_lane[around.point], *ALREADY_IN_LANE)
        joins[own == BICYCLE] *= CYCLISTS_JOIN
        parts = []
        for manner, belief in ((RETURNS, returns), (JOINS, joins)):
            belief = self._unless_unknown(states, own, around, error_rad, belief)
            if len(rows := (belief > LEAST_BELIEF).nonzero()[0]):
                rows = rows[~finder.repeats(rows_of(around, rows), abreast=False)]
                found = rows_of(around, rows), error_rad[rows], belief[rows]
                parts.append(_Candidates(*found, np.full(len(rows), manner)))
        return parts

    def _on_to_crosswalks(
        self, states: States, walkers: Ints, starts: LanePositions
    ) -> list[_Candidates]:
        is_on_way = np.zeros(len(states), dtype=bool)
        is_on_way[starts.point[np.maximum(starts.beside_m, starts.beyond_m) <= 0]] = True
        lanes, error_rad, belief = self._crosswalks.approached(
            states, walkers, is_on_way, self._horizon_s
        )
        if self._graph.barriers:
            belief = belief * is_in_reach(self._graph, states, lanes)
        if not len(rows := (belief > LEAST_BELIEF).nonzero()[0]):
            return []
        found = rows_of(lanes, rows), error_rad[rows], belief[rows]
        return [_Candidates(*found, np.full(len(rows), JOINS))]


def _share_of(error_rad: Floats, part_rad: Floats) -> Floats:
    return (part_rad / np.maximum(np.abs(error_rad), 1e-9)).clip(0.0, 1.0)


def _bounds_rad(graph: Graph, lanes: LanePositions) -> Floats:
    """The direction of lanes' bounds against their centres, which swing on two-way lanes."""
    chord_m = graph.segments.length_m[lanes.node] / CHORDS
    chord = (lanes.station_m / chord_m).astype(int).clip(0, CHORDS - 1)
    width_m = graph.segments.width_m
    left_m, right_m = (width_m[lanes.node, chord + 1] - width_m[lanes.node, chord]).T
    return np.arctan2((left_m - right_m) / 2, chord_m)


def _merged(graph: Graph, parts: list[_Candidates]) -> _Candidates:
    """One row for each track and node, in the likeliest manner; by track and likeliest first."""
    lanes = stacked([part.positions for part in parts])
    error_rad, belief, manner = map(np.concatenate, zip(*(own[1:] for own in parts), strict=True))
    belief *= belief > LEAST_BELIEF
    rows = np.sort(least_per_group(lanes.point * len(graph) + lanes.node, -belief))
    rows = rows[np.lexsort((-belief[rows], lanes.point[rows]))]
    rows = rows[rank_in_group(lanes.point[rows]) < Domain.max_starts]
    return _Candidates(rows_of(lanes, rows), error_rad[rows], belief[rows], manner[rows])

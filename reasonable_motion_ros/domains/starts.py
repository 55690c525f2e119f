"""The nodes that tracks start on, by containment, height and heading."""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import (
    Bools,
    Floats,
    Ints,
    join,
    known,
    rank_in_group,
    rows_of,
    stacked,
    wrap_angle,
)
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.driving import ENOUGH_ABREAST_M
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import LanePositions, project
from reasonable_motion_ros.reasoning.facts import whole_m
from reasonable_motion_ros.tracks.estimation import States

MAX_SIDEWAYS_MPS = 3.5  # that steering can undo within the lane
ARRIVING_M, MIN_ARRIVING_MPS = 7.0, 2.0
WIDE_LANE_M, LEEWAY_RAD_PER_M, MAX_LEEWAY_RAD = 3.0, 0.2, 0.4  # by half its width
MISFIT_M_PER_RAD = 3.0
JUST_ENTERED_M = 0.5
HALF_BODY_M = 1.3  # a lane this near may lie under a vehicle
INSIDE_M = 0.2  # of a bound, since a barrier may be drawn right on it
WAY_AHEAD = 0.01  # of misfit for each metre along a node, where nothing tells the direction
NOWHERE = LanePositions(*np.empty((2, 0), dtype=int), *np.empty((6, 0)))


class Limits(NamedTuple):
    """Of each track's domain."""

    margin_m: Floats
    heading_rad: Floats
    slack_m: Floats
    most: Floats
    scale: Floats


class Starts(NamedTuple):
    positions: LanePositions  # by track, best first; `point` is the track's row
    error_rad: Floats  # of the track's course against each lane; 0 where that is unknown
    reasons: list[str]  # by track: why it has no start, or ""
    nearby: LanePositions  # all the lanes within each track's margin
    strain: Floats  # by start: its error as a share of the most that is allowed


class StartFinder:
    def __init__(self, graph: Graph, domain_of: Mapping[str, Domain]) -> None:
        self._graph = graph
        self._by_containment = any(d.config.profile == "paper" for d in domain_of.values())
        self._changes_lane = any(d.lateral_hops for d in domain_of.values())
        self._limits = np.zeros((len(Limits._fields), len(KINDS)))
        self._usable, self._tolerated = np.zeros((2, len(KINDS), len(graph)), dtype=bool)
        for name, domain in domain_of.items():
            kind = KINDS.index(name)
            self._usable[kind] = domain.usable(graph, name)
            self._tolerated[kind] = domain.tolerated(graph, name)
            limits = domain.start_margin_m, domain.start_heading_rad, domain.start_slack_m
            self._limits[:, kind] = *limits, domain.max_starts, domain.gait.scale

    def find(self, states: States, kind: Ints) -> Starts:
        """`kind` has an index into KINDS for each track."""
        limits = Limits(*self._limits.take(kind, axis=1))
        nearby = self._graph.index.near(xy_of(states.position), limits.margin_m)
        found = self._with_arrivals(nearby, states, limits)
        error_rad = known(wrap_angle(states.course_rad[found.point] - found.heading_rad))

        usable = self.is_usable(kind[found.point], found.node)
        is_open = self._is_open(states, kind, found, usable)
        strain = _strain(found, error_rad, states, limits)
        fits = is_open & (strain <= 1) & ~states.reversing[found.point]
        rows = self._best_placed(found, fits, usable).nonzero()[0]
        rows = rows[self._ranked(rows_of(found, rows), np.abs(error_rad[rows]), states, limits)]
        reasons = _reasons(found.point[rows], found.point[is_open], states, limits)
        return Starts(rows_of(found, rows), error_rad[rows], reasons, nearby, strain[rows])

    def is_usable(self, kind: Ints, node: Ints) -> Bools:
        return self._usable[kind, node]

    def open_lanes(self, states: States, kind: Ints, rows: Ints, within_m: float) -> LanePositions:
        """The lanes near these tracks and at their height that they could be on, by track."""
        found = self._graph.index.near(xy_of(states.position[rows]), within_m)
        found = found._replace(point=rows[found.point])
        usable = self.is_usable(kind[found.point], found.node)
        return rows_of(found, self._is_open(states, kind, found, usable).nonzero()[0])

    def strain(self, states: States, kind: Ints, found: LanePositions, error_rad: Floats) -> Floats:
        """As in Starts, for any lanes."""
        return _strain(found, error_rad, states, Limits(*self._limits.take(kind, axis=1)))

    def _is_open(self, states: States, kind: Ints, found: LanePositions, usable: Bools) -> Bools:
        is_open = usable | self._tolerated[kind[found.point], found.node]
        if self._graph.map.has_height:
            is_open &= _is_level(found, is_open, states)
        return is_open

    def _with_arrivals(self, found: LanePositions, states: States, limits: Limits) -> LanePositions:
        """Add the lanes that tracks off the map are about to drive onto from behind."""
        is_arriving = states.speed_mps > MIN_ARRIVING_MPS
        is_arriving[found.point] = False
        if not len(rows := is_arriving.nonzero()[0]):
            return found
        ahead = ARRIVING_M * limits.scale[rows] * np.exp(1j * states.course_rad[rows])
        met = self._graph.index.near(xy_of(states.position[rows] + ahead), limits.margin_m[rows])
        more = project(self._graph.segments, xy_of(states.position), rows[met.point], met.node)
        return stacked([found, rows_of(more, more.station_m < 0)])

    def _best_placed(self, found: LanePositions, fits: Bools, usable: Bools) -> Bools:
        """A lane that a track should not be on counts only if it is in that one and no other."""
        outside_m = np.maximum(found.beside_m, found.beyond_m)
        if np.count_nonzero(fits & ~usable):
            to_usable_m = _least(found.point, np.where(fits & usable, outside_m, inf))
            fits = fits & (usable | ((outside_m <= 0) & (to_usable_m > 0)))
        if self._by_containment:  # the margin serves only a track that is in no lane
            nearest_m = _least(found.point, np.where(fits, outside_m, inf))
            fits = fits & (outside_m <= np.maximum(nearest_m, 0))
        return fits

    def _ranked(
        self, found: LanePositions, error_rad: Floats, states: States, limits: Limits
    ) -> Ints:
        """The rows to keep, by track and best first."""
        turned_m = MISFIT_M_PER_RAD * error_rad
        misfit_m = np.abs(found.lateral_m) + found.beyond_m + turned_m
        fits = misfit_m <= _least(found.point, misfit_m) + limits.slack_m[found.point] + turned_m
        # Who stands at the end of a two-way lane, facing no way, is about to go along it.
        misfit_m += WAY_AHEAD * found.station_m * np.isnan(states.course_rad[found.point])
        order = np.lexsort((misfit_m, found.point))
        order = order[(fits & ~self.repeats(found))[order]]
        point = found.point[order]
        return order[rank_in_group(point) < limits.most[point]]

    def repeats(self, found: LanePositions, abreast: bool = True) -> Bools:
        """Starts that a better one leads to, follows from, or lies beside: the rules find those."""
        one, other = join(found.point, found.point)
        if len(one) == len(found.point):
            return np.zeros(len(one), dtype=bool)
        graph, node, rival = self._graph, found.node[one], found.node[other]
        beyond_m, rival_beyond_m = found.beyond_m[one], found.beyond_m[other]
        has_moved_on = graph.follows(node, rival) & (
            ((rival_beyond_m <= beyond_m) & (beyond_m > 0))
            | ((rival_beyond_m == 0) & (found.station_m[other] < JUST_ENTERED_M))
        )
        has_not_arrived = graph.follows(rival, node) & (rival_beyond_m < beyond_m)
        dropped = np.zeros(len(found.node), dtype=bool)
        dropped[one[has_moved_on | has_not_arrived]] = True
        if abreast and len(pairs := graph.lies_beside(node, rival).nonzero()[0]):
            one, other = one[pairs], other[pairs]
            dropped[one[self._defers(rows_of(found, one), rows_of(found, other))]] = True
        # Two may each defer to the other; a track never loses all its starts that way.
        return dropped & (np.bincount(found.point, ~dropped)[found.point] > 0)

    def _defers(self, own: LanePositions, rival: LanePositions) -> Bools:
        """For pairs of neighbours, whether the rival's start does for both."""
        is_tied = (rival.beside_m == own.beside_m) & (rival.node < own.node)
        defers = (rival.beside_m < own.beside_m) | is_tied
        defers &= rival.beyond_m <= own.beyond_m + JUST_ENTERED_M
        # A lane under the track's body keeps its own start where no lane change leads to it.
        for pair in (defers & (own.beside_m < HALF_BODY_M)).nonzero()[0].tolist():
            defers[pair] = self._has_change(int(rival.node[pair]), int(own.node[pair]))
        return defers

    def _has_change(self, node: int, target: int) -> bool:
        """Whether the rules let a track on a node start on this neighbour of it."""
        graph = self._graph
        side = "left" if target in graph.neighbours["left"][node] else "right"
        if not (self._changes_lane and graph.can_cross(node, side)):
            return False
        lacking_m = ENOUGH_ABREAST_M - whole_m(graph.length_m[node])
        return (
            lacking_m <= 0
            or round(graph.abreast_m(node, side, graph.successors, ENOUGH_ABREAST_M)) >= lacking_m
        )


def xy_of(position: np.ndarray) -> Floats:
    """(n, 2) from n complex points."""
    return np.ascontiguousarray(position).view(float).reshape(-1, 2)


def is_in_reach(graph: Graph, states: States, lanes: LanePositions) -> Bools:
    """Whether no barrier stands between each track and the nearest part of its lane."""
    position = states.position[lanes.point]
    outside = np.sign(lanes.station_m) * lanes.beyond_m
    outside = outside + 1j * np.sign(lanes.lateral_m) * np.maximum(lanes.beside_m, 0.0)
    step = -outside * np.exp(1j * lanes.heading_rad)
    step += INSIDE_M * np.exp(1j * np.angle(step)) * (step != 0)
    lines = np.array([position, position + step]).T
    return graph.barriers.first_crossing_m(lines, states.z[lanes.point]) == inf


def _is_level(found: LanePositions, is_open: Bools, states: States) -> Bools:
    """Against the best fit, since trackers measure height at the roof, the axle or not at all."""
    climb_m = np.where(is_open, np.abs(known(states.z[found.point] - found.z)), inf)
    return climb_m < _least(found.point, climb_m) + CLEARANCE_M


def _strain(found: LanePositions, error_rad: Floats, states: States, limits: Limits) -> Floats:
    # A very wide lane, such as a roundabout's, says less about the direction on it.
    excess_m = np.abs(found.lateral_m) - found.beside_m - WIDE_LANE_M
    leeway_rad = (excess_m * LEEWAY_RAD_PER_M).clip(0.0, MAX_LEEWAY_RAD)
    steerable_rad = MAX_SIDEWAYS_MPS / np.maximum(states.speed_mps, 0.1)
    most_rad = np.minimum(limits.heading_rad, steerable_rad)
    return np.abs(error_rad) / (most_rad[found.point] + leeway_rad)


def _reasons(started: Ints, near_a_lane: Ints, states: States, limits: Limits) -> list[str]:
    reasons = [""] * len(states)
    if unstarted := set(range(len(states))).difference(started.tolist()):
        near = set(near_a_lane.tolist())
    for row in unstarted:
        if states.reversing[row]:
            reasons[row] = "reversing"
        elif row in near:
            reasons[row] = "against or across the direction of its lane"
        else:
            reasons[row] = f"no lane within {limits.margin_m[row]:g} m"
    return reasons


def _least(point: Ints, values: Floats) -> Floats:
    """For each row, the least value among the rows of its point."""
    least = np.full(len(np.bincount(point)), inf)
    np.minimum.at(least, point, values)
    return least[point]

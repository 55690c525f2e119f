"""How the road turns ahead of tracks that go along it, either way, but follow none of its lanes."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import (
    Floats,
    Ints,
    complexes,
    interpolate_rows,
    least_per_group,
    rows_of,
    wrap_angle,
)
from reasonable_motion_ros.domains.belief import falling
from reasonable_motion_ros.maps.graph import DRIVEN, Graph
from reasonable_motion_ros.maps.index import LanePositions
from reasonable_motion_ros.maps.road_map import Turn
from reasonable_motion_ros.maps.segments import POINTS
from reasonable_motion_ros.tracks.estimation import States

# Each pair is where a road begins to lose its hold on a track, and where it has none.
ASKEW_RAD, ASIDE_M = (0.25, 0.55), (4.0, 8.0)
ABREAST_M = 1.5
MISFIT_M_PER_RAD = 10.0
CHORDS = 4  # of a node; long ones, since a map draws a bend as a line with corners
MOST_NODES = 24  # that are followed
END = -1


class Guides(NamedTuple):
    """One row for each track that a road holds."""

    track: Ints
    node: Ints
    is_against: Ints  # 0 or 1
    station_m: Floats  # these two are in the track's direction
    lateral_m: Floats
    hold: Floats  # up to 1: the share of the road's turns that the track makes


class Bends:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def guides(self, states: States, lanes: LanePositions) -> Guides:
        """For each moving track, the one of these lanes that it goes along, if there is one."""
        error_rad = np.abs(wrap_angle(states.course_rad[lanes.point] - lanes.heading_rad))
        askew_rad = np.minimum(error_rad, np.pi - error_rad)
        hold = falling(askew_rad, *ASKEW_RAD) * falling(lanes.beside_m, *ASIDE_M)
        holds = (hold > 0) & (lanes.beyond_m < ABREAST_M) & (states.speed_mps[lanes.point] > 0)
        rows = (holds & self._graph.of_kinds(DRIVEN)[lanes.node]).nonzero()[0]
        misfit_m = np.abs(lanes.lateral_m) + lanes.beyond_m + MISFIT_M_PER_RAD * askew_rad
        rows = rows[least_per_group(lanes.point[rows], misfit_m[rows])]
        own, is_against = rows_of(lanes, rows), error_rad[rows] > np.pi / 2
        back_m = self._graph.segments.length_m[own.node] - own.station_m
        place = np.where(is_against, [back_m, -own.lateral_m], [own.station_m, own.lateral_m])
        return Guides(own.point, own.node, is_against.astype(int), place[0], place[1], hold[rows])

    def turned_rad(self, guides: Guides, ahead_m: Floats) -> Floats:
        """(guides, n) how far each track has turned when it has gone these rising distances."""
        nodes = self._nodes_ahead(guides, guides.station_m + ahead_m[:, -1])
        chord_rad = self._chord_rad[guides.is_against[:, None], nodes].reshape(len(nodes), -1)
        chord_m = (self._graph.segments.length_m[nodes] / CHORDS).repeat(CHORDS, axis=1)
        turn_rad = wrap_angle(chord_rad[:, 1:] - chord_rad[:, :-1])
        turn_rad *= (nodes != END).repeat(CHORDS, axis=1)[:, 1:]
        # The first turn goes on backwards, to before the node's start.
        middle_m = chord_m.cumsum(axis=1) - chord_m / 2
        station_m = np.concatenate([-middle_m[:, :1], middle_m], axis=1)
        none_rad = np.zeros((len(nodes), 1))
        turned_rad = np.concatenate([none_rad, turn_rad[:, :1], turn_rad], axis=1).cumsum(axis=1)
        here_m = guides.station_m[:, None]
        turned_rad -= interpolate_rows(here_m, station_m, turned_rad).reshape(-1, 1)
        # The way is shorter on the inside of a bend.
        gone_m = station_m - here_m - guides.lateral_m[:, None] * turned_rad
        gone_m = np.maximum.accumulate(gone_m, axis=1)
        return guides.hold[:, None] * interpolate_rows(ahead_m, gone_m, turned_rad)

    def _nodes_ahead(self, guides: Guides, wanted_m: Floats) -> Ints:
        """(guides, n) from each one's own node on, and then END."""
        length_m, chain = self._graph.segments.length_m, [guides.node]
        left_m = wanted_m + np.pi * np.abs(guides.lateral_m) - length_m[guides.node] / 2
        while len(chain) < MOST_NODES and np.count_nonzero(goes_on := left_m > 0):
            chain.append(np.where(goes_on, self._next[guides.is_against, chain[-1]], END))
            left_m = (left_m - length_m[chain[-1]]) * (chain[-1] != END)
        return np.array(chain).T

    @cached_property
    def _chord_rad(self) -> Floats:
        """(2, nodes, CHORDS) with the lane, and against it, in the order met."""
        centre = self._graph.segments.centre[:, :: (POINTS - 1) // CHORDS]
        xy = complexes(centre[..., 0], centre[..., 1])
        chords = xy[:, 1:] - xy[:, :-1]
        return np.angle([chords, -chords[:, ::-1]])

    @cached_property
    def _next(self) -> Ints:
        """(2, nodes + 1) the straightest node on, either way; END where that turns off the road."""
        graph, chord_rad = self._graph, self._chord_rad
        is_turn = np.zeros(len(graph), dtype=bool)
        is_turn[[n for n, turn in graph.junctions.turn.items() if turn is not Turn.STRAIGHT]] = True
        following = np.full((2, len(graph) + 1), END)
        for way, (node, after) in enumerate(
            (graph.segments.successors.T, graph.segments.successors.T[::-1])
        ):
            turn_rad = np.abs(wrap_angle(chord_rad[way, after, -1] - chord_rad[way, node, -1]))
            best = least_per_group(node, turn_rad)
            best = best[is_turn[node[best]] | ~is_turn[after[best]]]
            following[way, node[best]] = after[best]
        return following

"""The crosswalks that people could reach, and a way over each. These come from no stable model."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Complexes, Floats, Ints, rows_of
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.road_map import LaneKind, RoadMap

REACH_S, WALKING_MPS = 10.0, 1.39  # as in Autoware's own predictor
HEADS_FOR = 0.3  # the cosine of the widest angle at which somebody is closing on a place
AT_HAND_M = 3.0  # from this near, it takes only a turn to step on
EDGE_M = 0.3  # that people keep from a crosswalk's sides
BEYOND_M = 1.0  # past its far end, where they are off the road
LEAST_LEFT_M = 1.5  # with less to go, they have crossed
IN_LINE = 0.9  # the cosine between two lanes that make up one crosswalk


class Spans(NamedTuple):
    """Crosswalks from kerb to kerb, with a row for each direction."""

    entry: Complexes  # the middle of the near end
    direction: Complexes  # of length 1
    length_m: Floats
    half_width_m: Floats
    z: Floats


class People(NamedTuple):
    position: Complexes
    velocity: Complexes  # 0 for those who stand
    z: Floats
    rides_on_road: Bools  # and so passes over a crosswalk as vehicles do


class Crossings(NamedTuple):
    """One row for each person and crosswalk."""

    person: Ints
    span: Spans
    corners: Complexes  # (crossings, 4) from the person to beyond the far end


_spans: WeakKeyDictionary[Graph, Spans] = WeakKeyDictionary()


def crossings(graph: Graph, people: People) -> Crossings | None:
    """For each who stands within reach of a crosswalk or heads for it, with no fence between."""
    if graph not in _spans:
        _spans[graph] = _spans_of(graph.map)
    spans = _spans[graph]
    reach_m = REACH_S * np.maximum(np.abs(people.velocity), WALKING_MPS)
    to_entry_m = np.abs(people.position[:, None] - spans.entry)
    person, row = (to_entry_m < reach_m[:, None] + spans.length_m + spans.half_width_m).nonzero()
    if not len(person):
        return None
    own, span = rows_of(people, person), rows_of(spans, row)
    # In each crosswalk's frame, in which it runs from 0 along the real axis.
    place, velocity = (own.position - span.entry) / span.direction, own.velocity / span.direction
    side_m = np.maximum(span.half_width_m - EDGE_M, 0.0)
    aside = 1j * np.minimum(np.maximum(place.imag, -side_m), side_m)
    onto = np.maximum(place.real, 0.0) + aside
    wanted = (np.abs(onto - place) <= reach_m[person] + EDGE_M) & _would_cross(
        own, onto - place, velocity
    )
    wanted &= place.real < span.length_m - LEAST_LEFT_M
    if graph.map.has_height:
        wanted &= np.abs(own.z - span.z) < CLEARANCE_M + BEYOND_M

    def on_map(*corners: Complexes) -> Complexes:
        return (np.array(corners) * span.direction + span.entry).T

    corners = on_map(place, place, onto, span.length_m + BEYOND_M + aside)
    if graph.barriers:
        # A rail along the kerb has its gap at the crosswalk, so try from straight behind that too.
        entry = np.zeros_like(place)
        round_rail = on_map(place, entry - BEYOND_M, entry, entry + span.length_m + BEYOND_M)
        is_direct, is_round = (
            np.isinf(graph.barriers.first_crossing_m(way[:, :3], own.z))
            for way in (corners, round_rail)
        )
        corners = np.where(is_direct[:, None], corners, round_rail)
        wanted &= is_direct | is_round
    return Crossings(person[wanted], rows_of(span, wanted), corners[wanted])


def gets_across(paths: Complexes, span: Spans) -> Bools:
    """Whether each of the (n, poses) paths goes over its row of `span`, to the far end."""
    seen = (paths - span.entry[:, None]) / span.direction[:, None]
    is_over = seen.real >= span.length_m[:, None]
    is_beside = np.abs(seen.imag) > span.half_width_m[:, None] + EDGE_M
    until_over = np.arange(paths.shape[1]) <= is_over.argmax(axis=1)[:, None]
    return is_over.any(axis=1) & ~(is_beside & (seen.real > EDGE_M) & until_over).any(axis=1)


def _would_cross(people: People, to_crosswalk: Complexes, velocity: Complexes) -> Bools:
    """Both vectors are in the crosswalk's frame. One who stands may go either way."""
    speed_mps, distance_m = np.abs(velocity), np.abs(to_crosswalk)
    closes = (velocity * to_crosswalk.conj()).real >= HEADS_FOR * speed_mps * distance_m
    is_at_hand = (distance_m < AT_HAND_M) & (velocity.real >= -HEADS_FOR * speed_mps)
    passes = people.rides_on_road & (velocity.real <= HEADS_FOR * speed_mps)
    return (is_at_hand | (closes & (distance_m >= EDGE_M))) & ~passes


def _spans_of(road_map: RoadMap) -> Spans:
    """A crosswalk that is drawn as several lanes in a row is one."""
    lanes = {n: lane for n, lane in enumerate(road_map.lanes) if lane.kind is LaneKind.CROSSWALK}
    ends = {n: (complex(*ln.centre[0, :2]), complex(*ln.centre[-1, :2])) for n, ln in lanes.items()}
    ahead = {
        n: (end - start) / abs(end - start) for n, (start, end) in ends.items() if end != start
    }
    following = {
        one: other
        for one, other in road_map.successors
        if one in ahead and other in ahead and (ahead[one] / ahead[other]).real > IN_LINE
    }
    rows: dict[frozenset[int], tuple[complex, complex, float, float]] = {}
    for first in sorted(ahead.keys() - following.values()):
        chain = [first]
        while chain[-1] in following and following[chain[-1]] not in chain:
            chain.append(following[chain[-1]])
        lane = lanes[first]
        half_width_m = float(np.hypot(*(lane.left - lane.right).T[:2]).mean()) / 2
        whole = ends[first][0], ends[chain[-1]][1], half_width_m, float(lane.centre[:, 2].mean())
        rows.setdefault(frozenset(lanes[n].id for n in chain), whole)
    start, end, half_m, z = np.array(list(rows.values()), dtype=complex).reshape(-1, 4).T
    entry, across = np.concatenate([start, end]), np.concatenate([end - start, start - end])
    return Spans(entry, across / np.abs(across), np.abs(across), *np.tile([half_m.real, z.real], 2))

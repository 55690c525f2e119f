"""Every route of a batch of tracks as arrays, and where on each route its track is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from zlib import crc32

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Complexes, Floats, Ints, join, starts_group
from reasonable_motion_ros.core.labels import FALLBACK
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.route_starts import JOINS, RouteStarts
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.routes.joining import Joiners, lay_joins
from reasonable_motion_ros.routes.layout import Layout
from reasonable_motion_ros.routes.open_ground import NO_NODE, bend_along, lay_down, veers_rad
from reasonable_motion_ros.routes.paths import EASY_SPEED, EVERY, Paths, Z
from reasonable_motion_ros.routes.route import Route
from reasonable_motion_ros.routes.router import RouteSet
from reasonable_motion_ros.tracks.estimation import States

BATCH_TRACKS = 128  # enough to amortise NumPy's overhead, and few enough to stay in the CPU's cache
CARRIES_ON = crc32(FALLBACK.encode())  # a key of a manoeuvre, as in a Layout
NEGLIGIBLE = 1e-9
HASTE = 1.4  # no fallback goes farther than this many times as far as its present speed takes it
STRAIGHT_RAD = 1e-3

Routes = dict[int, list[RouteSet]]  # by a track's row

# The places ahead of a track at which its paths are previewed: metres at the scale of the domain,
# plain metres, and seconds at its speed.
HERE, NEAR, SOON, FAR, NEXT_BEND, NEXT_TURN = range(6)
_SCALED_M, _PLAIN_M, _AHEAD_S = np.array(
    [(0, 0, 0), (2, 0, 0.8), (5, 0, 1.5), (20, 0, 3), (0, 10, 4), (0, 15, 3)]
).T[..., None]


class Gaits(NamedTuple):
    """The numbers of each route's `Gait`, and whether its domain `roams`."""

    scale: Floats
    search_mps2: Floats
    acceleration_mps2: Floats
    kept_offset: Floats
    settling_m: Floats
    steering_m: Floats
    fitted_up_to_mps: Floats
    outcomes: Floats
    roams: Floats


class Preview(NamedTuple):
    """Each is (places, routes), but for the last."""

    ahead_m: Floats
    xy: Complexes
    heading_rad: Floats
    easy_mps: Floats
    z: Floats  # where the track is


class Doubts(NamedTuple):
    """By route, as in RouteStarts."""

    belief: Floats
    manner: Ints
    lane_share: Floats  # of its track
    outside_m: Floats  # from the track to the start's lane; one that joins is laid in that lane


class _InLane(NamedTuple):
    """By route: the track in the lane that the route starts on. 0 for a free route."""

    station_m: Floats
    lateral_m: Floats
    beside_m: Floats
    error_rad: Floats


@dataclass(frozen=True)
class RouteBatch:
    """One row for each route of each track, by domain and then by track. Row i has path i."""

    domains: list[tuple[Domain, slice]]  # each with its rows
    gait: Gaits
    track: Ints  # its row in the situation
    owner: Ints  # the same track, counted from 0 within the batch
    first: Ints  # by owner, its first row
    routes: list[Route]
    layout: Layout
    is_free: Bools  # whether the route follows no lane
    speed_mps: Floats  # of the track
    station_m: Floats  # of the track on the path
    lateral_m: Floats
    lane_lateral_m: Floats  # these three are in the lane that the track is on
    lane_beside_m: Floats
    lane_heading_rad: Floats
    doubts: Doubts | None  # None where every track is sure of its starts, or has none
    veer_rad: Floats  # to the left, by which a free route turns of its own accord; else 0
    road_hold: Floats  # of a fallback, as in Guides; else 0

    def __len__(self) -> int:
        return len(self.track)

    @property
    def paths(self) -> Paths:
        return self.layout.paths

    @property
    def kind(self) -> Ints:
        """Of the track, as an index into KINDS."""
        return self.layout.routes["agent"]

    @cached_property
    def is_fallback(self) -> Bools:
        """Whether the route comes from no stable model. Nothing is fitted for such a one."""
        return self.layout.routes["models"] == 0

    @cached_property
    def half_width_m(self) -> Floats:
        """Of the lane that the track is on, on the track's side of its centre."""
        return np.abs(self.lane_lateral_m) - self.lane_beside_m

    @cached_property
    def to_line_m(self) -> Floats:
        """From the track to its lane's bound, towards the neighbour that a route starts on."""
        return self.half_width_m - self.layout.routes["start_side"] * self.lane_lateral_m

    @cached_property
    def preview(self) -> Preview:
        ahead_m = _SCALED_M * self.gait.scale + _PLAIN_M + _AHEAD_S * self.speed_mps
        places = self.paths.at(EVERY, self.station_m + ahead_m)
        easy_mps, z = places.value(EASY_SPEED), places.value(Z)[HERE]
        return Preview(ahead_m, places.xy(), places.heading_rad, easy_mps, z)

    def per_track(self, how: np.ufunc, values: Floats) -> Floats:
        """For each route, the reduction of the values of all its track's routes."""
        return how.reduceat(values, self.first)[self.owner]


def batches(situation: Situation, routes: Routes) -> Iterator[RouteBatch]:
    """All domains share a batch, since most of a small scene's time goes into NumPy's overhead."""
    rows = sorted(routes, key=lambda row: (situation.domains[row].name, row))
    for first in range(0, len(rows), BATCH_TRACKS):
        own = rows[first : first + BATCH_TRACKS]
        if answered := [(row, found) for row in own for found in routes[row] if found.routes]:
            yield _gather(situation, answered)


def _gather(situation: Situation, answered: Sequence[tuple[int, RouteSet]]) -> RouteBatch:
    """`answered` has a track's row with each of its route sets, none empty, by domain and row."""
    states, sets = situation.states, [found for _, found in answered]
    track = np.array([row for row, _ in answered]).repeat([len(found.routes) for found in sets])
    is_first = starts_group(track)
    layout = Layout.joined([found.layout for found in sets])
    start_node, position = layout.routes["start"], states.position[track]
    is_free, (veer_rad, road_hold) = start_node == NO_NODE, np.zeros((2, len(track)))
    if len(free := is_free.nonzero()[0]):
        veer_rad[free] = veers_rad(layout.paths, free)
        lay_down(layout.paths, free, position[free], states.course_rad[track[free]])
        layout = _along_the_road(situation, layout, track, free, road_hold)
    start, routes = _start_of(situation, track, start_node), [r for s in sets for r in s.routes]
    in_lane = _in_start_lane(situation.route_starts, start, is_free)
    guess_m = layout.routes["start_station_m"] + in_lane.station_m
    domains = _domain_spans(situation, answered)
    gait = _gaits(domains)
    if doubts := _doubts(situation.route_starts, track, start, in_lane, layout):
        _set_fallbacks_apart(layout)
        if len(rows := (doubts.manner == JOINS).nonzero()[0]):
            joiners = _joiners(states, track, rows, guess_m, in_lane, gait)
            layout, guess_m[rows] = lay_joins(layout, routes, joiners)
            in_lane.lateral_m[rows], in_lane.beside_m[rows] = 0.0, -joiners.half_width_m
    station_m, lateral_m = layout.paths.locate(EVERY, position, guess_m)
    return RouteBatch(
        domains,
        gait,
        track,
        is_first.cumsum() - 1,
        is_first.nonzero()[0],
        routes,
        layout,
        is_free,
        states.speed_mps[track],
        station_m,
        lateral_m,
        in_lane.lateral_m,
        in_lane.beside_m,
        in_lane.error_rad,
        doubts,
        veer_rad,
        road_hold,
    )


def _along_the_road(
    situation: Situation, layout: Layout, track: Ints, free: Ints, road_hold: Floats
) -> Layout:
    """With the free routes that go along a road bent as it is. This fills in `road_hold`."""
    fallbacks = free[layout.routes["models"][free] == 0]
    guides = situation.guides(track[fallbacks]) if len(fallbacks) else None
    if guides is None or situation.bends is None:
        return layout
    row, guide = join(track[fallbacks], guides.track)
    rows, paths = fallbacks[row], layout.paths
    road_hold[rows] = guides.hold[guide]

    chords, domain = int(paths.counts[rows[0]]) - 1, situation.domains[guides.track[0]]
    reach_m = HASTE * situation.states.speed_mps[guides.track] * domain.config.horizon_s
    spacing_m = np.maximum(reach_m / chords, domain.gait.spacing_m)
    turned_rad = situation.bends.turned_rad(guides, (np.arange(chords) + 0.5) * spacing_m[:, None])
    bends = np.maximum.reduce(np.abs(turned_rad), axis=1)[guide] > STRAIGHT_RAD
    if not np.count_nonzero(bends):
        return layout
    rows, guide = rows[bends], guide[bends]
    layout.routes["spacing_m"][rows] = spacing_m[guide]
    return layout._replace(paths=bend_along(paths, rows, spacing_m[guide], turned_rad[guide]))


def _joiners(
    states: States, track: Ints, rows: Ints, station_m: Floats, in_lane: _InLane, gait: Gaits
) -> Joiners:
    own, lateral_m = track[rows], in_lane.lateral_m[rows]
    return Joiners(
        route=rows,
        position=states.position[own],
        course_rad=states.course_rad[own],
        speed_mps=states.speed_mps[own],
        station_m=station_m[rows],
        lateral_m=lateral_m,
        half_width_m=np.abs(lateral_m) - in_lane.beside_m[rows],
        walks=gait.roams[rows] > 0,
        acceleration_mps2=gait.acceleration_mps2[rows],
    )


def _start_of(situation: Situation, track: Ints, start_node: Ints) -> Ints:
    """Each route's row in the `route_starts`. That of a free route means nothing."""
    starts, stride = situation.route_starts.positions, len(situation.graph or ()) + 1
    if not len(starts.node):
        return np.zeros(len(track), dtype=int)
    keys, wanted = starts.point * stride + starts.node, track * stride + start_node
    order = keys.argsort()
    return order.take(keys.searchsorted(wanted, sorter=order), mode="clip")


def _in_start_lane(starts: RouteStarts, start: Ints, is_free: Bools) -> _InLane:
    lanes = starts.positions
    if not len(lanes.node):
        return _InLane(*np.zeros((4, len(start))))
    columns = [lanes.station_m, lanes.lateral_m, lanes.beside_m, starts.error_rad]
    return _InLane(*np.array(columns).take(start, axis=1) * ~is_free)


def _doubts(
    starts: RouteStarts, track: Ints, start: Ints, in_lane: _InLane, layout: Layout
) -> Doubts | None:
    if starts.is_plain:
        return None
    has_start = layout.routes["start"] != NO_NODE
    belief, manner = (
        np.where(has_start, starts.belief[start], 1.0),
        starts.manner[start] * has_start,
    )
    # It has a start of its own on each lane that it could turn into.
    belief[(manner == JOINS) & (layout.routes["start_side"] != 0)] = NEGLIGIBLE
    return Doubts(belief, manner, starts.lane_share[track], np.maximum(in_lane.beside_m, 0.0))


def _set_fallbacks_apart(layout: Layout) -> None:
    """Make carrying on a manoeuvre of its own, in place, so that no lane's mode stands for it."""
    rows = (layout.routes["models"] == 0).nonzero()[0]
    layout.routes["manoeuvre_m"][rows, 0], layout.routes["manoeuvre"][rows, 0] = -np.inf, CARRIES_ON


def _domain_spans(
    situation: Situation, answered: Sequence[tuple[int, RouteSet]]
) -> list[tuple[Domain, slice]]:
    ends: dict[Domain, int] = {}
    count = 0
    for row, found in answered:
        ends[situation.domains[row]] = count = count + len(found.routes)
    return list(zip(ends, map(slice, [0, *ends.values()], ends.values()), strict=True))


def _gaits(domains: list[tuple[Domain, slice]]) -> Gaits:
    numbers = [
        [*(getattr(domain.gait, name) for name in Gaits._fields[:-1]), domain.roams]
        for domain, _ in domains
    ]
    counts = [rows.stop - rows.start for _, rows in domains]
    return Gaits(*np.array(numbers, dtype=float).T.repeat(counts, axis=1))

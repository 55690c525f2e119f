"""Every route of a batch of tracks as arrays, and where on each route its track is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from zlib import crc32

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Complexes, Floats, Ints, starts_group
from reasonable_motion_ros.core.labels import FALLBACK
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.route_starts import RouteStarts
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.routes.layout import Layout
from reasonable_motion_ros.routes.open_ground import NO_NODE, lay_down
from reasonable_motion_ros.routes.paths import EASY_SPEED, EVERY, Paths, Z
from reasonable_motion_ros.routes.route import Route
from reasonable_motion_ros.routes.router import RouteSet

BATCH_TRACKS = 128  # enough to amortise NumPy's overhead, and few enough to stay in the CPU's cache
CARRIES_ON = crc32(FALLBACK.encode())  # a key of a manoeuvre, as in a Layout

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
    is_free = start_node == NO_NODE
    if len(free := is_free.nonzero()[0]):
        lay_down(layout.paths, free, position[free], states.course_rad[track[free]])
    start = _start_of(situation, track, start_node)
    in_lane = _in_start_lane(situation.route_starts, start, is_free)
    node_station_m, lane_lateral_m, lane_beside_m, lane_heading_rad = in_lane
    guess_m = layout.routes["start_station_m"] + node_station_m
    if doubts := _doubts(situation.route_starts, track, start, is_free):
        _set_fallbacks_apart(layout)
    domains = _domain_spans(situation, answered)
    return RouteBatch(
        domains,
        _gaits(domains),
        track,
        is_first.cumsum() - 1,
        is_first.nonzero()[0],
        [route for found in sets for route in found.routes],
        layout,
        is_free,
        states.speed_mps[track],
        *layout.paths.locate(EVERY, position, guess_m),
        lane_lateral_m,
        lane_beside_m,
        lane_heading_rad,
        doubts,
    )


def _start_of(situation: Situation, track: Ints, start_node: Ints) -> Ints:
    """Each route's row in the `route_starts`. That of a free route means nothing."""
    starts, stride = situation.route_starts.positions, len(situation.graph or ()) + 1
    if not len(starts.node):
        return np.zeros(len(track), dtype=int)
    keys, wanted = starts.point * stride + starts.node, track * stride + start_node
    order = keys.argsort()
    return order.take(keys.searchsorted(wanted, sorter=order), mode="clip")


def _in_start_lane(starts: RouteStarts, start: Ints, is_free: Bools) -> Floats:
    """(4, routes) station, lateral offset, distance beside the lane and heading error; or 0."""
    lanes = starts.positions
    if not len(lanes.node):
        return np.zeros((4, len(start)))
    columns = [lanes.station_m, lanes.lateral_m, lanes.beside_m, starts.error_rad]
    return np.array(columns).take(start, axis=1) * ~is_free


def _doubts(starts: RouteStarts, track: Ints, start: Ints, is_free: Bools) -> Doubts | None:
    if starts.is_plain:
        return None
    belief = np.where(is_free, 1.0, starts.belief[start])
    return Doubts(belief, starts.manner[start] * ~is_free, starts.lane_share[track])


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

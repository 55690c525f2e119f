"""One scene placed on the map: each track's domain, state and start nodes."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from operator import attrgetter

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, rows_of, stacked
from reasonable_motion_ros.core.inputs import KINDS, Track
from reasonable_motion_ros.domains.bends import Bends, Guides
from reasonable_motion_ros.domains.crosswalks import Crosswalks
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.route_starts import RouteStarts, StartWeigher, plain_starts
from reasonable_motion_ros.domains.starts import NOWHERE, StartFinder, Starts
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import LanePositions
from reasonable_motion_ros.tracks.estimation import States
from reasonable_motion_ros.tracks.scene import Scene

FAR_M = 500.0
CAR_LENGTH_M = 4.5
TYPICAL_LENGTH_M = {"pedestrian": 0.5, "robot": 0.6, "bicycle": 1.8, "motorcycle": 2.2}
_TYPICAL_LENGTH_M = np.array([TYPICAL_LENGTH_M.get(kind, CAR_LENGTH_M) for kind in KINDS])
_OTHER_FIELDS = attrgetter(*(field.name for field in fields(Track)[8:]))  # from `length` on


@dataclass(frozen=True)
class Situation:
    scene: Scene
    graph: Graph | None
    states: States  # with heading and height filled in from the lane
    length_m: Floats  # by track, as reported or else typical of its kind
    domains: list[Domain]  # by track
    starts: LanePositions  # by track, best first; `point` is the track's row
    start_error_rad: Floats  # by start: the track's course against the lane
    reasons: list[str]  # by track: why it may follow no lane, or ""
    nearby: LanePositions  # all the lanes within each track's margin
    first_start: Ints  # (tracks + 1,) where each track's starts begin
    route_starts: RouteStarts  # those that the `default` profile asks the rules about
    crosswalks: Crosswalks | None  # these two are of the map; None too in the `paper` profile
    bends: Bends | None

    def guides(self, rows: Ints) -> Guides | None:
        """The roads that those of these tracks go along that use roads, if any does."""
        is_wanted = np.zeros(len(self.domains), dtype=bool)
        is_wanted[[row for row in rows.tolist() if self.domains[row].uses_roads]] = True
        lanes = stacked([self.nearby, self.route_starts.around])
        near = (is_wanted & (self.states.speed_mps > 0))[lanes.point].nonzero()[0]
        if self.bends is None or not len(near):
            return None
        guides = self.bends.guides(self.states, rows_of(lanes, near))
        return guides if len(guides.track) else None

    def filled_in(self, rows: list[int]) -> list[Track]:
        """These tracks, with what the tracker left out."""
        states, tracks = self.states, [self.scene.tracks[row] for row in rows]
        for place, (row, t) in enumerate(zip(rows, tracks, strict=True)):
            if t.heading is None or t.vx is None or t.vy is None or t.z is None:
                velocity, z = states.velocity.item(row), states.z.item(row)
                motion = states.heading_rad.item(row), velocity.real, velocity.imag
                tracks[place] = Track(t.id, t.kind, t.x, t.y, *motion, z, *_OTHER_FIELDS(t))
        return tracks


class Locator:
    def __init__(self, graph: Graph | None, domain_of: Mapping[str, Domain]) -> None:
        self._graph, self._domain_of = graph, domain_of
        self._finder = StartFinder(graph, domain_of) if graph else None
        self._weigher: StartWeigher | None = None
        self._of_map: tuple[Crosswalks | None, Bends | None] = None, None
        if graph and self._finder and all(d.config.profile != "paper" for d in domain_of.values()):
            crosswalks = Crosswalks(graph)
            self._weigher = StartWeigher(graph, domain_of, self._finder, crosswalks)
            self._of_map = crosswalks, Bends(graph)

    def locate(self, scene: Scene) -> Situation:
        given, count = scene.states, len(scene.tracks)
        kind = np.array([KINDS.index(track.kind) for track in scene.tracks], dtype=int)
        if self._finder:
            starts = self._finder.find(given, kind)
        else:
            starts = Starts(NOWHERE, np.zeros(0), ["no map"] * count, NOWHERE, np.zeros(0))
        first = starts.positions.point.searchsorted(np.arange(count + 1))
        length_m = np.where(given.length_m > 0, given.length_m, _TYPICAL_LENGTH_M[kind])
        domains = [self._domain_of[track.kind] for track in scene.tracks]
        weigher = self._weigher
        asked = (
            weigher.weigh(given, kind, starts, first) if weigher else plain_starts(starts, first)
        )
        states = _with_lanes_filling_in(given, asked.positions, asked.first)
        found = starts.positions, starts.error_rad, starts.reasons, starts.nearby, first
        return Situation(
            scene, self._graph, states, length_m, domains, *found, asked, *self._of_map
        )


def _with_lanes_filling_in(given: States, starts: LanePositions, first: Ints) -> States:
    lane_rad, lane_z = np.zeros((2, len(given)))
    on_lane = (first[1:] > first[:-1]).nonzero()[0]
    lane_rad[on_lane], lane_z[on_lane] = (
        starts.heading_rad[first[on_lane]],
        starts.z[first[on_lane]],
    )
    own = np.array([given.z, given.heading_rad, given.course_rad])
    z, heading_rad, course_rad = np.where(np.isnan(own), [lane_z, lane_rad, lane_rad], own)
    return States(**vars(given) | {"z": z, "heading_rad": heading_rad, "course_rad": course_rad})


def far_from_map(scene: Scene, graph: Graph) -> str:
    """A warning where no track is anywhere near the map, which points to a wrong projection."""
    x, y = scene.states.position.real, scene.states.position.imag
    min_x, min_y, max_x, max_y = graph.extent
    outside_m = np.hypot(x - np.clip(x, min_x, max_x), y - np.clip(y, min_y, max_y))
    if not len(x) or outside_m.min() < FAR_M:
        return ""
    return (
        f"every track is at least {outside_m.min():.0f} m from the map: the tracks span "
        f"x {x.min():.0f} to {x.max():.0f}, y {y.min():.0f} to {y.max():.0f}; the map spans "
        f"x {min_x:.0f} to {max_x:.0f}, y {min_y:.0f} to {max_y:.0f}; "
        f"projection: {graph.map.projection}"
    )


def unmapped_signals(scene: Scene, graph: Graph) -> str:
    """A warning, since a red light under the wrong id stops nobody."""
    unknown = sorted(scene.signals.keys() - graph.signal_ids)
    if not unknown:
        return ""
    return (
        f"the map has no signal with the id {', '.join(map(str, unknown[:5]))}, so that state is "
        "ignored; `reasonable-motion map` lists its signals"
    )

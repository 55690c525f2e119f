"""One scene placed on the map: each track's domain, state and start nodes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from reasonable_motion_ros.core.arrays import Ints, rows_of, stacked
from reasonable_motion_ros.core.inputs import Track
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.starts import find_starts
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import LanePositions
from reasonable_motion_ros.tracks.estimation import States
from reasonable_motion_ros.tracks.scene import Scene

FAR_M = 500.0


@dataclass(frozen=True)
class Situation:
    scene: Scene
    graph: Graph | None
    states: States  # with heading and height filled in from the lane
    domains: list[Domain]  # by track
    starts: LanePositions  # by track, best first; `point` is the track's row
    first_start: Ints  # (tracks + 1,) where each track's starts begin
    reasons: list[str]  # by track: why it has no start, or ""

    def filled_in(self, rows: Ints) -> list[Track]:
        """These tracks, with what the tracker left out."""
        states, tracks = self.states, self.scene.tracks
        columns = (rows, states.heading_rad[rows], states.velocity[rows], states.z[rows])
        return [
            Track(t.id, t.kind, t.x, t.y, heading_rad, v.real, v.imag, z, t.length, t.width)
            if t.heading is None or t.vx is None or t.vy is None or t.z is None
            else t
            for row, heading_rad, v, z in zip(*(c.tolist() for c in columns), strict=True)
            for t in [tracks[row]]
        ]


def locate(scene: Scene, graph: Graph | None, domain_of: Mapping[str, Domain]) -> Situation:
    count = len(scene.tracks)
    domains = [domain_of[track.kind] for track in scene.tracks]
    reasons = ["no map"] * count
    parts = [LanePositions(*np.empty((2, 0), dtype=int), *np.empty((6, 0)))]
    for domain in dict.fromkeys(domains if graph else []):
        assert graph is not None
        rows = np.flatnonzero([other is domain for other in domains])
        kinds = [scene.tracks[row].kind for row in rows.tolist()]
        found, why = find_starts(graph, domain, scene.states.select(rows), kinds)
        parts.append(found._replace(point=rows[found.point]))
        for row, reason in zip(rows.tolist(), why, strict=True):
            reasons[row] = reason
    starts = stacked(parts)
    starts = rows_of(starts, np.argsort(starts.point, kind="stable"))
    first_start = np.searchsorted(starts.point, np.arange(count + 1))

    on_lane = np.flatnonzero(np.diff(first_start))
    lane_rad, lane_z = np.zeros((2, count))
    lane_rad[on_lane] = starts.heading_rad[first_start[on_lane]]
    lane_z[on_lane] = starts.z[first_start[on_lane]]
    given = scene.states
    states = replace(
        given,
        z=np.where(np.isnan(given.z), lane_z, given.z),
        heading_rad=np.where(np.isnan(given.heading_rad), lane_rad, given.heading_rad),
        course_rad=np.where(np.isnan(given.course_rad), lane_rad, given.course_rad),
    )
    return Situation(scene, graph, states, domains, starts, first_start, reasons)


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

"""Poses at any times, including past the horizon, where modes carry on along the lanes."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from reasonable_motion_ros.arrays import Floats, wrap_angle
from reasonable_motion_ros.cache import Cache
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.graph.graph import Graph
from reasonable_motion_ros.motion.paths import EASY_SPEED, HEADING, Paths, Z
from reasonable_motion_ros.prediction import Mode, Prediction
from reasonable_motion_ros.routing.course import course_of, straightest
from reasonable_motion_ros.routing.route import smooth_path

LENGTH_STEP_M = 120
SETTLING_M = 30.0  # over which the offset from the lane's centre fades
BRAKING_MPS2 = 3.0
CACHE_BYTES = 32 << 20


class Onward:
    def __init__(self, graph: Graph | None, domain_of: dict[str, Domain]) -> None:
        self._graph, self._domain_of = graph, domain_of
        self._cache: Cache[tuple[Paths, float]] = Cache(CACHE_BYTES)

    def poses(self, predictions: Sequence[Prediction], times_s: Floats) -> Floats:
        """(modes, times, 4) x, y, z and yaw of all the predictions' modes, at rising times."""
        modes = [mode for prediction in predictions for mode in prediction.modes]
        if not modes:
            return np.empty((0, len(times_s), 4))
        now = np.repeat(
            [(p.track.x, p.track.y, p.track.z, p.track.heading) for p in predictions],
            [len(p.modes) for p in predictions],
            axis=0,
        )
        known = np.empty((len(modes), len(modes[0].xy) + 1, 4))
        known[:, 0] = now
        known[:, 1:, :2] = [mode.xy for mode in modes]
        known[:, 1:, 2] = [mode.z for mode in modes]
        known[:, 1:, 3] = [mode.yaw for mode in modes]

        steps, step_s = known.shape[1] - 1, predictions[0].time_step_s
        position = np.minimum(times_s / step_s, steps)
        before = np.minimum(position.astype(int), steps - 1)
        change = known[:, before + 1] - known[:, before]
        change[..., 3] = wrap_angle(change[..., 3])
        poses = known[:, before] + change * (position - before)[:, None]
        late = times_s > steps * step_s + 1e-9
        if late.any():
            poses[:, late] = self._beyond(modes, known[:, -2:], times_s[late] - steps * step_s)
        poses[..., 3] = wrap_angle(poses[..., 3])
        return poses

    def _beyond(self, modes: list[Mode], last_two: Floats, later_s: Floats) -> Floats:
        x, y, z, yaw = last_two[:, 1].T
        end = x + 1j * y
        course_rad = np.angle(end - (last_two[:, 0, 0] + 1j * last_two[:, 0, 1]))
        speed_mps = np.array([mode.speed[-1] for mode in modes])
        parts = [Paths.rays(end, z, course_rad)]
        rows, station_m = np.arange(len(modes)), np.zeros(len(modes))
        needed_m = (speed_mps * later_s[-1]).tolist()
        known: dict[int, int] = {}
        for row, mode in enumerate(modes):
            if needed_m[row] > 0 and mode.trace and mode.trace.route.nodes:
                route, end_m = mode.trace[:2]
                step = route.step_at(end_m)
                path, lead_m = self._path(route.query.kind, route.nodes[step], needed_m[row])
                if id(path) not in known:
                    known[id(path)] = len(modes) + len(known)
                    parts.append(path)
                rows[row] = known[id(path)]
                station_m[row] = lead_m + end_m - route.node_stations_m[step]
        paths = Paths.joined(parts)
        first_m, lateral_m = paths.locate(rows, end, station_m)

        stations_m, pace_mps = [first_m], speed_mps
        for step_s in np.diff(later_s, prepend=0.0):
            easy_mps = paths.at(rows, stations_m[-1] + pace_mps * step_s).value(EASY_SPEED)
            wanted_mps = np.minimum(speed_mps, 1.2 * easy_mps)
            pace_mps = np.clip(wanted_mps, pace_mps - BRAKING_MPS2 * step_s, pace_mps + step_s)
            stations_m.append(stations_m[-1] + pace_mps * step_s)
        along_m = np.array(stations_m).T
        places = paths.at(rows, along_m)
        heading_rad, height = places.value(HEADING), places.value(Z)
        fading = np.exp((first_m[:, None] - along_m) / SETTLING_M)
        xy = places.xy(heading_rad, lateral_m[:, None] * fading)
        # As changes from the horizon's pose, which keeps a standing or reversing body as it is.
        skew_rad = wrap_angle(yaw - heading_rad[:, 0])[:, None]
        skew_rad = np.where(np.abs(skew_rad) < np.pi / 2, skew_rad * fading, skew_rad)
        xy += (end - xy[:, 0])[:, None]
        height += (z - height[:, 0])[:, None]
        return np.stack([xy.real, xy.imag, height, heading_rad + skew_rad], axis=-1)[:, 1:]

    def _path(self, kind: str, node: int, needed_m: float) -> tuple[Paths, float]:
        """The straightest way on from a node, and the station at which the node begins."""
        graph, domain = self._graph, self._domain_of[kind]
        length_m = LENGTH_STEP_M * ceil(needed_m / LENGTH_STEP_M)
        found = self._cache.get((kind, node, length_m))
        if found is None:
            assert graph is not None
            usable, nodes, covered_m = domain.usable(graph, kind), [node], 0.0
            while covered_m < length_m and len(nodes) < length_m:
                choices = tuple(
                    n for n in graph.successors[nodes[-1]] if usable[n] or not usable[node]
                )
                if not choices:
                    break
                nodes.append(straightest(graph, nodes[-1], choices))
                covered_m += graph.length_m[nodes[-1]]
            path, progress = smooth_path(course_of(graph, nodes, {}, 0).line, domain)
            found = path, float(np.searchsorted(progress, 0.0) * path.spacing_m[0])
            self._cache.put((kind, node, length_m), found, path.table.nbytes + 1000)
        return found

"""Poses at any times, including past the horizon, where modes carry on along the lanes."""

from collections.abc import Sequence

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, wrap_angle
from reasonable_motion_ros.core.cache import Cache
from reasonable_motion_ros.core.prediction import Mode, Prediction, table_of
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.routes.course import course_of, straightest
from reasonable_motion_ros.routes.paths import EASY_SPEED, Paths, Z
from reasonable_motion_ros.routes.smoothing import smooth_paths

LENGTH_STEP_M = 120
SETTLING_M = 30.0  # over which the offset from the lane's centre fades
BRAKING_MPS2 = 3.0
CACHE_BYTES = 32 << 20


class Extrapolator:
    def __init__(self, graph: Graph | None, domain_of: dict[str, Domain]) -> None:
        self._graph, self._domain_of = graph, domain_of
        self._cache: Cache[tuple[Paths, float]] = Cache(CACHE_BYTES)

    def poses(self, predictions: Sequence[Prediction], times_s: Floats) -> Floats:
        """(modes, times, 4) x, y, z and yaw of all the predictions' modes."""
        modes = [mode for prediction in predictions for mode in prediction.modes]
        if not modes:
            return np.empty((0, len(times_s), 4))
        now = np.repeat(
            [(p.track.x, p.track.y, p.track.z, p.track.heading) for p in predictions],
            [len(p.modes) for p in predictions],
            axis=0,
        )
        motion = table_of(modes).motion
        steps, step_s = motion.xy.shape[1], predictions[0].time_step_s

        columns = motion.xy[..., 0], motion.xy[..., 1], motion.z, motion.yaw

        def at_steps(step: Ints) -> Floats:
            """(4, steps, modes), as are the other arrays of poses here."""
            poses = np.array([column.T[step - 1] for column in columns])
            poses[:, step == 0] = now.T[:, None]
            return poses

        position = np.minimum(times_s / step_s, steps)
        before = np.clip(position.astype(int), 0, steps - 1)
        order = np.argsort(times_s)
        early, late = np.split(order, [np.count_nonzero(times_s <= steps * step_s + 1e-9)])
        poses, start = np.empty((4, len(times_s), len(modes))), at_steps(before[early])
        change = at_steps(before[early] + 1) - start
        change[3] = wrap_angle(change[3])
        poses[:, early] = start + change * (position - before)[early, None]
        if len(late):
            last_two = at_steps(np.array([steps - 1, steps]))
            later_s = times_s[late] - steps * step_s
            poses[:, late] = self._beyond(modes, last_two, motion.speed[:, -1], later_s)
        poses[3] = wrap_angle(poses[3])
        return np.ascontiguousarray(poses.T)

    def _beyond(
        self, modes: list[Mode], last_two: Floats, speed_mps: Floats, later_s: Floats
    ) -> Floats:
        x, y, z, yaw = last_two[:, 1]
        end = x + 1j * y
        course_rad = np.angle(end - (last_two[0, 0] + 1j * last_two[1, 0]))
        lengths_m = LENGTH_STEP_M * np.ceil(speed_mps * later_s[-1] / LENGTH_STEP_M).astype(int)
        # Each mode has a ray of its own, for want of a lane; the ways along lanes come after those.
        ways: dict[tuple[str, int, int], int] = {}
        row_of, into_node_m = list(range(len(modes))), [0.0] * len(modes)
        for row, (mode, length_m) in enumerate(zip(modes, lengths_m.tolist(), strict=True)):
            if length_m and (trace := mode.trace) and trace.route.nodes:
                route, end_m = trace[:2]
                step = route.step_at(end_m)
                way = route.query.kind, route.nodes[step], length_m
                row_of[row] = ways.setdefault(way, len(modes) + len(ways))
                into_node_m[row] = end_m - route.node_stations_m[step]
        found = [self._cache.get(way) or self._path(*way) for way in ways]
        paths = Paths.joined([Paths.rays(end, z, course_rad), *(path for path, _ in found)])
        rows = np.array(row_of)
        station_m = np.array([0.0] * len(modes) + [m for _, m in found])[rows] + into_node_m
        first_m, lateral_m = paths.locate(rows, end, station_m)

        stations_m, pace_mps = [first_m], speed_mps
        for step_s in np.diff(later_s, prepend=0.0):
            easy_mps = paths.at(rows, stations_m[-1] + pace_mps * step_s).value(EASY_SPEED)
            wanted_mps = np.minimum(speed_mps, 1.2 * easy_mps)
            pace_mps = wanted_mps.clip(pace_mps - BRAKING_MPS2 * step_s, pace_mps + step_s)
            stations_m.append(stations_m[-1] + pace_mps * step_s)
        along_m = np.array(stations_m)
        places = paths.at(rows, along_m)
        heading_rad, height = places.heading_rad, places.value(Z)
        fading = np.exp((first_m - along_m) / SETTLING_M)
        xy = places.xy(lateral_m * fading)
        # As changes from the horizon's pose, which keeps a standing or reversing body as it is.
        skew_rad = wrap_angle(yaw - heading_rad[0])
        skew_rad = np.where(np.abs(skew_rad) < np.pi / 2, skew_rad * fading, skew_rad)
        xy += end - xy[0]
        height += z - height[0]
        return np.array([xy.real, xy.imag, height, heading_rad + skew_rad])[:, 1:]

    def _path(self, kind: str, node: int, length_m: int) -> tuple[Paths, float]:
        """The straightest way on from a node, and the station at which the node begins."""
        graph, domain = self._graph, self._domain_of[kind]
        assert graph is not None
        usable, nodes, covered_m = domain.usable(graph, kind), [node], 0.0
        while covered_m < length_m and len(nodes) < length_m:
            choices = tuple(n for n in graph.successors[nodes[-1]] if usable[n] or not usable[node])
            if not choices:
                break
            nodes.append(straightest(graph, nodes[-1], choices))
            covered_m += graph.length_m[nodes[-1]]
        path, (progress,) = smooth_paths([course_of(graph, nodes, {}, 0).line], domain)
        found = path, float(np.searchsorted(progress, 0.0) * path.spacing_m[0])
        self._cache.put((kind, node, length_m), found, path.table.nbytes + 1000)
        return found

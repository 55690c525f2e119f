"""Poses at any times, including past the horizon, where modes carry on along the lanes."""

from collections.abc import Sequence
from itertools import pairwise
from math import dist
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Complexes, Floats, Ints, wrap_angle
from reasonable_motion_ros.core.cache import Cache
from reasonable_motion_ros.core.prediction import Mode, Prediction, table_of
from reasonable_motion_ros.core.ways import REST_MPS
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.motion.rear_axle import LONG_M, trailing_yaw_rad
from reasonable_motion_ros.routes.course import course_of, straightest
from reasonable_motion_ros.routes.paths import EASY_SPEED, Paths, Z
from reasonable_motion_ros.routes.smoothing import smooth_paths

LENGTH_STEP_M = 120
SETTLING_M = 30.0  # over which the offset from the lane's centre fades
BRAKING_MPS2 = 3.0
LEAST_BRAKING_MPS2 = 0.3  # of a mode that halts after the horizon
PEOPLE = frozenset({"pedestrian", "bicycle"})
FENCE_GAP_M = 0.3
CACHE_BYTES = 32 << 20


class _Ends(NamedTuple):
    """Each mode at the horizon."""

    xy: Complexes
    z: Floats
    yaw: Floats
    course_rad: Floats
    speed_mps: Floats
    length_m: Floats  # of its track, where the yaw trails a rear axle; else 0
    is_person: Bools  # and so is stopped by a fence


class Extrapolator:
    def __init__(self, graph: Graph | None, domain_of: dict[str, Domain]) -> None:
        self._graph, self._domain_of = graph, domain_of
        self._trails = all(domain.config.profile != "paper" for domain in domain_of.values())
        self._cache: Cache[tuple[Paths, float]] = Cache(CACHE_BYTES)

    def poses(
        self,
        predictions: Sequence[Prediction],
        times_s: Floats,
        guides: Sequence[Mode] | None = None,
    ) -> Floats:
        """(modes, times, 4) x, y, z and yaw of all the predictions' modes.

        A mode's guide gets as far or further on the same way. Past the horizon, the mode takes the
        guide's branches and halts where it does.
        """
        modes = [mode for prediction in predictions for mode in prediction.modes]
        if not modes:
            return np.empty((0, len(times_s), 4))
        counts = [len(p.modes) for p in predictions]
        tracks = [prediction.track for prediction in predictions]
        now = np.repeat([(t.x, t.y, t.z, t.heading) for t in tracks], counts, axis=0)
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
            x, y, z, yaw = at_steps(np.array([steps - 1, steps]))
            xy, end_mps = x + 1j * y, motion.speed[:, -1]
            length_m = np.repeat([self._trails * (t.length or 0.0) for t in tracks], counts)
            speed_mps = end_mps * (end_mps >= REST_MPS)  # what has come to rest stays there
            is_person = np.repeat([track.kind in PEOPLE for track in tracks], counts)
            course_rad = np.angle(xy[1] - xy[0])
            ends = _Ends(xy[1], z[1], yaw[1], course_rad, speed_mps, length_m, is_person)
            later_s = times_s[late] - steps * step_s
            poses[:, late] = self._beyond(ends, modes, guides, later_s)
        poses[3] = wrap_angle(poses[3])
        return np.ascontiguousarray(poses.T)

    def _beyond(
        self, ends: _Ends, modes: list[Mode], guides: Sequence[Mode] | None, later_s: Floats
    ) -> Floats:
        """(4, times, modes) this long after the horizon."""
        paths, rows, station_m = self._ways_on(ends, modes, guides or modes, later_s[-1])
        first_m, lateral_m = paths.locate(rows, ends.xy, station_m)
        halt_m = first_m + _room_m(modes, guides) if guides else None
        along_m = _stations_m(paths, rows, first_m, ends.speed_mps, halt_m, later_s)
        if self._graph and self._graph.barriers:
            own = (ends.is_person & (ends.speed_mps > 0)).nonzero()[0]
            walked = paths.at(rows[own], along_m[:, own]).xy(lateral_m[own]).T
            free_m = self._graph.barriers.first_crossing_m(walked, ends.z[own]) - FENCE_GAP_M
            along_m[:, own] = np.minimum(along_m[:, own], first_m[own] + np.maximum(free_m, 0.0))
        places = paths.at(rows, along_m)
        heading_rad, height = places.heading_rad, places.value(Z)
        fading = np.exp((first_m - along_m) / SETTLING_M)
        xy = places.xy(lateral_m * fading)
        # As changes from the horizon's pose, which keeps a standing or reversing body as it is.
        xy += ends.xy - xy[0]
        height += ends.z - height[0]
        skew_rad = wrap_angle(ends.yaw - heading_rad[0])
        is_forwards = np.abs(skew_rad) < np.pi / 2
        yaw = heading_rad + np.where(is_forwards, skew_rad * fading, skew_rad)
        if len(long := ((ends.length_m > LONG_M) & is_forwards).nonzero()[0]):
            step_m, course_rad = (along_m[1:, long] - along_m[:-1, long]).T, heading_rad.T[long]
            yaw.T[long] = trailing_yaw_rad(step_m, course_rad, ends.yaw[long], ends.length_m[long])
        return np.array([xy.real, xy.imag, height, yaw])[:, 1:]

    def _ways_on(
        self, ends: _Ends, modes: list[Mode], guides: Sequence[Mode], duration_s: float
    ) -> tuple[Paths, Ints, Floats]:
        """Paths, each mode's row among them, and about where on it the mode ends."""
        lengths_m = LENGTH_STEP_M * np.ceil(ends.speed_mps * duration_s / LENGTH_STEP_M).astype(int)
        # Each mode has a ray of its own, for want of a lane; the ways along lanes come after those.
        ways: dict[tuple[str, tuple[int, ...], int], int] = {}
        row_of, into_node_m = list(range(len(modes))), [0.0] * len(modes)
        for row, (mode, length_m) in enumerate(zip(modes, lengths_m.tolist(), strict=True)):
            if length_m and (trace := mode.trace) and trace.route.nodes:
                route, end_m = trace[:2]
                step = route.step_at(end_m)
                node, guide = route.nodes[step], guides[row]
                nodes = (node,) if guide is mode else self._forks_taken(node, guide)
                way = route.query.kind, nodes, length_m
                row_of[row] = ways.setdefault(way, len(modes) + len(ways))
                into_node_m[row] = end_m - route.node_stations_m[step]
        found = [self._cache.get(way) or self._path(*way) for way in ways]
        rays = Paths.rays(ends.xy, ends.z, ends.course_rad)
        rows = np.array(row_of)
        station_m = np.array([0.0] * len(modes) + [m for _, m in found])[rows] + into_node_m
        return Paths.joined([rays, *(path for path, _ in found)]), rows, station_m

    def _forks_taken(self, node: int, guide: Mode) -> tuple[int, ...]:
        """The nodes from this one to the last branch that the guide takes within the horizon."""
        assert self._graph is not None
        route, end_m = guide.trace[:2]
        driven, successors = route.nodes[: route.step_at(end_m) + 1], self._graph.successors
        if node not in driven:
            return (node,)
        ahead, count = driven[driven.index(node) :], 1
        for step, (one, other) in enumerate(pairwise(ahead)):
            if other not in successors[one]:  # a lane change
                break
            if len(successors[one]) > 1:
                count = step + 2
        return ahead[:count]

    def _path(self, kind: str, first: tuple[int, ...], length_m: int) -> tuple[Paths, float]:
        """The straightest way on from some nodes, and the station at which they begin."""
        graph, domain = self._graph, self._domain_of[kind]
        assert graph is not None
        usable, node, nodes = domain.usable(graph, kind), first[0], list(first)
        covered_m = sum(graph.length_m[later] for later in first[1:])
        while covered_m < length_m and len(nodes) < length_m:
            choices = tuple(n for n in graph.successors[nodes[-1]] if usable[n] or not usable[node])
            if not choices:
                break
            nodes.append(straightest(graph, nodes[-1], choices))
            covered_m += graph.length_m[nodes[-1]]
        path, (progress,) = smooth_paths([course_of(graph, nodes, {}, 0).line], domain)
        found = path, float(np.searchsorted(progress, 0.0) * path.spacing_m[0])
        self._cache.put((kind, first, length_m), found, path.table.nbytes + 1000)
        return found


def _room_m(modes: list[Mode], guides: Sequence[Mode]) -> Floats:
    """How far each mode has to go to where its guide halts; inf if that does not."""
    room_m = np.full(len(modes), np.inf)
    for row, (mode, guide) in enumerate(zip(modes, guides, strict=True)):
        if (trace := guide.trace) and trace.halts:
            room_m[row] = dist(mode.xy[-1], guide.xy[-1]) + _stopping_m(guide)
    return room_m


def _stopping_m(mode: Mode) -> float:
    """After the horizon, if it goes on losing as much speed with each metre as it last did."""
    if len(mode.speed) < 2:
        return 0.0
    before_mps, end_mps = mode.speed[-2:].tolist()
    lost = (before_mps**2 - end_mps**2) / max(dist(*mode.xy[-2:]), 1e-9)
    return end_mps**2 / max(lost, 2 * LEAST_BRAKING_MPS2)


def _stations_m(
    paths: Paths,
    rows: Ints,
    first_m: Floats,
    speed_mps: Floats,
    halt_m: Floats | None,
    later_s: Floats,
) -> Floats:
    """(1 + times, modes) at the horizon's speed, but slower through bends and up to a halt."""
    halt_m = halt_m if halt_m is not None and np.isfinite(halt_m).any() else None
    stations_m, pace_mps = [first_m], speed_mps
    for step_s in np.diff(later_s, prepend=0.0):
        easy_mps = paths.at(rows, stations_m[-1] + pace_mps * step_s).value(EASY_SPEED)
        wanted_mps = np.minimum(speed_mps, 1.2 * easy_mps)
        pace_mps = wanted_mps.clip(pace_mps - BRAKING_MPS2 * step_s, pace_mps + step_s)
        if halt_m is not None:
            left_m = np.maximum(halt_m - stations_m[-1], 0.0)
            halting_mps = np.minimum(np.sqrt(BRAKING_MPS2 * left_m), left_m / max(step_s, 1e-9))
            pace_mps = np.minimum(pace_mps, halting_mps)
        stations_m.append(stations_m[-1] + pace_mps * step_s)
    return np.array(stations_m)

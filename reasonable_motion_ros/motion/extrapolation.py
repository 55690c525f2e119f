"""Poses at any times, including past the horizon, where modes carry on along the lanes."""

from collections.abc import Sequence
from math import exp, inf, pi, sqrt
from typing import Any, Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.cache import Cache
from reasonable_motion_ros.core.mode import Mode
from reasonable_motion_ros.core.numeric import (
    Vec,
    angle,
    as_array,
    clip,
    norm,
    square,
    vector,
    wrap,
    zeros,
)
from reasonable_motion_ros.core.trajectory import REST_MPS, Trajectory
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.motion.rear_axle import LONG_M, RearAxle
from reasonable_motion_ros.routes.course import course_of, straightest
from reasonable_motion_ros.routes.paths import Path, ray
from reasonable_motion_ros.routes.smoothing import smooth_path

LENGTH_STEP_M: Final = 120
SETTLING_M: Final = 30.0  # over which the offset from the lane's centre fades
BRAKING_MPS2: Final = 3.0
ACCELERATION_MPS2: Final = 1.0
BEND_HASTE: Final = 1.2  # of the speed at which a bend is taken at ease
LEAST_BRAKING_MPS2: Final = 0.3  # of a mode that halts after the horizon
PEOPLE: Final = frozenset({"pedestrian", "bicycle"})
FENCE_GAP_M: Final = 0.3
CACHE_BYTES: Final = 16 << 20
BYTES_PER_POINT: Final = 64


@final
class Extrapolator:
    def __init__(self, graph: Graph | None, domain_of: dict[str, Domain]) -> None:
        self._graph: Final = graph
        self._domain_of: Final = domain_of
        self._trails: Final = all(own.config.profile != "paper" for own in domain_of.values())
        self._cache: Final[Cache[tuple[Path, float]]] = Cache(CACHE_BYTES)

    def poses(
        self, predictions: Sequence[Any], times_s: Floats, guides: Sequence[Mode] | None = None
    ) -> Floats:
        """(modes, times, 4) x, y, z and yaw of all the predictions' modes.

        A mode's guide gets as far or further on the same way. Past the horizon, the mode takes the
        guide's branches and halts where it does.
        """
        order: Any = times_s.argsort()
        rising_s, poses, count = vector(times_s[order]), vec[float](), 0
        for prediction in predictions:
            track, step_s = prediction.track, float(prediction.time_step_s)
            now = vector([track.x, track.y, track.z, track.heading])
            modes: list[Mode] = prediction.modes
            for mode in modes:
                own, later_s = mode.story.trajectory, vec[float]()
                for time_s in rising_s:
                    if time_s <= float(own.steps) * step_s + 1e-9:
                        poses = _with_pose(poses, now, own, time_s / step_s)
                    else:
                        later_s = append(later_s, time_s - float(own.steps) * step_s)
                if len(later_s):
                    guide = guides[count] if guides else None
                    poses = self._beyond(poses, track, now, mode, guide, later_s)
                count += 1
        found = as_array(poses).reshape(count, len(rising_s), 4)
        return found if (order[1:] > order[:-1]).all() else found[:, order.argsort()]

    def _beyond(
        self, poses: Vec, track: Any, now: Vec, mode: Mode, guide: Mode | None, later_s: Vec
    ) -> Vec:
        """With the poses so long after the horizon appended."""
        own = mode.story.trajectory
        end_x, end_y, end_z, end_rad = own.x[-1], own.y[-1], own.z[-1], own.yaw_rad[-1]
        speed_mps = own.end_mps if own.end_mps >= REST_MPS else 0.0  # what is at rest stays so
        path, guess_m = self._way_on(mode, guide or mode, now, speed_mps * later_s[-1])
        first_m, lateral_m = path.locate(end_x, end_y, guess_m)
        halt_m = first_m + _room_m(own, guide) if guide else inf
        stations_m = _stations_m(path, first_m, speed_mps, halt_m, later_s)
        last_m = inf
        if self._graph and speed_mps and track.kind in PEOPLE:
            last_m = first_m + _free_m(self._graph, path, stations_m, lateral_m, end_z)

        # As changes from the horizon's pose, which keeps a standing or reversing body as it is.
        first_x, first_y, first_rad = path.pose(first_m, lateral_m)
        skew_rad, above_m = wrap(end_rad - first_rad), end_z - path.read(path.z, first_m)
        is_forwards, length_m = abs(skew_rad) < pi / 2, float(track.length or 0.0)
        trails = self._trails and is_forwards and length_m > LONG_M
        axle = RearAxle(length_m, first_rad, end_rad) if trails else None
        for step in range(1, len(stations_m)):
            station_m = min(stations_m[step], last_m)
            fading = exp((first_m - station_m) / SETTLING_M)
            x, y, yaw_rad = path.pose(station_m, lateral_m * fading)
            if axle:
                yaw_rad = axle.yaw_after(station_m - stations_m[step - 1], yaw_rad)
            else:
                yaw_rad += skew_rad * fading if is_forwards else skew_rad
            z = path.read(path.z, station_m) + above_m
            poses = _with(poses, x + end_x - first_x, y + end_y - first_y, z, yaw_rad)
        return poses

    def _way_on(self, mode: Mode, guide: Mode, now: Vec, distance_m: float) -> tuple[Path, float]:
        """A path, and about where on it the mode ends. For want of a lane, it is a ray."""
        own, trace = mode.story.trajectory, mode.trace
        if not (distance_m and trace and trace.route.nodes):
            x, y = (own.x[-2], own.y[-2]) if own.steps > 1 else (now[0], now[1])
            return ray(own.x[-1], own.y[-1], own.z[-1], angle(own.x[-1] - x, own.y[-1] - y)), 0.0
        route, end_m = trace.route, trace.end_station_m
        step = route.step_at(end_m)
        nodes = (
            (route.nodes[step],) if guide is mode else self._forks_taken(route.nodes[step], guide)
        )
        way = route.query.kind, nodes, LENGTH_STEP_M * int(-(-distance_m // LENGTH_STEP_M))
        path, first_m = self._cache.get(way) or self._path(*way)
        return path, first_m + end_m - route.node_stations_m[step]

    def _forks_taken(self, node: int, guide: Mode) -> tuple[int, ...]:
        """The nodes from this one to the last branch that the guide takes within the horizon."""
        assert self._graph is not None
        route, end_m = guide.trace[:2]
        driven, successors = route.nodes[: route.step_at(end_m) + 1], self._graph.successors
        if node not in driven:
            return (node,)
        ahead, count = driven[driven.index(node) :], 1
        for step in range(len(ahead) - 1):
            if ahead[step + 1] not in successors[ahead[step]]:  # a lane change
                break
            if len(successors[ahead[step]]) > 1:
                count = step + 2
        return ahead[:count]

    def _path(self, kind: str, first: tuple[int, ...], length_m: int) -> tuple[Path, float]:
        """The straightest way on from some nodes, and the station at which they begin."""
        graph, domain = self._graph, self._domain_of[kind]
        assert graph is not None
        usable, node, nodes = domain.usable(graph, kind), first[0], list(first)
        covered_m = sum([graph.length_m[later] for later in first[1:]], 0.0)
        while covered_m < length_m and len(nodes) < length_m:
            choices = tuple(n for n in graph.successors[nodes[-1]] if usable[n] or not usable[node])
            if not choices:
                break
            nodes.append(straightest(graph, nodes[-1], choices))
            covered_m += graph.length_m[nodes[-1]]
        path, progress = smooth_path(course_of(graph, nodes, {}, 0).line, domain)
        found = path, len([own for own in progress if own < 0]) * path.spacing_m
        self._cache.put((kind, first, length_m), found, BYTES_PER_POINT * len(path.x) + 1000)
        return found


def _with(poses: Vec, x: float, y: float, z: float, yaw_rad: float) -> Vec:
    return append(append(append(append(poses, x), y), z), wrap(yaw_rad))


def _with_pose(poses: Vec, now: Vec, own: Trajectory, steps: float) -> Vec:
    """With the pose so many steps from now appended."""
    after: i64 = int(clip(steps, 0.0, float(own.steps - 1)))
    share = min(steps - float(after), 1.0)
    if after:
        x, y, z, yaw_rad = (
            own.x[after - 1],
            own.y[after - 1],
            own.z[after - 1],
            own.yaw_rad[after - 1],
        )
    else:
        x, y, z, yaw_rad = now[0], now[1], now[2], now[3]
    x, y = x + share * (own.x[after] - x), y + share * (own.y[after] - y)
    turned_rad = wrap(own.yaw_rad[after] - yaw_rad)
    return _with(poses, x, y, z + share * (own.z[after] - z), yaw_rad + share * turned_rad)


def _room_m(own: Trajectory, guide: Mode) -> float:
    """How far a mode has to go to where its guide halts; inf if that does not.

    After the horizon, the guide goes on losing as much speed with each metre as it last did.
    """
    if not (guide.trace and guide.trace.halts):
        return inf
    theirs, stopping_m = guide.story.trajectory, 0.0
    if theirs.steps > 1:
        step_m = max(norm(theirs.x[-1] - theirs.x[-2], theirs.y[-1] - theirs.y[-2]), 1e-9)
        lost = (square(theirs.speed_mps[-2]) - square(theirs.end_mps)) / step_m
        stopping_m = square(theirs.end_mps) / max(lost, 2 * LEAST_BRAKING_MPS2)
    return own.ends_apart_m(theirs) + stopping_m


def _stations_m(path: Path, first_m: float, speed_mps: float, halt_m: float, later_s: Vec) -> Vec:
    """The first, and then one for each time: at a speed, but slower in bends and up to a halt."""
    stations_m, pace_mps = zeros(len(later_s) + 1), speed_mps
    stations_m[0] = first_m
    for step in range(len(later_s)):
        step_s, at_m = later_s[step] - (later_s[step - 1] if step else 0.0), stations_m[step]
        wanted_mps = min(speed_mps, BEND_HASTE * path.read(path.easy_mps, at_m + pace_mps * step_s))
        pace_mps = clip(
            wanted_mps, pace_mps - BRAKING_MPS2 * step_s, pace_mps + ACCELERATION_MPS2 * step_s
        )
        left_m = max(halt_m - at_m, 0.0)
        pace_mps = min(pace_mps, min(sqrt(BRAKING_MPS2 * left_m), left_m / max(step_s, 1e-9)))
        stations_m[step + 1] = at_m + pace_mps * step_s
    return stations_m


def _free_m(graph: Graph, path: Path, stations_m: Vec, lateral_m: float, z: float) -> float:
    """How far a person gets before a fence."""
    x, y = zeros(len(stations_m)), zeros(len(stations_m))
    for step in range(len(x)):
        x[step], y[step], _ = path.pose(stations_m[step], lateral_m)
    return max(graph.barriers.crossing_m(x, y, vec[float]([z])) - FENCE_GAP_M, 0.0)

"""Modes and the lane graph as a serialised visualization_msgs/MarkerArray."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from reasonable_motion_ros.arrays import Floats
from reasonable_motion_ros.graph.road_map import ControlKind, LaneKind, Marking, RoadMap
from reasonable_motion_ros.messages.cdr import PADDING, CdrWriter, layouts, recurring
from reasonable_motion_ros.prediction import Prediction, table_of
from reasonable_motion_ros.transforms import yaw_quaternion

MARKER_ARRAY = "visualization_msgs/msg/MarkerArray"

Colour = tuple[float, float, float, float]
RANK_COLOURS: tuple[Colour, ...] = (
    (0.20, 0.90, 0.45, 1.0),
    (0.25, 0.70, 1.00, 1.0),
    (1.00, 0.80, 0.25, 1.0),
    (1.00, 0.50, 0.25, 0.9),
    (0.95, 0.45, 0.80, 0.9),
    (0.65, 0.55, 1.00, 0.9),  # and every later rank
)
SURFACE_COLOURS: dict[LaneKind, Colour] = {
    LaneKind.ROAD: (0.24, 0.26, 0.30, 1.0),
    LaneKind.BUS: (0.38, 0.24, 0.24, 1.0),
    LaneKind.BICYCLE: (0.20, 0.36, 0.30, 1.0),
    LaneKind.SHOULDER: (0.19, 0.20, 0.23, 1.0),
    LaneKind.CROSSWALK: (0.55, 0.53, 0.42, 1.0),
    LaneKind.WALKWAY: (0.34, 0.32, 0.28, 1.0),
    LaneKind.CORRIDOR: (0.24, 0.26, 0.30, 1.0),
}
PATH_POINTS = 20  # enough for a smooth line
SMALL_KINDS = {"pedestrian": (0.6, 0.6, 1.7), "robot": (0.7, 0.5, 0.4), "bicycle": (1.8, 0.6, 1.6)}
VEHICLE_SIZE_M = (4.5, 1.8, 1.5)

_CUBE, _LINE_STRIP, _LINE_LIST, _TEXT, _TRIANGLE_LIST = 1, 4, 5, 9, 11
_ADD, _DELETE_ALL = 0, 3
_ORIGIN = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
_WHITE: Colour = (1.0, 1.0, 1.0, 1.0)
_BODY: Colour = (0.62, 0.66, 0.74, 1.0)
_FIELDS = layouts("iiiddddddddddffffiI?I")  # from `id` to the count of `points`
_NO_TEXT = b"\1\0\0\0\0\0\0\0"  # an empty string, padded
# From `colors` to `uv_coordinates`, and from `mesh_resource` to the end: all empty.
_UNUSED_TEXTURE = bytes(4) + _NO_TEXT + bytes(8) + _NO_TEXT * 2 + bytes(8)
_UNUSED_MESH = _NO_TEXT * 2 + bytes(5)


class _Markers:
    """Every array starts by deleting all, so a viewer that misses one keeps nothing stale."""

    def __init__(self, stamp_ns: int, frame: str) -> None:
        header = CdrWriter()
        header.header(stamp_ns, frame)
        self._header = header.finish()[4:]
        self._out, self._count = CdrWriter(), 0
        self._out.put("I", 0)  # the count, once it is known
        self.add("", _CUBE, (1.0, 1.0, 1.0), _BODY, action=_DELETE_ALL)

    def add(
        self,
        namespace: str,
        shape: int,
        scale: tuple[float, float, float],
        colour: Colour,
        pose: Sequence[float] = _ORIGIN,
        points: Floats | None = None,
        text: str = "",
        action: int = _ADD,
    ) -> None:
        data = self._out.data
        data += PADDING[-len(data) & 3]
        data += self._header
        data += recurring(0, "s", namespace)
        count = 0 if points is None else len(points)
        data += _FIELDS[len(data) & 7].pack(
            self._count, shape, action, *pose, *scale, *colour, 0, 0, False, count
        )
        if points is not None:
            self._out.doubles(points)
        data += _UNUSED_TEXTURE
        data += recurring(0, "s", text)
        data += PADDING[-len(data) & 3]
        data += _UNUSED_MESH
        self._count += 1

    def add_around(
        self, namespace: str, shape: int, size: float, colour: Colour, parts: list[Floats], z: float
    ) -> None:
        """Points relative to their first, as RViz draws in float32 and maps lie far from 0."""
        points = np.concatenate(parts) if parts else np.empty((0, 3))
        if len(points):
            x, y, base = points[0]
            pose = (x, y, base + z, *_ORIGIN[3:])
            self.add(namespace, shape, (size, size, size), colour, pose, points - points[0])

    def finish(self) -> bytes:
        self._out.data[:4] = self._count.to_bytes(4, "little")
        return self._out.finish()


def mode_markers(
    predictions: Sequence[Prediction], stamp_ns: int, frame: str, scale: float = 1.0
) -> bytes:
    """A box for each track; a line and a label for each mode. `scale` sizes lines and text."""
    markers = _Markers(stamp_ns, frame)
    for prediction, paths in zip(predictions, _thinned_paths(predictions), strict=True):
        track = prediction.track
        x, y, z = track.x, track.y, track.z or 0.0
        length, width, height = SMALL_KINDS.get(track.kind, VEHICLE_SIZE_M)
        size = (track.length or length, track.width or width, height)
        markers.add("tracks", _CUBE, size, _BODY, (x, y, z, *yaw_quaternion(track.heading or 0.0)))
        ends = paths[:, -1].tolist()
        for rank, (mode, path, end) in enumerate(zip(prediction.modes, paths, ends, strict=True)):
            colour = RANK_COLOURS[min(rank, len(RANK_COLOURS) - 1)]
            lift = scale * (0.7 - 0.11 * min(rank, 5))  # likelier modes lie on top
            line = (scale * (0.25 + 0.5 * mode.probability), 0.0, 0.0)
            pose = (x, y, z + lift, *_ORIGIN[3:])
            markers.add(f"path/{rank}", _LINE_STRIP, line, colour, pose, path)
            pose = (x + end[0], y + end[1], z + end[2] + 6 * lift, *_ORIGIN[3:])
            label = f"{mode.label} {mode.probability:.0%}"
            # RViz 2 takes x as the width of a space.
            letters = (0.4 * scale, 0.0, (1.1 if rank == 0 else 0.8) * scale)
            markers.add(
                f"label/{rank}", _TEXT, letters, colour if rank else _WHITE, pose, text=label
            )
    return markers.finish()


def _thinned_paths(predictions: Sequence[Prediction]) -> list[Floats]:
    """For each track, (modes, points, 3) relative to the track and starting at it."""
    modes = [mode for prediction in predictions for mode in prediction.modes]
    if not modes:
        return []
    motion, steps = table_of(modes).motion, len(modes[0].xy)
    kept = np.linspace(steps - 1, 0, min(steps, PATH_POINTS)).round().astype(int)[::-1]
    counts = [len(prediction.modes) for prediction in predictions]
    starts = np.repeat([(p.track.x, p.track.y, p.track.z or 0.0) for p in predictions], counts, 0)
    paths = np.zeros((len(modes), len(kept) + 1, 3))
    paths[:, 1:, :2] = motion.xy.take(kept, 1)
    paths[:, 1:, 2] = motion.z.take(kept, 1)
    paths[:, 1:] -= starts[:, None]
    return [paths[first:end] for first, end in pairwise(accumulate(counts, initial=0))]


def map_markers(road_map: RoadMap, stamp_ns: int, frame: str) -> bytes:
    """Lane surfaces, markings, stop lines, directions of travel and lane-change edges."""
    markers = _Markers(stamp_ns, frame)
    lanes = road_map.lanes
    for kind, colour in SURFACE_COLOURS.items():
        surfaces = [_surface(lane.left, lane.right) for lane in lanes if lane.kind is kind]
        depth = -0.1 if kind is LaneKind.CROSSWALK else -0.2
        markers.add_around(f"lanes/{kind.value}", _TRIANGLE_LIST, 1.0, colour, surfaces, depth)

    bounds = [(lane.left, lane.left_marking) for lane in lanes]
    bounds += [(lane.right, lane.right_marking) for lane in lanes]
    solid = [_segments(line) for line, mark in bounds if mark in (Marking.SOLID, Marking.BARRIER)]
    dashed = [_dashes(ln) for ln, mark in bounds if mark in (Marking.DASHED, Marking.TRANSITIONAL)]
    markers.add_around("markings", _LINE_LIST, 0.12, (0.8, 0.8, 0.8, 1.0), solid + dashed, 0.0)

    for is_yield, colour in ((False, (0.95, 0.3, 0.3, 1.0)), (True, (0.95, 0.7, 0.3, 1.0))):
        lines = [
            _segments(control.line)
            for control in road_map.controls
            if control.line is not None and (control.kind is ControlKind.YIELD) == is_yield
        ]
        markers.add_around("stop_lines", _LINE_LIST, 0.4, colour, lines, 0.05)

    middles = [_middle(lane.left, lane.centre, lane.right) for lane in lanes]
    flow = [_segments(lane.centre) for lane in lanes] + [arrow for _, arrow in middles]
    sideways = [np.array([middles[a][0], middles[b][0]]) for a, b in road_map.neighbours]
    markers.add_around("graph/successors", _LINE_LIST, 0.06, (0.45, 0.55, 0.7, 1.0), flow, 0.0)
    markers.add_around("graph/neighbours", _LINE_LIST, 0.06, (0.45, 0.7, 0.6, 1.0), sideways, 0.0)
    return markers.finish()


def _surface(left: Floats, right: Floats) -> Floats:
    """Two anticlockwise triangles between each pair of cross-sections."""
    corners = (left[:-1], right[:-1], right[1:], left[:-1], right[1:], left[1:])
    return np.stack(corners, axis=1).reshape(-1, 3)


def _segments(line: Floats) -> Floats:
    return np.repeat(line, 2, axis=0)[1:-1]


def _dashes(line: Floats, period_m: float = 5.0) -> Floats:
    along = np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))])
    count = 2 * min(max(round(along[-1] / period_m), 1), 500)
    ends = (np.arange(count) + 0.5) * along[-1] / count
    return np.stack([np.interp(ends, along, column) for column in line.T], axis=1)


def _middle(left: Floats, centre: Floats, right: Floats) -> tuple[Floats, Floats]:
    """A lane's middle, and the two strokes of an arrowhead there."""
    row = (len(centre) - 1) // 2
    tip, ahead = (centre[row] + centre[row + 1]) / 2, centre[row + 1] - centre[row]
    size = min(0.12 * float(np.linalg.norm(left[row] - right[row])), 0.5)
    ahead = ahead * size / max(float(np.linalg.norm(ahead)), 1e-9)
    across = np.array([-ahead[1], ahead[0], 0.0])
    return tip, np.array([tip - 2 * ahead + across, tip, tip, tip - 2 * ahead - across])

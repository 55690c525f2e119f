"""What the direct network sees of a scene: arrays in the frame of one track."""

from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats, complexes
from reasonable_motion_ros.fitting.futures import TIMES_S, with_futures
from reasonable_motion_ros.maps.graph import DRIVEN, Graph
from reasonable_motion_ros.maps.road_map import ControlKind
from reasonable_motion_ros.offline.recordings import open_recording
from reasonable_motion_ros.offline.windows import cut_windows
from reasonable_motion_ros.tracks.history import MOTORISED, History
from reasonable_motion_ros.tracks.scene import Scene
from reasonable_motion_ros.tracks.screening import screen

LANES, LANE_POINTS, OTHERS = 32, 5, 10
UNIT_M, UNIT_MPS = 30.0, 10.0
LOOKS_AHEAD_M, LOOKS_AHEAD_S = 10.0, 2.5
ACCELERATIONS = ("acceleration_now_mps2", "acceleration_mps2", "acceleration_long_mps2")
COLOURS = ("red", "amber", "green")
LINES = (ControlKind.STOP, ControlKind.ALL_WAY_STOP, ControlKind.YIELD, ControlKind.SIGNAL)


class Views(NamedTuple):
    """One row for each window. What is absent is all 0."""

    own: Floats  # its velocity first
    lanes: Floats  # (n, LANES, features) the nearest segments
    others: Floats  # (n, OTHERS, features)
    future: Floats  # (n, TIMES_S, 2) in metres


def training_views(path: Path) -> Iterator[Views]:
    """Of the windows that `fit` takes."""
    recording, history = open_recording(path), History()
    lanes = _Lanes(recording.graph)
    for frame, futures in with_futures(recording.frames()):
        scene = history.observe(screen(frame.tracks, 10_000)[0], frame.signals, frame.stamp)
        pairs = zip(scene.tracks, scene.states, strict=True)
        wanted = {track.id for track, own in pairs if own.speed_mps > 0.5 and own.age_s > 0.5}
        yield from _views(scene, lanes, {key: futures[key] for key in wanted & futures.keys()})


def window_views(path: Path) -> Iterator[Views]:
    """Of the moving vehicles' windows that `evaluate` takes."""
    recording, history = open_recording(path), History()
    lanes = _Lanes(recording.graph)
    for frame, windows, _ in cut_windows(recording.frames(), TIMES_S):
        scene = history.observe(screen(frame.tracks, 10_000)[0], frame.signals, frame.stamp)
        futures = {w.track.id: complexes(*w.future_xy.T) for w in windows if w.speed_mps >= 1}
        yield from _views(scene, lanes, futures)


class _Lanes:
    def __init__(self, graph: Graph | None) -> None:
        assert graph is not None
        nodes = graph.of_kinds(DRIVEN).nonzero()[0]
        centre = graph.segments.centre[nodes]
        points = np.linspace(0, centre.shape[1] - 1, LANE_POINTS).astype(int)
        self.xy = complexes(centre[:, points, 0], centre[:, points, 1])
        self._limits = np.array([graph.lane[node].speed_limit_mps or 0 for node in nodes])
        self._lines = [
            (row, line.control, line.station_m / max(graph.length_m[node], 1.0))
            for row, node in enumerate(nodes.tolist())
            for line in graph.stop_lines.get(node, ())
            if line.control.kind in LINES
        ]

    def rules(self, scene: Scene) -> Floats:
        """(segments, features) the limit, and any line with its place and its light."""
        table = np.zeros((len(self.xy), 2 + len(LINES) + len(COLOURS)))
        table[:, 0] = self._limits / UNIT_MPS
        for row, control, share in self._lines:
            table[row, 1], table[row, 2 + LINES.index(control.kind)] = share, 1
            if (signal := scene.signals.get(control.id)) and signal.colour in COLOURS:
                table[row, 2 + len(LINES) + COLOURS.index(signal.colour)] = 1
        return table


def _views(scene: Scene, lanes: _Lanes, futures: dict[str, Complexes]) -> Iterator[Views]:
    rows = [r for r, t in enumerate(scene.tracks) if t.id in futures and t.kind in MOTORISED]
    if not rows:
        return

    def column(*names: str) -> np.ndarray:
        return np.array([*map(attrgetter(*names), scene.states)])

    position, velocity, speed_mps = column("position"), column("velocity"), column("speed_mps")
    acceleration_mps2 = column(*ACCELERATIONS)
    origin = position[rows, None]
    back = np.exp(-1j * np.nan_to_num(column("course_rad")))[rows, None]
    ahead_m = LOOKS_AHEAD_M + LOOKS_AHEAD_S * speed_mps[rows, None]

    def nearest(xy: Complexes, count: int) -> tuple[np.ndarray, Floats]:
        """Of (n, m) points in the tracks' frames; and 1 where one of them is real."""
        order = np.abs((xy.real - ahead_m) / (1 + ahead_m / 20) + 1j * xy.imag).argsort(axis=1)
        columns = np.arange(count)
        return order[:, columns % xy.shape[1]], 1.0 * (columns < xy.shape[1])[:, None]

    def pairs(xy: Complexes) -> Floats:
        return np.ascontiguousarray(xy).view(float)

    segment, is_lane = nearest((lanes.xy[:, LANE_POINTS // 2] - origin) * back, LANES)
    line = (lanes.xy[segment] - origin[..., None]) * back[..., None]
    direction = np.exp(1j * np.angle(line[..., -1:] - line[..., :1]))
    beside = np.tanh(line.imag / 4)  # so that a lane's width shows, at the scale of UNIT_M
    of_lanes = [pairs(line / UNIT_M), beside, pairs(direction), lanes.rules(scene)[segment]]

    other, is_other = nearest((position - origin) * back, OTHERS)
    place = ((position[other] - origin) * back)[..., None]
    faster = ((velocity[other] - velocity[rows, None]) * back)[..., None]
    of_others = [pairs(place / UNIT_M), np.tanh(pairs(place) / 6), pairs(faster / 5)]
    of_others += [speed_mps[other, None] / UNIT_MPS, acceleration_mps2[other]]

    own = [pairs(velocity[rows, None] * back / UNIT_MPS), acceleration_mps2[rows]]
    own += [
        pairs((column("habit") - velocity)[rows, None] * back),
        5 * column("yaw_rate_rps")[rows, None],
    ]
    future = (np.array([futures[scene.tracks[row].id] for row in rows]) - origin) * back
    arrays = (
        np.concatenate(own, axis=-1),
        np.concatenate(of_lanes, axis=-1) * is_lane,
        np.concatenate(of_others, axis=-1) * is_other,
        pairs(future[..., None]),
    )
    yield Views(*(array.astype(np.float32) for array in arrays))

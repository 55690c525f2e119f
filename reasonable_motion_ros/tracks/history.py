"""A short past for each track."""

from collections.abc import Sequence
from math import nan

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, known
from reasonable_motion_ros.core.inputs import Track
from reasonable_motion_ros.tracks.estimation import TIME, Observed, States, estimate, tallies_of

SAMPLES = 21
MIN_SPACING_S = 0.08  # a faster tracker is thinned, so that the samples span two seconds
FORGET_AFTER_S = 2.5
MAX_SPEED_MPS = 150.0  # a longer jump is another object under the same id


class History:
    def __init__(self) -> None:
        self._ids: list[str] = []
        self._samples = np.empty((0, SAMPLES, 6))  # oldest first, NaN where there is none
        self._tallies: Floats = np.empty((0, 4))  # standing_s, since_slow_m, and the habit

    def update(self, tracks: Sequence[Track], stamp: float) -> States:
        """Add a scene, which is no older than the last, and estimate its tracks' states."""
        given = np.array(
            [(stamp, t.x, t.y, t.vx, t.vy, t.heading, t.z, t.length) for t in tracks], dtype=float
        ).reshape(-1, 8)
        row_of = {track_id: row for row, track_id in enumerate(self._ids)}
        rows = np.array([row_of.pop(track.id, -1) for track in tracks], dtype=int)
        samples, tallies = self._recall(rows, given)

        elapsed_s = known(stamp - samples[:, -1, TIME])
        crowded = samples[:, -1, TIME] - samples[:, -2, TIME] < MIN_SPACING_S
        shift = (elapsed_s > 0) & ~crowded
        samples[shift, :-1] = samples[shift, 1:]
        samples[:, -1] = given[:, :6]
        on_foot = np.array([track.kind == "pedestrian" for track in tracks], dtype=bool)
        is_small = on_foot | np.array([track.kind == "robot" for track in tracks], dtype=bool)
        z, length_m = given[:, 6:].T
        states = estimate(Observed(samples, tallies, elapsed_s, z, length_m, on_foot, is_small))

        absent = [
            row for row in row_of.values() if stamp - self._samples[row, -1, TIME] < FORGET_AFTER_S
        ]
        self._ids = [track.id for track in tracks] + [self._ids[row] for row in absent]
        self._samples = np.concatenate([samples, self._samples[absent]])
        self._tallies = np.concatenate([tallies_of(states), self._tallies[absent]])
        return states

    def _recall(self, rows: Ints, given: Floats) -> tuple[Floats, Floats]:
        samples = np.full((len(rows), SAMPLES, 6), nan)
        tallies = np.tile([0.0, np.inf, nan, nan], (len(rows), 1))
        seen = np.flatnonzero(rows >= 0)
        gap_s, gap_x, gap_y = (given[seen, :3] - self._samples[rows[seen], -1, :3]).T
        same = (gap_s < FORGET_AFTER_S) & (np.hypot(gap_x, gap_y) < 3.0 + MAX_SPEED_MPS * gap_s)
        seen = seen[same]
        samples[seen], tallies[seen] = self._samples[rows[seen]], self._tallies[rows[seen]]
        return samples, tallies

"""The ways in which a prediction misleads a planner, however good its average is."""

import math
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Floats

MARGIN_M = 2.0  # that a planner keeps around a mode
REACTION_S = 3.0
CHORD_S = 1.0  # distance is summed over chords this long, so that a tracker's jitter adds little
STOOD_M = 0.5  # a track that stays this near to its place did not move
MOVED_M = 1.0  # and a mode that gets this far from it does


class Hazards(NamedTuple):
    """Of one window, each 1 or 0."""

    escape_rate: float  # the truth is outside the margin of every mode, within REACTION_S
    outrun_rate: float  # it goes further than the longest mode, by the margin
    stop_short_rate: float  # it goes less far than the shortest
    false_start_rate: float  # the top mode moves; NaN unless the track stood


def find_hazards(modes_xy: Floats, truth_xy: Floats, start_xy: Floats, step_s: float) -> Hazards:
    """Of (k, steps, 2) modes, likeliest first, and the (steps, 2) truth, a step after the start."""
    early_steps = max(math.floor(REACTION_S / step_s + 1e-6), 1)
    to_nearest_m = np.linalg.norm(modes_xy - truth_xy, axis=-1).min(axis=0)
    modes_m = _travelled_m(modes_xy - start_xy, step_s)
    (truth_m,) = _travelled_m(truth_xy[None] - start_xy, step_s)
    stood = np.linalg.norm(truth_xy - start_xy, axis=-1).max() <= STOOD_M
    moves = np.linalg.norm(modes_xy[0] - start_xy, axis=-1).max() > MOVED_M
    return Hazards(
        escape_rate=float(to_nearest_m[:early_steps].max() > MARGIN_M),
        outrun_rate=float(truth_m > modes_m.max() + MARGIN_M),
        stop_short_rate=float(truth_m < modes_m.min() - MARGIN_M),
        false_start_rate=float(moves) if stood else math.nan,
    )


def _travelled_m(paths_xy: Floats, step_s: float) -> Floats:
    """(k,) lengths of (k, steps, 2) paths that start from (0, 0)."""
    stride = max(round(CHORD_S / step_s), 1)
    corners = paths_xy[:, ::-stride][:, ::-1]  # counted from the end, which is always one of them
    return np.linalg.norm(np.diff(corners, axis=1, prepend=0.0), axis=-1).sum(axis=1)

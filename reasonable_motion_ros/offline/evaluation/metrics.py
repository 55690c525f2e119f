"""The metrics of one window. Displacement errors are those of the Argoverse 2 benchmark."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.prediction import Mode, Prediction
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.offline.evaluation.hazards import find_hazards

MISS_THRESHOLD_M = 2.0
TOP_K = 6


class Errors(NamedTuple):
    ade_m: float
    fde_m: float
    missed: bool
    brier_fde: float
    best: int  # the mode with the least FDE, to which all the others belong


class Scores(NamedTuple):
    """NaN means that a metric does not apply to the window."""

    min_ade_1: float
    min_fde_1: float
    miss_rate_1: float
    min_ade_6: float
    min_fde_6: float
    miss_rate_6: float
    brier_min_fde_6: float
    coverage_union: float
    coverage_oracle: float
    coverage_ranked: float
    off_road_rate_1: float
    off_road_rate_6: float
    fallback_rate: float
    cv_min_ade_1: float
    cv_min_fde_1: float
    cv_miss_rate_1: float
    cv_off_road_rate_1: float
    rules: float
    choices: float
    conflicts: float
    models: float
    modes: float
    ground_ms: float
    solve_ms: float
    escape_rate: float
    outrun_rate: float
    stop_short_rate: float
    false_start_rate: float
    cv_escape_rate: float
    cv_outrun_rate: float
    cv_stop_short_rate: float
    cv_false_start_rate: float


def displacement_errors(modes_xy: Floats, probabilities: Floats, truth_xy: Floats) -> Errors:
    """Of (k, steps, 2) trajectories with (k,) probabilities, against (steps, 2) true positions."""
    distances_m = np.linalg.norm(modes_xy - truth_xy, axis=-1)
    best = int(distances_m[:, -1].argmin())
    fde_m = float(distances_m[best, -1])
    brier = float(1 - probabilities[best] / probabilities.sum()) ** 2
    return Errors(
        float(distances_m[best].mean()), fde_m, fde_m > MISS_THRESHOLD_M, fde_m + brier, best
    )


def lane_coverages(
    graph: Graph, modes: Sequence[Mode], truth_xy: Floats
) -> tuple[float, float, float]:
    """The share of true positions on the lanes of any mode, the best mode and the top mode."""
    routes = dict.fromkeys(mode.node_ids for mode in modes)
    covered = np.array([graph.covers(truth_xy, lane_ids) for lane_ids in routes])
    return covered.any(axis=0).mean(), covered.mean(axis=1).max(), covered[0].mean()


def off_road(graph: Graph, paths_xy: Floats, truth_xy: Floats) -> Floats:
    """1 for each of the (k, steps, 2) paths that leaves the lanes; NaN if the truth does too."""
    if not graph.covers(truth_xy).all():
        return np.full(len(paths_xy), math.nan)
    covered = graph.covers(paths_xy.reshape(-1, 2)).reshape(len(paths_xy), -1)
    return np.where(covered.all(axis=1), 0.0, 1.0)


def constant_velocity(prediction: Prediction) -> Floats:
    """(steps, 2) from the last velocity: the tracker's, or else the predictor's estimate."""
    track = prediction.track
    times_s = np.arange(1, len(prediction.modes[0].xy) + 1) * prediction.time_step_s
    return np.array([track.x, track.y]) + np.outer(times_s, [track.vx or 0.0, track.vy or 0.0])


def score(prediction: Prediction, truth_xy: Floats, graph: Graph | None) -> tuple[Scores, int]:
    """The window's scores, and the rank of the mode that ends nearest to the truth."""
    modes = prediction.modes
    paths_xy = np.array([*(mode.xy for mode in modes[:TOP_K]), constant_velocity(prediction)])
    probabilities = np.array([mode.probability for mode in modes[:TOP_K]])
    top = displacement_errors(paths_xy[:1], np.ones(1), truth_xy)
    six = displacement_errors(paths_xy[:-1], probabilities, truth_xy)
    baseline = displacement_errors(paths_xy[-1:], np.ones(1), truth_xy)

    coverages = lane_coverages(graph, modes, truth_xy) if graph else (math.nan,) * 3
    left = off_road(graph, paths_xy, truth_xy) if graph else np.full(2, math.nan)
    start_xy, step_s = np.array([prediction.track.x, prediction.track.y]), prediction.time_step_s
    work = prediction.statistics
    solver = (*work[2:6], len(modes), work.ground_s * 1e3, work.solve_s * 1e3)
    values = (
        *top[:3],
        *six[:4],
        *coverages,
        left[0],
        left[:-1].mean(),
        bool(modes[0].fallback),
        *baseline[:3],
        left[-1],
        *(solver if work.rules else [math.nan] * len(solver)),
        *find_hazards(paths_xy[:-1], truth_xy, start_xy, step_s),
        *find_hazards(paths_xy[-1:], truth_xy, start_xy, step_s),
    )
    return Scores(*map(float, values)), six.best

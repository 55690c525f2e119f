"""Give every track a prediction: its modes, or else a fallback that says why."""

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, wrap_angle
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.labels import FALLBACK
from reasonable_motion_ros.core.prediction import (
    Events,
    Mode,
    ModeTable,
    Motion,
    Prediction,
    Summaries,
)
from reasonable_motion_ros.core.stable_model import SolverStatistics
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.routes.batch import Routes
from reasonable_motion_ros.routes.router import RouteSet

NO_MODEL = "no stable model"
OVERLOAD = "overload: no time was left in this tick"


def with_fallbacks(
    situation: Situation,
    rows: list[int],
    routes: Routes,
    modes: dict[int, list[Mode]],
    config: Config,
) -> dict[int, Prediction]:
    """A track that is not in `routes` had no turn."""
    if rest := [row for row in rows if row not in modes]:
        reasons = [_reason(situation, row, routes.get(row)) for row in rest]
        fallbacks = _constant_velocity(situation, np.array(rest), reasons, config.times_s)
        modes = modes | {row: [mode] for row, mode in zip(rest, fallbacks, strict=True)}
    stamp, step_s = situation.scene.stamp, config.time_step_s
    return {
        row: Prediction(track, stamp, step_s, modes[row], _total(routes.get(row, [])))
        for row, track in zip(rows, situation.filled_in(rows), strict=True)
    }


def _reason(situation: Situation, row: int, sets: list[RouteSet] | None) -> str:
    if sets is None:
        return OVERLOAD
    return situation.reasons[row] or next((own.failure for own in sets if own.failure), NO_MODEL)


def _total(sets: list[RouteSet]) -> SolverStatistics:
    if len(sets) == 1:
        return sets[0].statistics
    return SolverStatistics(*map(sum, zip(*(found.statistics for found in sets), strict=True)))


def _constant_velocity(
    situation: Situation, rows: Ints, reasons: list[str], times_s: Floats
) -> list[Mode]:
    """One fallback mode for each of these tracks."""
    states = situation.states
    speed_mps = states.speed_mps[rows]
    velocity = np.where(speed_mps > 0, states.velocity[rows], 0)
    xy = (states.position[rows, None] + velocity[:, None] * times_s).view(float)
    steady = (
        np.repeat(value[:, None], len(times_s), axis=1)
        for value in (states.z[rows], wrap_angle(states.heading_rad[rows]), speed_mps)
    )
    motion = Motion(xy.reshape(len(rows), len(times_s), 2), *steady)
    labels, why = np.array([[FALLBACK] * len(rows), reasons], dtype=object)
    none = np.zeros(len(rows), dtype=int)
    summaries = Summaries(labels, why, np.zeros((len(rows), 2), dtype=int), none, none, none)
    table = ModeTable(motion, summaries, Events(why[:0], why[:0], none[:0], np.empty(0)), none[:0])
    return [Mode(1.0, table, row) for row in range(len(rows))]

"""Give every track a prediction: its modes, or else a fallback that says why."""

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats, Ints, join, wrap_angle
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.labels import FALLBACK
from reasonable_motion_ros.core.prediction import Mode, Motion, Prediction, unreasoned_table
from reasonable_motion_ros.core.stable_model import SolverStatistics
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.routes.batch import Routes
from reasonable_motion_ros.routes.router import RouteSet
from reasonable_motion_ros.surroundings.scene_gates import SHORT_OF_BARRIER_M

NO_MODEL = "no stable model"
OVERLOAD = "overload: no time was left in this tick"


def with_fallbacks(
    situation: Situation,
    rows: list[int],
    routes: Routes,
    modes: dict[int, list[Mode]],
    failures: dict[int, str],
    config: Config,
) -> dict[int, Prediction]:
    """A track that is not in `routes` had no turn."""
    if rest := [row for row in rows if row not in modes or row in failures]:
        reasons = [failures.get(row) or _reason(situation, row, routes.get(row)) for row in rest]
        fallbacks = _carrying_on(situation, np.array(rest), reasons, config.times_s)
        modes = modes | {row: [mode] for row, mode in zip(rest, fallbacks, strict=True)}
    stamp, step_s = situation.scene.stamp, config.time_step_s
    return {
        row: Prediction(track, stamp, step_s, modes[row], _total(routes.get(row, [])))
        for row, track in zip(rows, situation.filled_in(rows), strict=True)
    }


def _reason(situation: Situation, row: int, sets: list[RouteSet] | None) -> str:
    if sets is None:
        return OVERLOAD
    of_the_rules = next((own.failure for own in sets if own.failure), NO_MODEL)
    was_asked = any(own.found for own in sets)
    return of_the_rules if was_asked else situation.reasons[row] or of_the_rules


def _total(sets: list[RouteSet]) -> SolverStatistics:
    if len(sets) == 1:
        return sets[0].statistics
    return SolverStatistics(*map(sum, zip(*(found.statistics for found in sets), strict=True)))


def _carrying_on(
    situation: Situation, rows: Ints, reasons: list[str], times_s: Floats
) -> list[Mode]:
    """One fallback mode for each of these tracks, at its present speed."""
    states = situation.states
    speed_mps = states.speed_mps[rows]
    velocity = np.where(speed_mps > 0, states.velocity[rows], 0)
    xy = states.position[rows, None] + velocity[:, None] * times_s
    z, yaw_rad, speeds_mps = (
        value[:, None].repeat(len(times_s), axis=1)
        for value in (states.z[rows], states.heading_rad[rows], speed_mps)
    )
    _follow_bends(situation, rows, times_s, xy, yaw_rad)
    _stop_at_barriers(situation, rows, times_s, xy, speeds_mps)
    points = xy.view(float).reshape(len(rows), len(times_s), 2)
    motion = Motion(points, z, wrap_angle(yaw_rad), speeds_mps)
    table = unreasoned_table(motion, FALLBACK, reasons)
    return [Mode(1.0, table, row) for row in range(len(rows))]


def _follow_bends(
    situation: Situation, rows: Ints, times_s: Floats, xy: Complexes, yaw_rad: Floats
) -> None:
    """Turn the (rows, times) poses of those that go along a road as it does, in place."""
    guides, states = situation.guides(rows), situation.states
    if guides is None or situation.bends is None:
        return
    place, track = join(guides.track, rows)[1], guides.track
    step_s = times_s[0]
    middle_m = states.speed_mps[track, None] * (times_s - step_s / 2)
    turned_rad = situation.bends.turned_rad(guides, middle_m)
    steps = (states.velocity[track, None] * step_s) * np.exp(1j * turned_rad)
    xy[place] = states.position[track, None] + steps.cumsum(axis=1)
    yaw_rad[place] += turned_rad


def _stop_at_barriers(
    situation: Situation, rows: Ints, times_s: Floats, xy: Complexes, speeds_mps: Floats
) -> None:
    """End the walks among these straight trajectories short of any barrier, in place."""
    graph, states = situation.graph, situation.states
    if not (graph and graph.barriers):
        return
    place = (np.array([situation.domains[row].roams for row in rows]) * speeds_mps[:, 0]).nonzero()[
        0
    ]
    track = rows[place]
    position, speed_mps = states.position[track], states.speed_mps[track]
    lines = np.array([position, xy[place, -1]]).T
    free_m = graph.barriers.first_crossing_m(lines, situation.scene.states.z[track])
    until_s = (np.maximum(free_m - SHORT_OF_BARRIER_M, 0.0) / speed_mps)[:, None]
    xy[place] = position[:, None] + states.velocity[track, None] * np.minimum(times_s, until_s)
    speeds_mps[place] *= times_s < until_s

"""Give every track a prediction: its modes, or else a fallback that says why."""

from dataclasses import fields
from math import cos, inf, sin
from operator import attrgetter
from typing import Any, Final

from librt.vecs import vec

from reasonable_motion_ros.core.inputs import Track
from reasonable_motion_ros.core.labels import FALLBACK
from reasonable_motion_ros.core.mode import Mode, Story
from reasonable_motion_ros.core.numeric import wrap, zeros
from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.core.stable_model import SolverStatistics
from reasonable_motion_ros.core.trajectory import Trajectory
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.ranking.trace import TrackTrace
from reasonable_motion_ros.routes.router import RouteSet
from reasonable_motion_ros.surroundings.scene_gates import SHORT_OF_BARRIER_M

NO_MODEL: Final = "no stable model"
OVERLOAD: Final = "overload: no time was left in this tick"
_OTHER_FIELDS: Final = attrgetter(*[field.name for field in fields(Track)[8:]])  # from `length` on


def prediction_of(
    situation: Situation,
    agent: Agent,
    trace: TrackTrace | None,
    modes: list[Mode],
    steps: int,
    step_s: float,
) -> Prediction:
    """A track with no trace had no turn."""
    if not modes:
        moved = _carrying_on(situation, agent, steps, step_s)
        modes = [Mode(1.0, Story(moved, FALLBACK, _reason(trace) if trace else OVERLOAD))]
    statistics = _total(trace.sets if trace else [])
    return Prediction(filled_in(agent), situation.scene.stamp, step_s, modes, statistics)


def filled_in(agent: Agent) -> Track:
    """With what the tracker left out."""
    t: Any = agent.track
    if t.heading is None or t.vx is None or t.vy is None or t.z is None:
        motion = agent.heading_rad, agent.state.velocity.real, agent.state.velocity.imag, agent.z
        return Track(*(t.id, t.kind, t.x, t.y), *motion, *_OTHER_FIELDS(t))
    return t


def _reason(trace: TrackTrace) -> str:
    of_the_rules = next((own.failure for own in trace.sets if own.failure), NO_MODEL)
    was_asked = any(own.found is not None for own in trace.sets)
    return trace.failure or (of_the_rules if was_asked else trace.agent.reason or of_the_rules)


def _total(sets: list[RouteSet]) -> SolverStatistics:
    if len(sets) == 1:
        return sets[0].statistics
    ground_s, solve_s, rules, choices, conflicts, models = 0.0, 0.0, 0, 0, 0, 0
    for own in [found.statistics for found in sets]:
        ground_s, solve_s, rules = ground_s + own.ground_s, solve_s + own.solve_s, rules + own.rules
        choices, conflicts, models = (
            choices + own.choices,
            conflicts + own.conflicts,
            models + own.models,
        )
    return SolverStatistics(ground_s, solve_s, rules, choices, conflicts, models)


def _carrying_on(situation: Situation, agent: Agent, steps: int, step_s: float) -> Trajectory:
    """At its present speed. It turns with a road that it goes along, and crosses no barrier."""
    moved, speed_mps, velocity = Trajectory(steps), agent.speed_mps, agent.state.velocity
    vx, vy = (velocity.real, velocity.imag) if speed_mps else (0.0, 0.0)
    turned_rad, until_s = zeros(steps), inf
    if guide := situation.guide(agent):
        turned_rad = guide.turned_rad(
            vec[float]([speed_mps * (step + 0.5) * step_s for step in range(steps)])
        )
    if situation.graph and agent.traits.roams and speed_mps:
        line_x, line_y = (
            vec[float]([agent.x, agent.x + vx * steps * step_s]),
            vec[float]([agent.y, agent.y + vy * steps * step_s]),
        )
        free_m = situation.graph.barriers.crossing_m(line_x, line_y, vec[float]([agent.state.z]))
        until_s = max(free_m - SHORT_OF_BARRIER_M, 0.0) / speed_mps
    x, y = agent.x, agent.y
    for step in range(moved.steps):
        left_s, turn_rad = until_s - float(step) * step_s, turned_rad[step]
        moving_s = min(max(left_s, 0.0), step_s)
        x += (vx * cos(turn_rad) - vy * sin(turn_rad)) * moving_s
        y += (vx * sin(turn_rad) + vy * cos(turn_rad)) * moving_s
        moved.x[step], moved.y[step], moved.z[step] = x, y, agent.z
        moved.yaw_rad[step] = wrap(agent.heading_rad + turn_rad)
        moved.speed_mps[step] = speed_mps if left_s > step_s else 0.0
    return moved

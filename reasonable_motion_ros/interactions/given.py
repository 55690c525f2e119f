"""A trajectory that is given for a track, as its only mode."""

from math import cos, pi
from typing import Any

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.mode import Mode, Story
from reasonable_motion_ros.core.numeric import angle, norm, vector, wrap
from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.core.trajectory import Trajectory
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.maps.graph import Graph

LABEL, REASON = "GIVEN", "its trajectory is given"
MOVES_M = 0.02  # over a shorter step, the direction is noise


def given_prediction(agent: Agent, own: Prediction, xy: Floats, graph: Graph | None) -> Prediction:
    """In place of a track's own. `xy` is (steps, 2)."""
    guide, moved = _guide(own.modes, xy, graph), Trajectory(len(xy))
    xs, ys = vector(xy[:, 0]), vector(xy[:, 1])
    x, y, yaw_rad, turned_rad = agent.x, agent.y, agent.heading_rad, -1.0
    for step in range(moved.steps):
        dx, dy, x, y = xs[step] - x, ys[step] - y, xs[step], ys[step]
        # A track that stands keeps its heading, and one that sets off backwards is reversing.
        if norm(dx, dy) > MOVES_M:
            if turned_rad < 0:
                turned_rad = pi if cos(angle(dx, dy) - yaw_rad) < 0 else 0.0
            yaw_rad = angle(dx, dy) + turned_rad
        moved.x[step], moved.y[step], moved.z[step] = x, y, guide.story.trajectory.z[step]
        moved.yaw_rad[step], moved.speed_mps[step] = wrap(yaw_rad), norm(dx, dy) / own.time_step_s
    mode = Mode(1.0, Story(moved, LABEL, REASON), way=0)
    mode.origin = guide
    return Prediction(own.track, own.stamp, own.time_step_s, [mode])


def _guide(modes: list[Mode], xy: Floats, graph: Graph | None) -> Mode:
    """The mode whose route has most of the trajectory. The norms read its lines and turns."""
    by_route: dict[Any, Mode] = {mode.trace.route: mode for mode in reversed(modes) if mode.trace}
    if graph is None or not by_route:
        return modes[0]
    covers = graph.covers
    return max(
        by_route.values(),
        key=lambda mode: (int(covers(xy, mode.trace.route.lane_ids).sum()), mode.probability),
    )

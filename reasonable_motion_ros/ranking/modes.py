"""Make a `Mode` of a trajectory on a route, with a label that is true of it."""

from math import pi

from reasonable_motion_ros.core.labels import FALLBACK, label_of
from reasonable_motion_ros.core.mode import Event, Story
from reasonable_motion_ros.core.numeric import norm, wrap
from reasonable_motion_ros.core.trajectory import Trajectory
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.motion.rear_axle import LONG_M, RearAxle
from reasonable_motion_ros.ranking.provenance import Trace
from reasonable_motion_ros.routes.placement import Placement

__all__ = ["Trace", "story_of"]  # pickles find the first here


def story_of(
    at: Placement, moved: Trajectory, events: list[Event], trace: Trace, trails: bool
) -> Story:
    """This turns the trajectory's courses into the body's yaws, which may trail a rear axle."""
    agent, layout = at.agent, at.layout
    if trails and agent.length_m > LONG_M and not agent.state.reversing:
        _trail_rear_axle(agent, moved)
    above_m, turned_rad = agent.z - at.z, pi if agent.state.reversing else 0.0
    for step in range(moved.steps):
        moved.z[step] += above_m  # it keeps its own height above the lane, as Autoware does
        moved.yaw_rad[step] = wrap(moved.yaw_rad[step] + turned_rad)
    story = (
        Story(moved, FALLBACK, agent.reason) if at.is_fallback else Story(moved, label_of(events))
    )
    story.events, story.node_ids = tuple(events), layout.lanes_until(moved.station_m[-1])
    story.costs, story.model_count, story.trace = layout.costs, layout.models, trace
    return story


def _trail_rear_axle(agent: Agent, moved: Trajectory) -> None:
    axle, x, y = RearAxle(agent.length_m, agent.course_rad, agent.heading_rad), agent.x, agent.y
    for step in range(moved.steps):
        step_m, x, y = norm(moved.x[step] - x, moved.y[step] - y), moved.x[step], moved.y[step]
        moved.yaw_rad[step] = axle.yaw_after(step_m, moved.yaw_rad[step])

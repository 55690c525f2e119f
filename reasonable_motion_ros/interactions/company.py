"""The tracks that have to be predicted along with some, so that their modes do not depend on it."""

from typing import Final

from reasonable_motion_ros.core.numeric import norm
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.domains.situation import Situation

SLACK_M: Final = 5.0


def with_company(situation: Situation, rows: list[int]) -> list[int]:
    """These rows, and all that could get in their way or in the way of those, in order."""
    if len(rows) in (0, len(situation.agents)):
        return rows
    asked = set(rows)
    # A plan may go further than any mode.
    found = [own for own in situation.agents if own.row in asked or own.is_ego]
    rest = [own for own in situation.agents if not (own.row in asked or own.is_ego)]
    for agent in found:
        far: list[Agent] = []
        within_m = _reach_m(agent) + SLACK_M
        for other in rest:
            is_near = norm(other.x - agent.x, other.y - agent.y) < within_m + _reach_m(other)
            (found if is_near else far).append(other)
        rest = far
    return sorted([agent.row for agent in found])


def _reach_m(agent: Agent) -> float:
    horizon_s = agent.traits.horizon_s
    return (
        agent.speed_mps + agent.traits.acceleration_mps2 * horizon_s / 2
    ) * horizon_s + agent.length_m

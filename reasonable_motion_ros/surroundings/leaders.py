"""Who is ahead of a track in the lanes of a route."""

from math import exp, inf
from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.surroundings.traffic import CRAWL_MPS, Traffic

PARKED_ASIDE_M: Final = 1.2
# Weights in the mean speed of those ahead.
QUEUE_FADING_M: Final = 25.0
QUEUE_PRIOR: Final = 0.2


@final
@mypyc_attr(acyclic=True)
class Leader:
    def __init__(self, agent: Agent, ahead_m: float) -> None:
        self.agent: Final = agent
        self.ahead_m: Final = ahead_m  # from centre to centre


def find_leaders(at: Placement, traffic: Traffic) -> list[Leader]:
    """Nearest first."""
    leaders: list[Leader] = []
    for step, node in enumerate(at.layout.nodes):
        for other in traffic.on_node.get(node) or ():
            ahead_m = at.layout.node_stations_m[step] + other.station_m - at.station_m
            # One that stands at the side of a wide lane is parked there, and traffic goes round it.
            aside_m = min(abs(other.lateral_m), abs(other.lateral_m - at.lane_lateral_m))
            is_parked = aside_m > PARKED_ASIDE_M and other.agent.speed_mps < CRAWL_MPS
            if ahead_m > 0 and other.agent is not at.agent and not is_parked:
                _insert(leaders, Leader(other.agent, ahead_m))
    return leaders


def _insert(leaders: list[Leader], new: Leader) -> None:
    """In order. One that is on two of the route's nodes counts once."""
    place = len(leaders)
    while place and leaders[place - 1].ahead_m > new.ahead_m:
        place -= 1
    if not any(own.agent is new.agent for own in leaders[max(place - 1, 0) : place + 1]):
        leaders.insert(place, new)


def gap_m(at: Placement, leaders: list[Leader]) -> float:
    """To the first, from bumper to bumper; inf with none."""
    if not leaders:
        return inf
    return max(leaders[0].ahead_m - (leaders[0].agent.length_m + at.agent.length_m) / 2, 0.0)


def queue_faster_mps(at: Placement, leaders: list[Leader]) -> float:
    """The speed of all those ahead, the near ones most, less the track's."""
    faster_mps, weights = 0.0, QUEUE_PRIOR
    for leader in leaders:
        weight = exp(-leader.ahead_m / QUEUE_FADING_M)
        faster_mps += weight * (leader.agent.speed_mps - at.speed_mps)
        weights += weight
    return faster_mps / weights

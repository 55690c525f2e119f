"""What the `default` profile asks the rules for a track."""

from typing import Final

from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.reaches import Reaches

SOON_S: Final = 0.25


def queries_of(agent: Agent, reaches: Reaches | None) -> list[Query]:
    """One query for each start node, whatever the place on it, so that queries repeat.

    The last is for open ground, if the track may follow no lane or its domain roams.
    """
    queries = []
    if reaches:
        steps = reaches.steps(agent.speed_mps)
        nodes = [start.lane.node for start in agent.route_starts if start.belief]
        queries = [reaches.query(agent.kind, node, steps) for node in nodes]
    if agent.lane_share < 1 or agent.traits.roams:
        queries.append(Query(agent.kind, (), 0, 0))
    return queries


def coming_queries(graph: Graph, agent: Agent, reaches: Reaches) -> list[Query]:
    """Those that a track is about to ask, since it reaches another node or speed."""
    steps = reaches.steps(max(agent.speed_mps + SOON_S * agent.state.acceleration_now_mps2, 0.0))
    queries = []
    for start in agent.route_starts:
        lane = start.lane
        moves_on = lane.station_m + SOON_S * agent.speed_mps > lane.segment.length_m
        nodes = graph.successors[lane.node] if moves_on else (lane.node,)
        queries += [reaches.query(agent.kind, node, steps) for node in nodes]
    return queries

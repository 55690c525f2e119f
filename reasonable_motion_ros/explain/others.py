"""The other tracks that a tick has recorded along a route, and their names."""

from typing import NamedTuple

from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.surroundings.gates import Gate
from reasonable_motion_ros.surroundings.traffic import WAITING, WALKING

LONG_ID, SHORT_ID = 16, 8  # the start of a UUID is enough, for `--track` too


class Coming(NamedTuple):
    agent: Agent
    time_s: float  # at its present speed
    walks: bool
    ahead_m: float  # of the conflict, from the centre of the track that asks


def short_id(track_id: str) -> str:
    return track_id[:SHORT_ID] if len(track_id) >= 2 * LONG_ID else track_id


def named(agent: Agent) -> str:
    """Such as "car 12"."""
    return f"{'object' if agent.kind == 'unknown' else agent.kind} {short_id(str(agent.track.id))}"


def coming_at(ahead: Ahead, gate: Gate) -> list[Coming]:
    """Those who are why a gate has the fact `vehicles` or `walkers`, soonest first.

    The leader comes last, though it may have been counted too.
    """
    found = [
        Coming(own.agent, max(own.time_s, 0.0), own.bin == WALKING, conflict.distance_m)
        for conflict in ahead.crossing.busy
        if gate.guards(conflict.distance_m)
        for own in conflict.arrivals
        if own.agent is not ahead.at.agent
        and (gate.walkers if own.bin == WALKING else gate.vehicles and own.bin < WAITING)
    ]
    return sorted(found, key=lambda own: (own.agent is ahead.leader, own.time_s, own.agent.row))

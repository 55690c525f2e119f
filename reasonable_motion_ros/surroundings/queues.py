"""Which of the vehicles in a track's way are only waiting, and which are about to make room."""

from math import inf
from typing import Final

from reasonable_motion_ros.core.numeric import square
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.reasoning.gate_kinds import DEAD_END, GREEN, SIGNAL, WAITED_AT
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.surroundings.bodies import GOES_ALONG, Body
from reasonable_motion_ros.surroundings.gates import green_s
from reasonable_motion_ros.surroundings.traffic import CRAWL_MPS

QUEUE_M: Final = 50.0  # from a gate, within which a vehicle may be waiting for it
HEAD_OF_QUEUE_M: Final = 12.0
OVER_THE_LINE_M: Final = 5.0
NEXT_IN_QUEUE_M: Final = 16.0  # between the centres of one vehicle and the one that it waits for
# Faster than this, a track is not moving up in a queue but running into it.
CLOSING_MPS: Final = 5.0
STEADY_MPS2: Final = 0.2
PATIENCE_S: Final = 10.0  # one that has been free to go for longer is not about to
ARRIVED_M: Final = 1.0  # a track that has come this far was seen to drive
# Whoever closes in faster than this makes up for must stop all the same.
PULLING_AWAY_MPS2: Final = 2.5


def leader_stays(ahead: Ahead) -> bool:
    """Whether the leader cruises or is run into, and is not at the head of a queue."""
    leader = ahead.leader
    if leader is None:
        return False
    is_steady = abs(leader.state.acceleration_long_mps2) < STEADY_MPS2
    is_cruising = is_steady and leader.speed_mps > 2 * CRAWL_MPS
    is_run_into = leader.speed_mps > 0 and ahead.at.speed_mps - leader.speed_mps > CLOSING_MPS
    return (is_cruising or is_run_into) and not any(
        gate.kind != DEAD_END and -OVER_THE_LINE_M < gate.line_m - ahead.gap_m < HEAD_OF_QUEUE_M
        for gate in ahead.gates
    )


def find_queues(situation: Situation, ahead: Ahead, bodies: list[Body]) -> None:
    """Fill in `waits` and `moves_up`. The bodies stand, and are in order."""
    is_free, next_m = False, inf
    for body in reversed(bodies):
        if (
            not body.in_line
            or body.alignment <= GOES_ALONG
            or body.agent.kind in ("pedestrian", "unknown")
        ):
            continue
        at_head = is_green = is_held = False
        for gate in ahead.gates:
            to_line_m = gate.line_m - body.from_m
            if to_line_m > -OVER_THE_LINE_M and gate.kind in WAITED_AT:
                is_first = to_line_m < HEAD_OF_QUEUE_M + body.agent.length_m / 2
                if is_first or (to_line_m < QUEUE_M and ahead.at.speed_mps < CLOSING_MPS):
                    body.waits, at_head = True, at_head or is_first
                    is_green |= is_first and gate.light == GREEN
                    is_held |= gate.kind == SIGNAL and gate.is_lit
        # A vehicle close behind another that stands is as free as that one.
        if next_m - body.centre_m >= NEXT_IN_QUEUE_M:
            state = body.agent.state
            has_just_come = state.travelled_m > ARRIVED_M and state.standing_s < PATIENCE_S
            is_free = not is_held and (
                (at_head and has_just_come)
                or (is_green and green_s(situation, ahead.gates) < PATIENCE_S)
                or _has_a_mover_ahead(ahead, body, has_just_come)
            )
        in_time = square(ahead.at.speed_mps) < 2 * PULLING_AWAY_MPS2 * max(body.from_m, 0.1)
        body.moves_up, next_m = is_free and in_time and not is_held, body.centre_m


def _has_a_mover_ahead(ahead: Ahead, body: Body, has_just_come: bool) -> bool:
    """Whether a vehicle is close ahead of it that it has followed, or that is pulling away."""
    return any(
        own.agent is not body.agent
        and own.agent.speed_mps > 0
        and 0 < own.ahead_m - body.centre_m < NEXT_IN_QUEUE_M
        and (has_just_come or own.agent.state.since_slow_m < NEXT_IN_QUEUE_M)
        for own in ahead.leaders
    )

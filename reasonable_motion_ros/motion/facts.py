"""Turn what was measured of a route into the discrete facts that the rules of pace read."""

from math import cos, sin
from typing import Final

from reasonable_motion_ros.core.numeric import norm, square
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.motion.evidence import Evidence
from reasonable_motion_ros.motion.pacing import Pacing
from reasonable_motion_ros.motion.stops import AT_GATE_M, SLOWED_MPS, Stop
from reasonable_motion_ros.reasoning.gate_kinds import BARRIER, DEAD_END, UNKNOWN
from reasonable_motion_ros.reasoning.pace_facts import IDLE_S, ROOMS, Facts
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.surroundings.queues import ARRIVED_M, STEADY_MPS2
from reasonable_motion_ros.surroundings.traffic import Traffic

NEAR_GATE_M: Final = 20.0
FOLLOWING_S: Final = 2.5
FOLLOWING_M: Final = 8.0
# A track that must brake this hard for a leader cannot count on its leaving.
CLOSING_IN_MPS2: Final = 1.5
SLOWED_WITHIN_M: Final = 10.0  # of where it slowed, a track has made its rolling stop
MOVING_MPS: Final = 0.5
# A leader that leaves is so fast, or will be so soon.
LEAVING_MPS: Final = 2.0
LEAVING_S: Final = 1.5
LEFT_WITHIN_M: Final = 15.0  # and it is this near, and was itself creeping so short a way back
# Its middle, from one who waits there, and its radius.
JUNCTION_AHEAD_M: Final = 12.0
JUNCTION_M: Final = 22.0


def stops_that_matter(
    ahead: Ahead, stops: list[Stop], pacing: Pacing, evidence: Evidence
) -> list[Stop]:
    """The first few, up to the last that any pace could get to. The rules see no others."""
    furthest_m = max(pacing.furthest_m, evidence.brisk_m if evidence.carry_odds else 0.0)
    count = 1 if _is_near_gate(ahead) else 0
    for slot, stop in enumerate(stops):
        # Not even the rarest pace goes through an obstacle or a barrier.
        if (
            stop.end_m < max(furthest_m, pacing.most_m if stop.is_in_the_way else 0.0)
            or stop.gate.kind == BARRIER
        ):
            count = slot + 1
    return stops[:count]


def gate_facts(stop: Stop) -> Facts:
    facts, gate = Facts(), stop.gate
    facts.state(gate.kind)
    facts.state(gate.light, gate.light != UNKNOWN)
    facts.state("can_stop", stop.can_stop)
    facts.state("brakes", stop.brakes)
    facts.state("in_time", stop.in_time)
    facts.state("blocked", stop.is_blocked)
    facts.state("passable", stop.is_passable)
    facts.state("abrupt", stop.is_passable and stop.is_abrupt)
    facts.state("queued", gate.queued > 0)
    facts.state("turns_green", gate.change_chance > 0 and not gate.may_be_red)
    facts.state("may_be_red", gate.may_be_red)
    facts.state("vehicles", gate.vehicles)
    facts.state("walkers", gate.walkers)
    return facts


def track_facts(traffic: Traffic, ahead: Ahead, pacing: Pacing, evidence: Evidence) -> Facts:
    facts, agent, speed_mps = Facts(), ahead.at.agent, ahead.at.speed_mps
    facts.state(agent.kind)
    facts.state("has_slowed", agent.state.since_slow_m < SLOWED_WITHIN_M or speed_mps < SLOWED_MPS)
    holds_up = ahead.has_slow_leader or (
        pacing.behind_leader_m < pacing.furthest_m and _stays(ahead)
    )
    is_close = ahead.gap_m < FOLLOWING_M * agent.scale + FOLLOWING_S * speed_mps
    facts.state("leader", holds_up or is_close)
    facts.state("steady_leader", holds_up)
    if evidence.rest:
        facts.state("braking")
        facts.state("rests_in_time", evidence.rest.duration_s <= pacing.limits.clock.horizon_s)
    if passing := ahead.passing:
        facts.state(ROOMS[passing.room])
        facts.state("slow_leader", ahead.has_slow_leader)
        facts.state("solid_line", passing.solid_line)
        facts.state("opposed", passing.opposed)
        facts.state("swings_out", passing.swings_out)
    if speed_mps == 0:
        _add_standing(facts, ahead, evidence.idle_s)
        if _is_near_gate(ahead):
            facts.state("near_gate")
            facts.state("at_gate", ahead.gates[0].line_m < AT_GATE_M * agent.scale)
            _add_junction(facts, agent, traffic)
    return facts


def _is_near_gate(ahead: Ahead) -> bool:
    if not ahead.gates or ahead.gates[0].kind == DEAD_END:
        return False
    return ahead.gates[0].distance_m < NEAR_GATE_M * ahead.at.agent.scale


def _stays(ahead: Ahead) -> bool:
    """Whether the leader is unlikely to make room: also if it is too near to do so in time."""
    closing_mps = max(ahead.at.speed_mps - ahead.leader_mps, 0.0)
    is_near = square(closing_mps) > 2 * CLOSING_IN_MPS2 * ahead.gap_m
    return ahead.leader_stays or (
        is_near and ahead.leader_mps2 < STEADY_MPS2 and ahead.leader_mps > 0
    )


def _add_standing(facts: Facts, ahead: Ahead, idle_s: float) -> None:
    agent, leader = ahead.at.agent, ahead.leader
    facts.state("standing")
    facts.state("in_junction", ahead.at.layout.in_junction)
    facts.state("arrived", agent.state.travelled_m > ARRIVED_M * agent.scale)
    if level := len([least_s for least_s in IDLE_S if least_s <= idle_s]):
        facts.state(f"idle({level})")
    if leader and max(ahead.gap_m, leader.state.since_slow_m) < LEFT_WITHIN_M:
        facts.state("leader_leaves", leader.speed_mps + LEAVING_S * ahead.leader_mps2 > LEAVING_MPS)


def _add_junction(facts: Facts, agent: Agent, traffic: Traffic) -> None:
    """For a track that stands at a gate: who has just gone by ahead of it, and who has yet to."""
    along_x, along_y = cos(agent.course_rad), sin(agent.course_rad)
    for other in traffic.everyone.near(agent, JUNCTION_AHEAD_M + JUNCTION_M):
        # From the middle of the junction.
        x, y = (
            other.x - agent.x - JUNCTION_AHEAD_M * along_x,
            other.y - agent.y - JUNCTION_AHEAD_M * along_y,
        )
        is_there = norm(x, y) < JUNCTION_M and x * along_x + y * along_y > -JUNCTION_AHEAD_M / 2
        if is_there and (other.speed_mps > 0 or other.state.travelled_m > ARRIVED_M):
            vx, vy = other.state.velocity.real, other.state.velocity.imag
            leaves = x * vx + y * vy > 0 and other.speed_mps > MOVING_MPS
            facts.state(
                "gap_opens", leaves and abs(vy * along_x - vx * along_y) > other.speed_mps / 2
            )
            facts.state("contested", not leaves)

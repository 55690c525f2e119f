"""The facts of pace that only a mode's trajectory shows: that it stands, and why.

A pace is chosen by its distance, and may turn out to end in a stand, or to lie on a crosswalk. That
is then one more fact of pace, `comes_to(How, Where)`, for those few modes.
"""

from math import inf
from typing import Final

from reasonable_motion_ros.core.trajectory import REST_MPS, Trajectory
from reasonable_motion_ros.motion.stops import QUEUE_SLOT_M, SLOWED_MPS
from reasonable_motion_ros.ranking.trace import Outcome
from reasonable_motion_ros.reasoning.pace import Pace

CRAWL_MPS: Final = 0.5  # a car that has slowed to this is about to stand
# A stand this near to a gate is for it.
SHORT_OF_GATE_M: Final = 6.0
OVER_GATE_M: Final = 2.0
BEHIND_LEADER_M: Final = 12.0
SLOW_LEADER_MPS: Final = 2.0


def rushes(moved: Trajectory, past_sign_m: float) -> bool:
    """Whether it is never slow before the station of a stop sign, if it has one."""
    if past_sign_m == inf:
        return False
    for step in range(moved.steps):
        if moved.speed_mps[step] <= SLOWED_MPS and moved.station_m[step] <= past_sign_m:
            return False
    return True


def slowings(
    outcome: Outcome, pace: Pace, moved: Trajectory, midway_m: dict[str, float]
) -> list[str]:
    """The atoms of a mode that moves, and comes to a `pause`, a `stand` or a `crawl`.

    This notes where it pauses. One that ends as good as standing gets a last speed of 0.
    """
    at, speeds_mps, end_m = outcome.route.at, moved.speed_mps, moved.station_m[-1]
    crawl_mps, has_moved, still_m, atoms = CRAWL_MPS * at.agent.scale, False, inf, []
    if end_m <= at.station_m:
        return []
    for step in range(moved.steps):
        has_moved |= speeds_mps[step] > crawl_mps
        if speeds_mps[step] < REST_MPS:
            still_m = min(still_m, moved.station_m[step]) if has_moved else inf
        elif still_m < inf:
            midway_m["pause"] = still_m
            atoms.append(f"comes_to(pause,{_cause(outcome, still_m)})")
            break
    slows_to_a_crawl = moved.end_mps < min(crawl_mps, speeds_mps[-min(2, moved.steps)])
    if moved.end_mps < REST_MPS:
        speeds_mps[-1] = 0.0
        if not pace.says_it_stands:
            atoms.append(f"comes_to(stand,{_cause(outcome, end_m)})")
    elif has_moved and slows_to_a_crawl and not (pace.says_it_stands or pace.says_it_brakes):
        atoms.append(f"comes_to(crawl,{_cause(outcome, end_m)})")
    return atoms


def _cause(outcome: Outcome, station_m: float) -> str:
    """The number of the gate that a stand at this station is for, `leader` or `in_lane`."""
    ahead, agent = outcome.route.ahead, outcome.route.at.agent
    gone_m = station_m - ahead.at.station_m
    for slot, stop in enumerate(outcome.paced.seen):
        short_m = (stop.gate.line_m - gone_m) / agent.scale
        if -OVER_GATE_M < short_m < SHORT_OF_GATE_M + QUEUE_SLOT_M * stop.gate.queued:
            return str(slot + 1)
    # Where the leader ends up, if it goes on braking as it does.
    speed_mps, braking_mps2 = ahead.leader_mps, max(-ahead.leader_mps2, 1e-6)
    moving_s = min(speed_mps / braking_mps2, agent.traits.horizon_s)
    end_mps = speed_mps - braking_mps2 * moving_s
    gap_m = ahead.gap_m + (speed_mps + end_mps) / 2 * moving_s - gone_m
    is_behind = end_mps < SLOW_LEADER_MPS * agent.scale and gap_m < BEHIND_LEADER_M * agent.scale
    return "leader" if is_behind else "in_lane"

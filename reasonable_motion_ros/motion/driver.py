"""A plain driver: how far it gets in SPAN_S, if each thing in turn were all that held it back.

It heads for a desired speed, slows for bends and lines, and repeats what its leaders do a little
later, as in Newell's model of car following. All is in closed form, so nothing is stepped through
time. The fitted network corrects the least of these distances, and so has physics to fall back on
where it has seen nothing. The constants were fitted to recorded traffic, and rounded; the network
depends on them, so to change one is to fit again.
"""

from math import exp, inf, sqrt
from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.numeric import Vec, clip, square, zeros
from reasonable_motion_ros.motion.conditions import LEADERS, Conditions
from reasonable_motion_ros.motion.desired_speed import desired_speed_mps

SPAN_S: Final = 6.0
# From rest, and the speed by which two thirds of that is gone.
BRISK_MPS2: Final = 1.7
FADED_MPS: Final = 12.0
# With which it slows to its desired speed, and at most.
EASING_MPS2: Final = 0.3
HARD_MPS2: Final = 4.0
# In which it would reach that speed, and how much of the urge is left.
ADAPTING_S: Final = 5.5
URGED: Final = 0.7
# The present acceleration.
LASTS_S: Final = 0.8
LASTS_PER_MPS: Final = 0.09
BEND_HASTE: Final = 1.25  # of the speed at which a bend is taken at ease
HALF_TRUSTED: Final = 0.5  # the passages from which the flow counts as much as the bends
# For a sign.
SLOWING_MPS2: Final = 0.8
CRAWL_MPS: Final = 0.8
LOOKING_S: Final = 0.8
HAS_SLOWED_M: Final = 8.0
AT_SIGN_M: Final = 3.0
BEFORE_LINE_M: Final = 1.5
CAR_M: Final = 4.5
# From one vehicle of a queue to the next.
WAVE_S: Final = 1.2
JAM_GAP_M: Final = 2.7
FIRST_WAVE: Final = 0.7  # of that, from a green light to the first
SAME_QUEUE_M: Final = 10.0
# Of its free distance, that a vehicle covers which stands with nobody to wait for.
IDLE: Final = 0.2


@final
@mypyc_attr(acyclic=True)
class PlainDriver:
    """The distances are at SPAN_S; inf for what is not there."""

    def __init__(self, c: Conditions) -> None:
        speed_mps, desired_mps = c.speed_mps, desired_speed_mps(c)
        self.desired_mps: Final = desired_mps
        self.free_m: Final = _free_m(speed_mps, c.acceleration_mps2, desired_mps, SPAN_S)
        caps_mps = zeros(len(c.probe_m))
        for probe in range(len(caps_mps)):
            caps_mps[probe] = min(BEND_HASTE * c.bend_mps[probe], max(desired_mps, speed_mps))
        self.bends_m: Final = _under_m(speed_mps, c.probe_m, caps_mps)
        for probe in range(len(caps_mps)):
            caps_mps[probe] += trust_in_flow(c, probe) * (c.flow_mps[probe] - caps_mps[probe])
        # As others have lately driven.
        self.flow_m: Final = _under_m(speed_mps, c.probe_m, caps_mps)
        self.sign_m: Final = _at_a_sign_m(c, desired_mps)
        self.signal_m: Final = _at_a_signal_m(c, desired_mps)
        self.leaders_m: Final = zeros(LEADERS)
        least_m = min(min(self.free_m, self.bends_m), min(self.sign_m, self.signal_m))
        for place in range(len(self.leaders_m)):
            self.leaders_m[place] = _behind_leader_m(c, place, desired_mps)
            least_m = min(least_m, self.leaders_m[place])
        braked_m = speed_mps / 2 * min(speed_mps / HARD_MPS2, SPAN_S)
        self.expected_m: Final = max(least_m, braked_m)


def trust_in_flow(c: Conditions, probe: i64) -> float:
    """From 0 to 1."""
    return c.passages[probe] / (c.passages[probe] + HALF_TRUSTED)


def _free_m(speed_mps: float, now_mps2: float, desired_mps: float, time_s: float) -> float:
    """The present acceleration gives way to the urge towards the desired speed."""
    urge_mps2 = min(
        (desired_mps - speed_mps) / ADAPTING_S, BRISK_MPS2 * exp(-speed_mps / FADED_MPS)
    )
    lasts_s = LASTS_S + LASTS_PER_MPS * speed_mps
    lasting_s2 = lasts_s * (time_s + lasts_s * (exp(-time_s / lasts_s) - 1))
    urged_s2 = URGED * (square(time_s) / 2 - lasting_s2)
    gained_m = now_mps2 * lasting_s2 + max(urge_mps2, -EASING_MPS2) * urged_s2
    return max(speed_mps * time_s + gained_m, speed_mps * min(time_s, 1.0))


def _under_m(speed_mps: float, probe_m: Vec, caps_mps: Vec) -> float:
    """Under a cap on the speed at each probe."""
    at_m, left_s = 0.0, SPAN_S
    for probe in range(len(probe_m)):
        step_m = probe_m[probe] - at_m
        next_mps = min(sqrt(square(speed_mps) + 2 * BRISK_MPS2 * step_m), max(caps_mps[probe], 1.0))
        step_s = 2 * step_m / (speed_mps + next_mps)
        if step_s >= left_s:
            return at_m + step_m * left_s / step_s
        at_m, left_s, speed_mps = probe_m[probe], left_s - step_s, next_mps
    return at_m + left_s * speed_mps


def _at_a_sign_m(c: Conditions, desired_mps: float) -> float:
    if c.sign_m == inf or (c.since_slow_m < HAS_SLOWED_M and c.sign_m < AT_SIGN_M):
        return inf
    reached_m, arrival_s = _to_a_line(c.speed_mps, c.sign_m, desired_mps, CRAWL_MPS)
    return reached_m + _pulled_away_m(CRAWL_MPS, arrival_s + LOOKING_S)


def _at_a_signal_m(c: Conditions, desired_mps: float) -> float:
    """Held at the line, behind those that are before it, until it is green and they have left."""
    if not c.red_s:
        return inf
    queued = 0.0
    for place in range(len(c.gap_m)):
        if c.gap_m[place] + CAR_M * (float(place) + 0.5) < c.signal_m:
            queued += 1
    line_m = max(c.signal_m - BEFORE_LINE_M - queued * (CAR_M + JAM_GAP_M), 0.0)
    free_s = min(c.red_s + WAVE_S * (queued + FIRST_WAVE), 2 * SPAN_S)
    reached_m, arrival_s = _to_a_line(c.speed_mps, line_m, desired_mps, 0.0)
    held_m = reached_m + _pulled_away_m(0.0, max(arrival_s, free_s))
    # One that is still rolling by then keeps some of its speed.
    rolling_mps = clip(2 * line_m / free_s - c.speed_mps, 0.0, c.speed_mps)
    return max(held_m, line_m + _pulled_away_m(rolling_mps, free_s)) if free_s < SPAN_S else held_m


def _to_a_line(
    speed_mps: float, line_m: float, desired_mps: float, end_mps: float
) -> tuple[float, float]:
    """For one that slows to a speed at a line: how far towards it it gets, and when it arrives."""
    line_m = max(line_m, 0.0)
    peak_mps = max(max(speed_mps, min(SLOWING_MPS2 * sqrt(line_m), desired_mps)), 1.0)
    slowing_m = min(square(peak_mps) / (2 * SLOWING_MPS2), line_m)
    slowing_s = 2 * slowing_m / (peak_mps + end_mps) + 1e-9
    gathering_s = square(peak_mps - speed_mps) / (2 * BRISK_MPS2 * peak_mps)
    arrival_s = gathering_s + (line_m - slowing_m) / peak_mps + slowing_s
    to_go_s = max(arrival_s - SPAN_S, 0.0)
    braking_s = min(to_go_s, slowing_s)
    saved_m = (peak_mps - end_mps) * braking_s * (1 - braking_s / slowing_s / 2)
    return max(line_m - peak_mps * to_go_s + saved_m, 0.0), arrival_s


def _pulled_away_m(speed_mps: float, from_s: float) -> float:
    left_s = max(SPAN_S - from_s, 0.0)
    return (speed_mps + BRISK_MPS2 / 2 * left_s) * left_s


def _behind_leader_m(c: Conditions, place: i64, desired_mps: float) -> float:
    """Where a leader would be a wave's delay earlier, less the jam's gaps."""
    gap_m, speed_mps, count = c.gap_m[place], c.leader_mps[place], float(place + 1)
    if gap_m == inf:
        return inf
    time_s = max(SPAN_S - WAVE_S * count, 0.0)
    moved_m = _free_m(speed_mps, c.leader_mps2[place], max(desired_mps, speed_mps), time_s)
    # Within a queue, those further on decide when one leaves. Its head needs a green light.
    is_head = place + 1 == len(c.gap_m) or c.gap_m[place + 1] > gap_m + SAME_QUEUE_M
    has_no_green = c.red_s > 0 or c.signal_m > gap_m + CAR_M * count + SAME_QUEUE_M
    if speed_mps == 0 and is_head and has_no_green:
        moved_m *= IDLE
    # Whoever follows closer than this driver would goes on doing so.
    return max(gap_m - JAM_GAP_M * count, speed_mps * (SPAN_S - time_s)) + moved_m

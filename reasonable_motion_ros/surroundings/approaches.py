"""What a track before a signal does, and the traffic at that signal's line."""

from typing import Final, final

from reasonable_motion_ros.core.numeric import clip, square
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.surroundings.gates import LINE_SPAN_M, Gate
from reasonable_motion_ros.tracks.state import State

# Before and past it, of a vehicle that tells of the light.
AT_LINE_M: Final = 8.0
OVER_LINE_M: Final = 20.0
PASSING_MPS: Final = 3.0
ROLLING_MPS: Final = 1.2
PULLED_AWAY_M: Final = 25.0
BRAKING_CREDIT: Final = 2.0  # braking that has begun gets firmer


@final
class Approach:
    def __init__(self, ahead: Ahead, signal: Gate) -> None:
        state, abreast = ahead.at.agent.state, ahead.abreast
        self.line_m: Final = signal.line_m
        self.speed_mps: Final = state.speed_mps
        self.slowing_mps2: Final = -state.acceleration_mps2
        # Whether it, or a vehicle ahead, stands at the line; and whether one drives over it.
        self.waits = signal.line_m < AT_LINE_M and state.speed_mps == 0
        self.passes = False
        self.queue_mps2 = 0.0  # how briskly those ahead pull away over the line
        for leader in ahead.leaders:
            other = leader.agent.state
            past_m = leader.ahead_m + leader.agent.length_m / 2 - signal.distance_m
            self.waits |= -AT_LINE_M < past_m < 2.0 and other.speed_mps == 0
            drives_on = other.speed_mps > PASSING_MPS and other.acceleration_mps2 > -0.5
            self.passes |= 0 < past_m < OVER_LINE_M and drives_on
            self.queue_mps2 = max(self.queue_mps2, _start_mps2(other, past_m))
        # Those beside it may have an arrow, so they only add to its own start.
        beside = clip(abreast.stream_mps2 / (abreast.stream + 0.5), 0.0, 1.0)
        self.own_mps2: Final = _start_mps2(state, -signal.line_m) * (1.0 + beside)
        crossing = 0.0
        for conflict in ahead.crossing.busy:
            if 0 < conflict.distance_m - signal.distance_m < LINE_SPAN_M:
                crossing += conflict.expected[0]
        self.is_crossed: Final = crossing > 0.5  # by traffic behind the line

    @property
    def unmet_mps2(self) -> float:
        """By how much a stop at the line needs more than its braking shows."""
        return unmet_mps2(self.speed_mps, self.line_m, max(self.slowing_mps2, 0.0))


def unmet_mps2(speed_mps: float, line_m: float, slowing_mps2: float) -> float:
    return square(speed_mps) / (2 * (max(line_m, 0.0) + 1.0)) - BRAKING_CREDIT * slowing_mps2


def _start_mps2(state: State, past_m: float) -> float:
    """The acceleration of one that pulls away from a stand, with its front so far past a line.

    It counts less further back, where it may only be moving up.
    """
    speed_mps, gain_mps2 = state.speed_mps, state.acceleration_mps2
    # One that has only just come into view may have stood before.
    from_rest = (
        state.since_slow_m < PULLED_AWAY_M or square(speed_mps) < 2 * gain_mps2 * PULLED_AWAY_M
    )
    if past_m >= OVER_LINE_M or not from_rest:
        return 0.0
    stopping_m = speed_mps * (1.0 + speed_mps / 4)
    nearness = clip((past_m + stopping_m) / AT_LINE_M + 1.0, 0.0, 1.0)
    return gain_mps2 * min(speed_mps / ROLLING_MPS, 1.0) * nearness

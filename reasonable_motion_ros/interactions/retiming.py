"""Slow a mode on its own path, so that it stays within a limit at each time."""

from math import inf
from typing import Final, final

from mypy_extensions import i64

from reasonable_motion_ros.core.numeric import Vec, between, square, zeros
from reasonable_motion_ros.interactions.conflicts import BRAKING_MPS2

ACCELERATION_MPS2: Final = 1.8  # with which it makes up speed, unless the mode itself is brisker
CREEP_MPS: Final = 0.3  # one that stands does not set off for less


@final
class Held:
    """A mode's new pace, at the knots."""

    def __init__(self, knots: i64) -> None:
        self.speeds_mps: Final = zeros(knots)
        self.stations_m: Final = zeros(knots)
        self.is_behind = False  # whether it slows for one who is ahead on its own path


def held_pace(times_s: Vec, free_m: Vec, free_mps: Vec, limits_m: Vec) -> Held:
    """For a mode that went `free_m` at `free_mps`.

    All start with the present. Speed changes evenly between two times. It brakes as early and as
    gently as the limits allow, and is nowhere faster than the mode was there.
    """
    held = Held(len(times_s))
    held.speeds_mps[0] = free_mps[0]
    for k in range(1, len(times_s)):
        now_s, at_m, speed_mps = times_s[k - 1], held.stations_m[k - 1], held.speeds_mps[k - 1]
        step_s = times_s[k] - now_s
        own_mps2 = (free_mps[k] - free_mps[k - 1]) / step_s
        allowed_mps2 = max(ACCELERATION_MPS2, own_mps2)
        for later in range(k, len(times_s)):
            if limits_m[later] < free_m[later]:
                steady_mps2 = _steady_mps2(
                    speed_mps, limits_m[later] - at_m, times_s[later] - now_s, step_s
                )
                allowed_mps2 = min(allowed_mps2, steady_mps2)
        wanted_mps = min(
            speed_mps + allowed_mps2 * step_s, _free_speed_mps(free_m, free_mps, at_m, k)
        )
        wanted_mps = min(wanted_mps, 2 * (free_m[k] - at_m) / step_s - speed_mps + CREEP_MPS)
        if speed_mps == 0 and wanted_mps < min(CREEP_MPS * step_s, free_mps[k]):
            wanted_mps = 0.0
        next_mps = max(max(wanted_mps, speed_mps + min(-BRAKING_MPS2, own_mps2) * step_s), 0.0)
        held.speeds_mps[k], held.stations_m[k] = (
            next_mps,
            at_m + (speed_mps + next_mps) / 2 * step_s,
        )
    return held


def _steady_mps2(speed_mps: float, room_m: float, left_s: float, step_s: float) -> float:
    """The greatest constant acceleration that covers no more than `room_m` in `left_s`."""
    if 2 * room_m >= speed_mps * left_s:
        return 2 * (room_m - speed_mps * left_s) / square(left_s)
    # It comes to rest first, and the last step of that may take it a little further.
    room_m -= speed_mps * step_s / 8
    return -square(speed_mps) / (2 * room_m) if room_m > 0 else -inf


def _free_speed_mps(free_m: Vec, free_mps: Vec, at_m: float, k: i64) -> float:
    """The mode's speed one step after it was at this place, which is by step k at the latest."""
    for after in range(1, k):
        if free_m[after] > at_m:
            return between(
                free_mps, after, (at_m - free_m[after - 1]) / (free_m[after] - free_m[after - 1])
            )
    return free_mps[k]

"""What moved a track's distance, in metres that add up.

The conditions fall into groups. With all of them hidden, a track is alone on a straight road that
is not known. They are then shown one after the other, and each is credited with what it changes.
"""

from collections.abc import Callable, Iterable

from reasonable_motion_ros.motion.conditions import Conditions
from reasonable_motion_ros.motion.driver import SPAN_S

GROUPS = {
    "own_motion": (
        *("acceleration_now_mps2", "acceleration_mps2", "acceleration_long_mps2", "since_slow_m"),
        *("yaw_rate_rps", "habit_mps", "cruise_mps", "speed_doubt_mps"),
    ),
    "speed_limit": ("limit_mps",),
    "bends": ("easy_mps", "easy_ahead_mps", "bend_mps", "turn_rad"),
    "stop_lines": ("sign_m", "yield_m"),
    "signal": ("signal_m", "red_s", "green_s"),
    "leaders": ("gap_m", "leader_mps", "leader_now_mps2", "leader_mps2", "queue_faster_mps"),
    "crossing_traffic": ("conflict_m", "crossing", "delay_s"),
    "traffic_beside": ("stream", "stream_faster_mps", "stream_mps2"),
    "recent_traffic": ("passages", "flow_mps"),
}
OPEN_ROAD = "open_road"  # what is expected of any track of its kind and speed


def hidden(conditions: Conditions, groups: Iterable[str]) -> Conditions:
    alone = Conditions(conditions.speed_mps)
    return conditions.but(**{name: getattr(alone, name) for own in groups for name in GROUPS[own]})


def influences_m(
    median_m: Callable[[Conditions], float], conditions: Conditions
) -> dict[str, float]:
    """The parts of the median's gain on constant speed."""
    names, found, before_m = list(GROUPS), {}, SPAN_S * conditions.speed_mps
    for count, name in enumerate([OPEN_ROAD, *names]):
        after_m = median_m(hidden(conditions, names[count:]))
        found[name], before_m = after_m - before_m, after_m
    return found

"""What moved the distance that the model of pace expects of a track."""

from typing import NamedTuple

from reasonable_motion_ros.core.prediction import Mode
from reasonable_motion_ros.explain.case import Case
from reasonable_motion_ros.explain.phrases import listed, plain
from reasonable_motion_ros.explain.view import View
from reasonable_motion_ros.motion.desired_speed import desired_speed_mps
from reasonable_motion_ros.motion.driver import SPAN_S
from reasonable_motion_ros.motion.influences import influences_m

MOST_SHOWN, NOTICED_M = 3, 1.0
INFLUENCES = {
    "open_road": "what is usual at its speed",
    "own_motion": "how it has been moving",
    "speed_limit": "the speed limit",
    "bends": "the bends",
    "stop_lines": "the stop or give-way line",
    "signal": "the signal",
    "leaders": "those ahead",
    "crossing_traffic": "the crossing lanes and their traffic",
    "traffic_beside": "the traffic beside it",
    "recent_traffic": "how others have lately driven here",
}


class Reach(NamedTuple):
    """The median distance in SPAN_S, before the rules and the other tracks have their say."""

    steady_m: float  # at its present speed
    influences_m: dict[str, float]  # which add up to the median's gain on that
    desired_mps: float | None  # None where the model has no such speed

    def text(self, most: int | None = MOST_SHOWN) -> str:
        """With no `most`, every influence that is not zero."""
        least_m = NOTICED_M if most else 0.05
        largest = sorted(self.influences_m.items(), key=lambda own: -abs(own[1]))[:most]
        digits = 0 if most else 1
        parts = listed(
            f"{gain_m:+.{digits}f} m for {INFLUENCES.get(name, plain(name))}"
            for name, gain_m in largest
            if abs(gain_m) >= least_m
        )
        median_m = max(self.steady_m + sum(self.influences_m.values()), 0.0)
        wants = f", with a desired speed of {self.desired_mps:.1f} m/s" if self.desired_mps else ""
        return (
            f"Its median pace{wants}{',' * bool(wants)} covers {median_m:.0f} m in {SPAN_S:g} s, "
            f"against {self.steady_m:.0f} m at its present speed{f': {parts}' * bool(parts)}."
        )


def reach_of(case: Case, mode: Mode) -> Reach | None:
    """None where physics moves the mode, and no fitted model."""
    view = View.of(mode)
    if view is None or mode.fallback:
        return None
    model, conditions = case.profile.model_of(case.agent).pace.distance, view.case.conditions
    if model is None or model.share(conditions, case.agent.traits) < 1:
        return None
    desired_mps = desired_speed_mps(conditions) if model.has_driver else None
    return Reach(SPAN_S * view.speed_mps, influences_m(model.median_m, conditions), desired_mps)

"""Why a track has its modes, and why it lacks another."""

from reasonable_motion_ros.explain.explanation import Explanation, explain
from reasonable_motion_ros.explain.modes import contributions, describe_mode

__all__ = ["Explanation", "contributions", "describe_mode", "explain"]

"""How far a track gets along a route in six seconds, as quantiles.

A fitted network answers on the lanes. Off them, and in a domain that has none, physics does: hold
the speed, and keep behind the leader.
"""

from statistics import NormalDist
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from reasonable_motion_ros.core.numeric import Cursor, Vec, between, clip, logistic, zeros
from reasonable_motion_ros.domains.agent import Traits
from reasonable_motion_ros.motion.conditions import Conditions
from reasonable_motion_ros.motion.driver import SPAN_S, PlainDriver
from reasonable_motion_ros.motion.layers import LEVELS, UNIT_M, DriverNetwork, SmallNetwork
from reasonable_motion_ros.motion.network import Network
from reasonable_motion_ros.motion.pace_features import (
    PACE_FEATURES,
    Features,
    add_driver_features,
    basic_features,
)

# How much faster than a normal one the distribution spreads past the outer levels.
TAIL: Final = 0.6
# By which the spread at a site that was left out exceeds that at the fitted ones.
UNSEEN: Final = 0.08
HANDOVER_MPS: Final = 6.0  # over which physics takes over from a SmallNetwork
MEDIAN: Final = 4  # among the LEVELS
_SCORES: Final = vec[float]([NormalDist().inv_cdf(level) for level in LEVELS])
_FEW_SCORES: Final = _SCORES[::2]


@final
class DistanceModel:
    def __init__(self, fitted: DriverNetwork | SmallNetwork) -> None:
        self.has_driver: Final = isinstance(fitted, DriverNetwork)
        self._network: Final = Network(
            fitted.inputs, fitted.matrices, PACE_FEATURES, not self.has_driver
        )

    def quantiles_m(self, c: Conditions, basic: Features) -> Vec:
        """At the LEVELS. This adds to the features."""
        quantiles_m = zeros(len(_SCORES))
        if self.has_driver:
            add_driver_features(basic, c, driver := PlainDriver(c))
            gains = _sorted(self._network.outputs(basic.values))
            for level in range(len(gains)):
                gain = gains[level] + UNSEEN * (gains[level] - gains[MEDIAN])
                quantiles_m[level] = driver.expected_m + UNIT_M * gain
        else:
            gains, cursor = _sorted(self._network.outputs(basic.values)), Cursor(_FEW_SCORES)
            for level in range(len(_SCORES)):
                cursor.seek(_SCORES[level])
                quantiles_m[level] = SPAN_S * c.speed_mps + UNIT_M * cursor.read(gains)
        return quantiles_m

    def median_m(self, c: Conditions) -> float:
        return self.quantiles_m(c, basic_features(c))[MEDIAN]

    def share(self, c: Conditions, traits: Traits) -> float:
        """How much it counts, beside physics.

        A SmallNetwork knows nothing of cyclists, or of speeds above those that it was fitted on.
        """
        if self.has_driver:
            return 1.0
        excess_mps = c.speed_mps - traits.fitted_up_to_mps
        return 0.0 if c.is_bicycle else clip(1.0 - excess_mps / HANDOVER_MPS, 0.0, 1.0)


def physical_quantiles_m(c: Conditions, traits: Traits) -> Vec:
    speed_mps, leader_mps = c.speed_mps, c.leader_mps[0]
    # An acceleration lasts for about a second.
    median_m = speed_mps * SPAN_S + c.acceleration_mps2 * (SPAN_S - 0.5)
    spare_m = max(c.gap_m[0] - 3.0 * traits.scale - leader_mps, 0.0)
    median_m = min(median_m, spare_m + leader_mps * SPAN_S)
    spread_m = min(traits.search_mps2 + 1.1 * speed_mps, 5.0 + 0.15 * speed_mps)
    return vec[float]([median_m + spread_m * score for score in _SCORES])


def quantile_m(quantiles_m: Vec, score: float) -> float:
    """The distance at a normal score, linear between the levels."""
    lower = _level_below(_SCORES, score)
    score += TAIL * (score - clip(score, _SCORES[0], _SCORES[-1]))
    return between(
        quantiles_m, lower, (score - _SCORES[lower]) / (_SCORES[lower + 1] - _SCORES[lower])
    )


def share_beyond(quantiles_m: Vec, distance_m: float) -> float:
    """The probability of getting further than a distance."""
    lower = _level_below(quantiles_m, distance_m)
    steps = (distance_m - quantiles_m[lower]) / max(
        quantiles_m[lower + 1] - quantiles_m[lower], 1e-3
    )
    return logistic(-1.7 * clip(between(_SCORES, lower, steps), -20.0, 20.0))  # fits the normal


def _level_below(values: Vec, value: float) -> i64:
    """But never the last."""
    level: i64 = 0
    while level + 2 < len(values) and values[level + 1] < value:
        level += 1
    return level


def _sorted(values: Vec) -> Vec:
    """In place, since they nearly always are."""
    for end in range(1, len(values)):
        place = end
        while place and values[place - 1] > values[place]:
            values[place - 1], values[place] = values[place], values[place - 1]
            place -= 1
    return values

"""The speed that a driver heads for, from five estimates that may each be missing or wrong."""

from math import exp
from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import total
from reasonable_motion_ros.motion.conditions import Conditions

# Where nothing says otherwise.
USUAL_MPS: Final = 12.0
CYCLING_MPS: Final = 5.0
GAINING_S: Final = 2.0  # for which a track that speeds up goes on doing so, at least
# At one place, and summed over the probes.
SURE_PASSAGES: Final = 1 / 3
SURE_FLOW_PASSAGES: Final = 8.0
# Weights, fitted to recorded traffic. The faster a track is, the more its own speed says.
OWN: Final = 0.45
OWN_PER_MPS: Final = 0.1
LIMIT: Final = 0.7
FLOW: Final = 1.7
OTHERS: Final = 0.6
USUAL: Final = 0.25
USUAL_CYCLING: Final = 0.55
BELOW_MPS: Final = 4.0  # an estimate this far under what was seen counts a third
LEAST_SEEN: Final = 0.7  # of the usual speed


def desired_speed_mps(c: Conditions) -> float:
    """A weighted mean of the track's own speed, the limit, what others have lately driven on the
    route, what they drive around it now, and the usual speed.

    Any of them may be low because of a junction or a jam, so each counts the less, the further it
    lies under the speeds that were seen. That also overrules a limit that is too low.
    """
    own_mps = max(c.speed_mps + GAINING_S * max(c.acceleration_mps2, 0.0), c.cruise_mps)
    flow_mps, usual_mps = 0.0, CYCLING_MPS if c.is_bicycle else USUAL_MPS
    for probe in range(0 if c.is_bicycle else len(c.passages)):
        flow_mps = max(flow_mps, c.flow_mps[probe] * min(c.passages[probe] / SURE_PASSAGES, 1.0))
    mean = _Mean(max(max(own_mps, flow_mps), LEAST_SEEN * usual_mps))
    mean.add(own_mps, OWN + OWN_PER_MPS * c.speed_mps)
    mean.add(usual_mps, USUAL_CYCLING if c.is_bicycle else USUAL)
    if not c.is_bicycle:
        if c.limit_mps > 0:
            mean.add(c.limit_mps, LIMIT)
        mean.add(flow_mps, FLOW * min(total(c.passages) / SURE_FLOW_PASSAGES, 1.0))
        beside_mps = c.speed_mps + c.stream_faster_mps / (c.stream + 0.1)
        mean.add(max(c.leader_mps[0], beside_mps), OTHERS)
    return mean.weighted_mps / mean.weights


@final
@mypyc_attr(acyclic=True)
class _Mean:
    def __init__(self, seen_mps: float) -> None:
        self._seen_mps: Final = seen_mps
        self.weighted_mps = self.weights = 0.0

    def add(self, speed_mps: float, weight: float) -> None:
        weight *= exp(min(speed_mps - self._seen_mps, 0.0) / BELOW_MPS)
        self.weighted_mps += weight * speed_mps
        self.weights += weight

"""All that lies ahead of a track on one of its routes."""

from math import inf
from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import Vec, zeros
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.routes.offsets import Offsets
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.surroundings.abreast import Abreast
from reasonable_motion_ros.surroundings.crossing import Crossing
from reasonable_motion_ros.surroundings.gates import count_queues, find_gates
from reasonable_motion_ros.surroundings.leaders import Leader, find_leaders, gap_m
from reasonable_motion_ros.surroundings.passing import Pass
from reasonable_motion_ros.surroundings.scene_gates import with_scene_gates
from reasonable_motion_ros.surroundings.traffic import Traffic

PROBES: Final = 8  # places along the route at which its bends and its recent traffic are read
FIRST_PROBE_M: Final = 7.0  # clear of the track's own trace
PROBE_STEP_M: Final = 4.0
PROBE_STEP_S: Final = 0.6


def probes_m(speed_mps: float) -> Vec:
    ahead_m = zeros(PROBES)
    for probe in range(len(ahead_m)):
        ahead_m[probe] = FIRST_PROBE_M + float(probe) * (PROBE_STEP_M + PROBE_STEP_S * speed_mps)
    return ahead_m


@final
@mypyc_attr(acyclic=True)
class Ahead:
    def __init__(
        self, situation: Situation, at: Placement, traffic: Traffic, abreast: Abreast
    ) -> None:
        self.at: Final = at
        self.abreast: Final = abreast
        self.offsets: Final = Offsets(at)
        self.crossing: Final = Crossing(at, traffic)
        mapped = with_scene_gates(situation, at, self.offsets)
        self.gates: Final = find_gates(situation, at, mapped, self.crossing)
        self.leaders = find_leaders(at, traffic)
        count_queues(self.gates, self.leaders)

        self.probe_m: Final = probes_m(at.speed_mps)
        self.passages: Final = zeros(PROBES)  # these two are as in `Flow.at`
        self.flow_mps: Final = zeros(PROBES)
        for probe in range(len(self.probe_m)):
            x, y, heading_rad = at.pose(self.probe_m[probe])
            self.passages[probe], self.flow_mps[probe] = situation.flow.at(x, y, heading_rad)

        self.grid: complex = 0j  # see `road_grid`
        self.leader_stays = False  # whether it is unlikely to make room by speeding up
        self.passing: Pass | None = None  # round what stands, or a slow leader
        self.passed: Agent | None = None  # the first of those
        self.blocker: Agent | None = None  # what it would touch even so
        self.blocked_m = inf  # and after how far

    @property
    def leader(self) -> Agent | None:
        return self.leaders[0].agent if self.leaders else None

    @property
    def gap_m(self) -> float:
        return gap_m(self.at, self.leaders)

    @property
    def leader_mps(self) -> float:
        return self.leaders[0].agent.speed_mps if self.leaders else 0.0

    @property
    def leader_mps2(self) -> float:
        return self.leaders[0].agent.state.acceleration_mps2 if self.leaders else 0.0

    @property
    def has_slow_leader(self) -> bool:
        """Whether its pass is of one that moves."""
        return self.passing is not None and self.passing.speed_mps > 0

    @property
    def is_overtaking(self) -> bool:
        return self.passing is not None and self.passing.speed_mps > 0 and self.passing.swings_out

    def keep_leaders(self, leaders: list[Leader]) -> None:
        self.leader_stays &= bool(leaders) and leaders[0] is self.leaders[0]
        self.leaders = leaders
        count_queues(self.gates, leaders)

"""Where each crosswalk is entered, and who is about to enter one from the side."""

from math import cos, isnan, sin
from typing import Final, final

import numpy as np

from reasonable_motion_ros.core.numeric import Ramp, norm, rising
from reasonable_motion_ros.domains.agent import Agent, Start
from reasonable_motion_ros.maps.boxes import BoxIndex
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import Segment
from reasonable_motion_ros.maps.road_map import ControlKind, LaneKind

WALKING_MPS: Final = 1.39  # who is slower is still taken to get this far
# Each pair is where a belief begins to fade, and where it is gone.
OF_THE_REACH: Final = Ramp(0.7, 1.0)
WAITING_M: Final = Ramp(2.0, 3.5)  # from the crosswalk's end
# How far to the side it lies; more, further ahead.
PASSING_M: Final = Ramp(2.0, 4.0)
PASSING_SLOPE: Final = 0.2
TURN_RAD: Final = Ramp(1.9, 2.4)
STEPPED_ON_M: Final = Ramp(0.5, 1.5)
RUNNING_MPS: Final = Ramp(2.5, 4.0)
TURNS_IN: Final = 0.5  # the belief in one who walks up, against one who is already in line


@final
class Crosswalk:
    """In one of its directions."""

    def __init__(self, graph: Graph, node: int) -> None:
        lane, segments = graph.lane[node], graph.segments
        self.segment: Final[Segment] = graph.index.segment(node)
        self.x: Final = self.segment.x[0]  # of its entry
        self.y: Final = self.segment.y[0]
        last = graph.index.segment(int(segments.last_of_lane[segments.lane[node]]))
        self.span_x: Final = last.x[-1] - self.x  # to its far end
        self.span_y: Final = last.y[-1] - self.y
        kerb_x, kerb_y = (lane.left[0] - lane.right[0])[:2].tolist()
        width_m, along_rad = norm(kerb_x, kerb_y), self.segment.heading_rad[0]
        self.half_width_m: Final = width_m / 2
        # The unit vector at right angles to its kerb.
        self.across_x: Final[float] = kerb_y / width_m if width_m else cos(along_rad)
        self.across_y: Final[float] = -kerb_x / width_m if width_m else sin(along_rad)
        controls = [line.control for line in graph.stop_lines.get(node, ())]
        signals = [control.id for control in controls if control.kind is ControlKind.SIGNAL]
        self.signal_id: Final = int(signals[0]) if signals else 0
        self.has_pavement: Final = bool(graph.predecessors[node])

    def from_kerb_m(self, x: float, y: float) -> tuple[float, float]:
        """How far a point lies past the line of its kerb, and to the left of its entry."""
        dx, dy = x - self.x, y - self.y
        return dx * self.across_x + dy * self.across_y, dy * self.across_x - dx * self.across_y

    def point_at(self, past_m: float, left_m: float) -> tuple[float, float]:
        """The inverse of that."""
        x = self.x + past_m * self.across_x - left_m * self.across_y
        return x, self.y + past_m * self.across_y + left_m * self.across_x


@final
class Crosswalks:
    def __init__(self, graph: Graph) -> None:
        firsts = graph.segments.first_of_lane.tolist()
        self._all: Final = [
            Crosswalk(graph, node) for node in firsts if graph.lane[node].kind is LaneKind.CROSSWALK
        ]
        entries = np.array([(own.x, own.y) for own in self._all]).reshape(-1, 2)
        self._index: Final = BoxIndex(entries, entries)
        self._has_height: Final = bool(graph.map.has_height)
        self.have_signals: Final = any(own.signal_id != 0 for own in self._all)
        self.longest_m: Final[float] = max(
            [norm(own.span_x, own.span_y) for own in self._all], default=0.0
        )

    def near(self, agent: Agent, within_m: float) -> list[Crosswalk]:
        """Those whose entry is so near to a track, and at its height."""
        numbers = self._index.around(agent.x, agent.y, within_m) if self._all else []
        return [
            own
            for own in [self._all[number] for number in numbers]
            if norm(own.x - agent.x, own.y - agent.y) <= within_m
            and not (self._has_height and agent.climb_m(own.segment.z[0]) >= 2 * CLEARANCE_M)
        ]

    def approached(self, agent: Agent) -> list[Start]:
        """The crosswalks that a walker may turn on to, each with that belief."""
        reach_m = max(agent.speed_mps, WALKING_MPS) * agent.traits.horizon_s
        # For one who walks a mapped way, the rules find what it leads to.
        is_on_way = any(start.lane.outside_m <= 0 for start in agent.starts)
        starts = []
        for own in self.near(agent, reach_m):
            lane = own.segment.project(agent.x, agent.y)
            start = Start(lane, agent.state.course_rad)
            if agent.speed_mps == 0:
                start.belief = WAITING_M.falling(norm(max(lane.beside_m, 0.0), lane.beyond_m))
            elif is_on_way and own.has_pavement:
                continue
            else:
                start.belief = _walks_up(agent, own, reach_m)
                start.belief *= TURN_RAD.falling(abs(start.error_rad))
            start.belief *= STEPPED_ON_M.falling(lane.station_m)
            starts.append(start)
        return starts


def _walks_up(agent: Agent, crosswalk: Crosswalk, reach_m: float) -> float:
    course_rad = 0.0 if isnan(agent.course_rad) else agent.course_rad
    dx, dy = crosswalk.x - agent.x, crosswalk.y - agent.y
    ahead_m = dx * cos(course_rad) + dy * sin(course_rad)
    aside_m = abs(dy * cos(course_rad) - dx * sin(course_rad)) - PASSING_SLOPE * ahead_m
    return (
        rising(ahead_m / (crosswalk.half_width_m + 0.1), -1.0, 0.0)
        * PASSING_M.falling(aside_m)
        * OF_THE_REACH.falling(norm(dx, dy) / reach_m)
        * RUNNING_MPS.falling(agent.speed_mps)
        * TURNS_IN
    )

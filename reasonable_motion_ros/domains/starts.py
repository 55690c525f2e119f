"""The nodes that a track starts on, by containment, height and heading."""

from math import cos, inf, isnan, sin
from typing import Final, final

from librt.vecs import vec

from reasonable_motion_ros.core.numeric import clip, norm, sign
from reasonable_motion_ros.domains.agent import Agent, Start
from reasonable_motion_ros.domains.driving import ENOUGH_ABREAST_M
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import LanePosition, SegmentIndex
from reasonable_motion_ros.reasoning.facts import whole_m

MAX_SIDEWAYS_MPS: Final = 3.5  # that steering can undo within the lane
ARRIVING_M: Final = 7.0
MIN_ARRIVING_MPS: Final = 2.0
# By half its width.
WIDE_LANE_M: Final = 3.0
LEEWAY_RAD_PER_M: Final = 0.2
MAX_LEEWAY_RAD: Final = 0.4
MISFIT_M_PER_RAD: Final = 3.0
JUST_ENTERED_M: Final = 0.5
HALF_BODY_M: Final = 1.3  # a lane this near may lie under a vehicle
INSIDE_M: Final = 0.2  # of a bound, since a barrier may be drawn right on it
WAY_AHEAD: Final = 0.01  # of misfit for each metre along a node, where nothing tells the direction
WRONG_SIDE: Final = "against or across the direction of its lane"


@final
class StartFinder:
    def __init__(self, graph: Graph, by_containment: bool, changes_lane: bool) -> None:
        """With `by_containment`, the margin serves only a track that is in no lane."""
        self._graph: Final = graph
        self._index: Final[SegmentIndex] = graph.index
        self._has_height: Final = bool(graph.map.has_height)
        self._by_containment: Final = by_containment
        self._changes_lane: Final = changes_lane

    def find(self, agent: Agent) -> None:
        """Fill in its `nearby` and `starts`, and the `reason` if it has none."""
        agent.nearby = self._index.near(agent.x, agent.y, agent.traits.margin_m)
        lanes = self.open_among(agent, agent.nearby or self._arrived_at(agent))
        if agent.state.reversing:
            agent.reason = "reversing"
            return
        fitting = [start for lane in lanes if (start := start_on(agent, lane)).strain <= 1]
        agent.starts = self._ranked(agent, self._best_placed(agent, fitting))
        if not agent.starts:
            agent.reason = WRONG_SIDE if lanes else f"no lane within {agent.traits.margin_m:g} m"

    def open_among(self, agent: Agent, lanes: list[LanePosition]) -> list[LanePosition]:
        """Those that the track could be on, and that are at its height."""
        traits = agent.traits
        lanes = [lane for lane in lanes if traits.usable[lane.node] or traits.tolerated[lane.node]]
        if not self._has_height or len(lanes) < 2:
            return lanes
        # Against the best fit, since trackers measure height at the roof, the axle or not at all.
        least_m = min([agent.climb_m(lane.z) for lane in lanes])
        return [lane for lane in lanes if agent.climb_m(lane.z) < least_m + CLEARANCE_M]

    def without_repeats(self, starts: list[Start], abreast: bool = True) -> list[Start]:
        """Without those that a better one leads to, follows or lies beside: the rules find them."""
        if len(starts) < 2:
            return starts
        kept = [
            own
            for own in starts
            if not any(self._repeats(own.lane, rival.lane, abreast) for rival in starts)
        ]
        return kept or starts  # two may each defer to the other

    def _arrived_at(self, agent: Agent) -> list[LanePosition]:
        """The lanes that a track off the map is about to drive on to from behind."""
        if agent.speed_mps <= MIN_ARRIVING_MPS:
            return []
        ahead_m, course_rad = ARRIVING_M * agent.scale, agent.course_rad
        x, y = agent.x + ahead_m * cos(course_rad), agent.y + ahead_m * sin(course_rad)
        met = self._index.near(x, y, agent.traits.margin_m)
        lanes = [lane.segment.project(agent.x, agent.y) for lane in met]
        return [lane for lane in lanes if lane.station_m < 0]

    def _best_placed(self, agent: Agent, starts: list[Start]) -> list[Start]:
        """A lane that a track should not be on counts only if it is in that one and no other."""
        usable = agent.traits.usable
        is_in_place = any(usable[own.lane.node] and own.lane.outside_m <= 0 for own in starts)
        starts = [
            own
            for own in starts
            if usable[own.lane.node] or (own.lane.outside_m <= 0 and not is_in_place)
        ]
        if self._by_containment and starts:
            nearest_m = max(min([own.lane.outside_m for own in starts]), 0.0)
            return [own for own in starts if own.lane.outside_m <= nearest_m]
        return starts

    def _ranked(self, agent: Agent, starts: list[Start]) -> list[Start]:
        if len(starts) < 2:
            return starts
        most_m = min([_misfit_m(own) for own in starts]) + agent.traits.slack_m
        starts = [
            own
            for own in self.without_repeats(starts)
            if _misfit_m(own) <= most_m + MISFIT_M_PER_RAD * abs(own.error_rad)
        ]
        # Who stands at the end of a two-way lane, facing no way, is about to go along it.
        per_m = WAY_AHEAD if isnan(agent.course_rad) else 0.0
        starts.sort(key=lambda own: _misfit_m(own) + per_m * own.lane.station_m)
        return starts[: agent.traits.most_starts]

    def _repeats(self, own: LanePosition, rival: LanePosition, abreast: bool) -> bool:
        graph = self._graph
        if rival.node in graph.successors[own.node] and (
            0 < own.beyond_m >= rival.beyond_m
            or (rival.beyond_m == 0 and rival.station_m < JUST_ENTERED_M)
        ):
            return True
        if rival.beyond_m < own.beyond_m and own.node in graph.successors[rival.node]:
            return True
        is_nearer = (rival.beside_m, rival.node) < (own.beside_m, own.node)
        if not (abreast and is_nearer and rival.beyond_m <= own.beyond_m + JUST_ENTERED_M):
            return False
        # A lane under the track's body keeps its own start where no lane change leads to it.
        return any(
            own.node in graph.neighbours[side][rival.node]
            and (own.beside_m >= HALF_BODY_M or self._may_change(rival.node, side))
            for side in ("left", "right")
        )

    def _may_change(self, node: int, side: str) -> bool:
        """Whether the rules let a track on a node start on its neighbour."""
        graph = self._graph
        if not (self._changes_lane and graph.can_cross(node, side)):
            return False
        lacking_m = ENOUGH_ABREAST_M - whole_m(graph.length_m[node])
        return (
            lacking_m <= 0
            or round(graph.abreast_m(node, side, graph.successors, ENOUGH_ABREAST_M)) >= lacking_m
        )


def start_on(agent: Agent, lane: LanePosition) -> Start:
    start = Start(lane, agent.state.course_rad)
    # A very wide lane, such as a roundabout's, says less about the direction on it.
    leeway_rad = clip((lane.half_width_m - WIDE_LANE_M) * LEEWAY_RAD_PER_M, 0.0, MAX_LEEWAY_RAD)
    most_rad = min(agent.traits.heading_rad, MAX_SIDEWAYS_MPS / max(agent.speed_mps, 0.1))
    start.strain = abs(start.error_rad) / (most_rad + leeway_rad)
    return start


def is_in_reach(graph: Graph, agent: Agent, lane: LanePosition) -> bool:
    """Whether no barrier stands between a track and the nearest part of a lane."""
    along_m = -sign(lane.station_m) * lane.beyond_m
    left_m = -sign(lane.lateral_m) * max(lane.beside_m, 0.0)
    if not (graph.barriers and (along_m or left_m)):
        return True
    longer = 1 + INSIDE_M / norm(along_m, left_m)
    forward_x, forward_y = longer * cos(lane.heading_rad), longer * sin(lane.heading_rad)
    x = vec[float]([agent.x, agent.x + along_m * forward_x - left_m * forward_y])
    y = vec[float]([agent.y, agent.y + along_m * forward_y + left_m * forward_x])
    return graph.barriers.crossing_m(x, y, vec[float]([agent.state.z])) == inf


def _misfit_m(start: Start) -> float:
    lane = start.lane
    return abs(lane.lateral_m) + lane.beyond_m + MISFIT_M_PER_RAD * abs(start.error_rad)

"""The starts that the `default` profile asks the rules about, each with a belief from 0 to 1.

No belief jumps as a track moves. Fallbacks get the probability that the best one leaves.
"""

from typing import Final, final

from reasonable_motion_ros.core.numeric import (
    Ramp,
    angle,
    clip,
    falling,
    flag,
    sign,
    size,
    wrap,
)
from reasonable_motion_ros.domains.agent import JOINS, RETURNS, Agent, Start
from reasonable_motion_ros.domains.crosswalks import Crosswalks
from reasonable_motion_ros.domains.driveways import joining
from reasonable_motion_ros.domains.oncoming import borrowing
from reasonable_motion_ros.domains.starts import WRONG_SIDE, StartFinder, is_in_reach, start_on
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import CHORDS, LanePosition

# A start with less gives no route, and a fallback with less is left out.
LEAST_BELIEF: Final = 0.004
MOST_STARTS: Final = 6
# Shares of the limits of a start, up to which there is no doubt. Cyclists cut across lanes.
SURE_OF_MARGIN: Final = 0.5
SURE_OF_ANGLE: Final = 0.6
SURE_OF_CYCLISTS_ANGLE: Final = 0.3
# The lanes that matter to a track that is astray: across a road from a driveway.
AROUND_M: Final = 11.0
# One that has driven so far, and stood no longer, is not parked.
PAUSE_S: Final = 10.0
UNDER_WAY_M: Final = 5.0
# For which a turn is taken to go on; a share of the limit.
STEERING_S: Final = 1.5
LAST_OF_ANGLE: Final = 0.85
ALREADY_IN_LANE: Final = 0.7  # the belief from which a track is less and less joining
CYCLISTS_JOIN: Final = 0.6  # against a car; they cross as often
# Of objects of unknown class. Each pair is where a belief begins to change, and where it ends.
# The least length of a vehicle, and the most of what is none.
VEHICLE_M: Final = 2.5
SMALL_M: Final = 1.5
DRIVEN_M: Final = Ramp(4.0, 8.0)  # by one of a vehicle's size
# Times as far.
UNSIZED_FARTHER: Final = 1.5
SMALL_FARTHER: Final = 4.0
# So fast that a few ticks tell.
DRIVING_MPS: Final = Ramp(3.0, 5.0)
CONFIRMED_M: Final = Ramp(0.2, 1.0)
ALONG_RAD: Final = Ramp(0.15, 0.45)
# The habit lags behind in a bend.
HABIT_RAD: Final = Ramp(0.6, 1.2)
LEAST_HABIT_MPS: Final = 0.05
PROVEN_M: Final = Ramp(10.0, 20.0)  # after which a vehicle's angle is judged as a car's is

NEARLY_OFF: Final = "at the edge of its lane, or at an angle to it"
NOT_A_VEHICLE: Final = "an unknown object that has not been driving along its lane"


@final
class StartWeigher:
    def __init__(self, graph: Graph, finder: StartFinder, crosswalks: Crosswalks) -> None:
        self._graph: Final = graph
        self._finder: Final = finder
        self._crosswalks: Final = crosswalks

    def weigh(self, agent: Agent) -> None:
        """From its `starts`, fill in its `route_starts`, `lane_share`, `around` and `reason`."""
        in_lane = self._weigh_own(agent)
        others: list[Start] = []
        if agent.traits.roams:
            others = self._on_to_crosswalks(agent)
        elif in_lane < 1 and agent.traits.uses_roads and not _is_parked(agent):
            others = self._from_elsewhere(agent, in_lane)
        agent.route_starts = starts = _merged(agent.starts + others)
        share = starts[0].belief if starts else 0.0
        agent.lane_share = 1.0 if share > 1 - LEAST_BELIEF else share
        if agent.lane_share == 1:
            agent.reason = ""
        elif any(own.manner == RETURNS for own in starts):
            agent.reason = WRONG_SIDE
        elif agent.starts:
            agent.reason = NOT_A_VEHICLE if agent.kind == "unknown" else NEARLY_OFF

    def _weigh_own(self, agent: Agent) -> float:
        """A belief fades as the track nears the limits of distance and angle. Returns the best."""
        sure_angle, margin_m = _sure_angle(agent), max(agent.traits.margin_m, 1e-6)
        # Beside a start that is sure, the route features tell well enough how poor the others are.
        has_sure = any(
            own.lane.beside_m <= SURE_OF_MARGIN * margin_m and own.strain <= sure_angle
            for own in agent.starts
        )
        best = 0.0
        for start in agent.starts:
            if agent.traits.roams:
                start.belief = flag(is_in_reach(self._graph, agent, start.lane))
            elif not has_sure:
                is_inside = falling(start.lane.beside_m / margin_m, SURE_OF_MARGIN, 1.0)
                start.belief = is_inside * _is_aligned(agent, start)
            start.belief *= _is_a_vehicle(agent, start)
            best = max(best, start.belief)
        return best

    def _from_elsewhere(self, agent: Agent, in_lane: float) -> list[Start]:
        """The starts of a track that is astray, on the lanes around it."""
        graph = self._graph
        agent.around = self._finder.open_among(agent, graph.index.near(agent.x, agent.y, AROUND_M))
        if agent.state.reversing:
            return []
        returns = [start_on(agent, lane) for lane in agent.around]
        for start in returns:
            start.manner, start.belief = RETURNS, borrowing(graph, agent, start, returns)
            start.belief *= falling(start.strain, _sure_angle(agent), 1.0)
        joins = joining(graph, agent)
        for start in joins:
            start.belief *= falling(in_lane, ALREADY_IN_LANE, 1.0)
            start.belief *= CYCLISTS_JOIN if agent.kind == "bicycle" else 1.0
        found: list[Start] = []
        for starts in (returns, joins):
            for start in starts:
                start.belief *= _is_a_vehicle(agent, start)
            believed = [start for start in starts if start.belief > LEAST_BELIEF]
            found += self._finder.without_repeats(believed, abreast=False)
        return found

    def _on_to_crosswalks(self, agent: Agent) -> list[Start]:
        starts = [
            start
            for start in self._crosswalks.approached(agent)
            if start.belief > LEAST_BELIEF and is_in_reach(self._graph, agent, start.lane)
        ]
        for start in starts:
            start.manner = JOINS
        return starts


def _sure_angle(agent: Agent) -> float:
    return SURE_OF_CYCLISTS_ANGLE if agent.kind == "bicycle" else SURE_OF_ANGLE


def _is_parked(agent: Agent) -> bool:
    state = agent.state
    return state.speed_mps == 0 and (state.standing_s > PAUSE_S or state.travelled_m < UNDER_WAY_M)


def _is_aligned(agent: Agent, start: Start) -> float:
    error_rad = max(abs(start.error_rad), 1e-9)
    strain = start.strain * min(abs(start.error_rad - _bounds_rad(start.lane)) / error_rad, 1.0)
    # What it is about to steer out counts only at the very limit.
    steered_rad = -sign(start.error_rad) * agent.state.yaw_rate_rps * STEERING_S
    left = clip(1 - steered_rad / error_rad, 0.0, 1.0)
    return falling(strain * left, _sure_angle(agent), 1.0) * falling(strain, LAST_OF_ANGLE, 1.0)


def _bounds_rad(lane: LanePosition) -> float:
    """The direction of a lane's bounds against its centre, which swings on a two-way lane."""
    segment, chord_m = lane.segment, lane.segment.length_m / float(CHORDS)
    chord = int(clip(lane.station_m / chord_m, 0.0, float(CHORDS - 1)))
    left_m = segment.left_m[chord + 1] - segment.left_m[chord]
    return angle(chord_m, (left_m - segment.right_m[chord + 1] + segment.right_m[chord]) / 2)


def _is_a_vehicle(agent: Agent, start: Start) -> float:
    """Whether an unknown object has shown itself to be one, on this lane."""
    if agent.kind != "unknown" or not agent.traits.uses_roads:
        return 1.0
    state = agent.state
    is_large, is_small = state.length_m >= VEHICLE_M, 0 < state.length_m < SMALL_M
    farther = 1.0 if is_large else SMALL_FARTHER if is_small else UNSIZED_FARTHER
    is_quick = DRIVING_MPS.rising(state.speed_mps / farther)
    has_driven = max(
        DRIVEN_M.rising(state.travelled_m / farther),
        is_quick * CONFIRMED_M.rising(state.travelled_m),
    )
    is_along = ALONG_RAD.falling(abs(start.error_rad))
    if size(state.habit) > LEAST_HABIT_MPS:
        habit_rad = wrap(angle(state.habit.real, state.habit.imag) - start.lane.heading_rad)
        is_along *= HABIT_RAD.falling(abs(habit_rad))
    return has_driven * max(is_along, flag(is_large) * PROVEN_M.rising(state.travelled_m))


def _merged(starts: list[Start]) -> list[Start]:
    """One for each node, in the likeliest manner; likeliest first."""
    for start in starts:
        start.belief *= flag(start.belief > LEAST_BELIEF)
    if len(starts) < 2:
        return starts
    by_node: dict[int, Start] = {}
    for start in sorted(starts, key=lambda own: -own.belief):
        by_node.setdefault(start.lane.node, start)
    return list(by_node.values())[:MOST_STARTS]

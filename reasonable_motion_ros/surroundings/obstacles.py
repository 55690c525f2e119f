"""What stands in a track's way, and whether the track can go round it or has to stop.

Something that stands is an obstacle unless it is a vehicle in a queue that is moving up. So is a
person in the path who will not be out of it in time.
"""

from math import inf
from typing import Final, final

from mypy_extensions import i64

from reasonable_motion_ros.core.numeric import square, zeros
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.surroundings.bodies import MARGIN_M, Body, bodies_along
from reasonable_motion_ros.surroundings.gates import LINE_SPAN_M, insert_obstacle
from reasonable_motion_ros.surroundings.passing import Pass, find_pass, is_two_wheeled, sideways_mps
from reasonable_motion_ros.surroundings.queues import ARRIVED_M, find_queues
from reasonable_motion_ros.surroundings.roadside import LANE, LEFT, ONCOMING, RIGHT, Roadsides
from reasonable_motion_ros.surroundings.swerves import Swerve, line_at
from reasonable_motion_ros.surroundings.traffic import STANDS_MPS, Traffic

# Bodies are sought this far, and a stop, past the horizon.
SPARE_M: Final = 12.0
STOPPING_MPS2: Final = 5.0
ONCOMING_REACH: Final = 2.0  # and oncoming traffic so many times as far
SLOWER_MPS: Final = 2.0  # a leader that is this much slower may be overtaken
DRIFTING_M: Final = 0.8  # as may any, by a track that is this far off its line within a second
PERSONAL_M: Final = 0.6  # how much wider a berth a person gets
BODY_SAMPLES: Final = 6  # over the stretch on which two are abreast


@final
class ObstacleSearch:
    """For one track."""

    def __init__(
        self, situation: Situation, traffic: Traffic, roadsides: Roadsides, agent: Agent
    ) -> None:
        self._situation: Final = situation
        self._traffic: Final = traffic
        self._roadsides: Final = roadsides
        horizon_s, speed_mps = agent.traits.horizon_s, agent.speed_mps
        furthest_m = (speed_mps + agent.traits.acceleration_mps2 * horizon_s / 2) * horizon_s
        stopping_m = square(speed_mps) / (2 * STOPPING_MPS2)
        self._reach_m: Final = furthest_m + stopping_m + SPARE_M * agent.scale
        self._others: Final = traffic.obstacles.near(agent, self._reach_m)

    def add_to(self, ahead: Ahead) -> None:
        """A gate for each obstacle, any pass, and no more the leaders that the track gets past."""
        at, has_height = ahead.at, self._situation.has_height
        near = bodies_along(at, self._others, self._reach_m, has_height) if self._others else []
        bodies = [body for body in near if body.stays and not _is_given_way_to(ahead, body)]
        for body in bodies:
            body.touch_m = _contact_m(ahead, body, None)
            # A track that has swung out comes back to the lane's own line.
            is_in_lane = abs(body.lateral_m) < body.abreast_m and not (at.side or at.is_free)
            body.in_line = body.touch_m < inf or is_in_lane
        find_queues(self._situation, ahead, bodies)
        bodies = [body for body in bodies if not body.moves_up]
        self._go_round(ahead, bodies)
        blocker: Body | None = None
        for body in bodies:
            if body.touch_m < ahead.blocked_m:
                blocker, ahead.blocker, ahead.blocked_m = body, body.agent, body.touch_m
        round_what_stands = ahead.passing
        if not (blocker or round_what_stands):
            self._overtake(ahead)

        if passed := [body.agent for body in bodies if body.touch_m == inf]:
            ahead.keep_leaders([own for own in ahead.leaders if own.agent not in passed])
        if round_what_stands:
            insert_obstacle(ahead.gates, at, max(round_what_stands.from_m, 0.0))
        if blocker:
            # A queue needs no gate of its own, if the one that it waits for is beyond it.
            waited_for = [
                own for own in ahead.gates if blocker.waits and own.line_m > blocker.touch_m
            ]
            for gate in waited_for:
                gate.queued = max(gate.queued, 1)
            if not waited_for:
                insert_obstacle(ahead.gates, at, blocker.touch_m)

    def _go_round(self, ahead: Ahead, bodies: list[Body]) -> None:
        """Plan a pass round the first body in line, and find what is touched if it is made.

        A parked car makes none, and a car passes a queue only in its lane or once it swings out.
        """
        at, in_line = ahead.at, [body for body in bodies if body.in_line]
        if not in_line or not (at.speed_mps > 0 or at.agent.state.travelled_m > ARRIVED_M):
            return
        first = in_line[0]
        keeps_its_place = first.waits and not is_two_wheeled(at.agent)
        is_aside = abs(first.lateral_m) > first.abreast_m / 2 or _swings_out(at)
        if keeps_its_place and not (is_aside and at.speed_mps > 0):
            return
        found = self._pass(ahead, first.agent, [body.agent for body in in_line])
        if found is None or (keeps_its_place and not (found.swings_out or found.room == LANE)):
            return
        swerve = Swerve(at, found, at.speed_mps)
        touches_m = [_contact_m(ahead, body, swerve) for body in bodies]
        if min(touches_m) >= found.until_m:
            ahead.passing, ahead.passed = found, first.agent
            for index, body in enumerate(bodies):
                body.touch_m = touches_m[index]

    def _overtake(self, ahead: Ahead) -> None:
        """Plan a pass round a slow leader that is soon caught up with, well before any gate."""
        at, leader, gap_m = ahead.at, ahead.leader, ahead.gap_m
        if leader is None or at.side or not 0 < leader.speed_mps < at.speed_mps:
            return
        closing_mps, horizon_s = at.speed_mps - leader.speed_mps, at.agent.traits.horizon_s
        gate_m = ahead.gates[0].distance_m if ahead.gates else inf
        if (
            gap_m < max(closing_mps, SLOWER_MPS) * horizon_s
            and gate_m > at.speed_mps * horizon_s + gap_m
            and (closing_mps > SLOWER_MPS or _swings_out(at))
            and self._could_be_room(at, leader)
        ):
            most_mps = leader.speed_mps + SLOWER_MPS
            slow = [own.agent for own in ahead.leaders if own.agent.speed_mps < most_mps]
            if (found := self._pass(ahead, leader, slow)) and found.speed_mps > 0:
                ahead.passing, ahead.passed = found, leader

    def _could_be_room(self, at: Placement, leader: Agent) -> bool:
        """Cars pass each other by a lane change, unless the lane beside theirs is oncoming."""
        return (
            is_two_wheeled(at.agent)
            or is_two_wheeled(leader)
            or self._roadsides.of(at.layout.start, LEFT).beyond == ONCOMING
            or self._roadsides.of(at.layout.start, RIGHT).beyond == ONCOMING
        )

    def _pass(self, ahead: Ahead, first: Agent, in_line: list[Agent]) -> Pass | None:
        """Among all the other traffic."""
        at, reach_m = ahead.at, ONCOMING_REACH * self._reach_m
        near = self._traffic.everyone.near(at.agent, reach_m)
        bodies = bodies_along(at, near, reach_m, self._situation.has_height)
        for body in bodies:
            body.in_line = body.agent in in_line
            body.line_m = ahead.offsets.offset_m(max(body.from_m, 0.0))
            body.abreast_m += (
                PERSONAL_M * at.agent.scale if body.agent.kind == "pedestrian" else 0.0
            )
        for body in bodies:
            if body.agent is first:
                return find_pass(
                    at, body, [own for own in bodies if own is not body], self._roadsides
                )
        return None


def _is_given_way_to(ahead: Ahead, body: Body) -> bool:
    """Whether it walks over a crosswalk, and so is waited for at that gate."""
    for gate in ahead.gates if body.agent.speed_mps >= STANDS_MPS else []:
        if gate.walkers:
            return abs(body.until_m - gate.distance_m) < LINE_SPAN_M
    return False


def _swings_out(at: Placement) -> bool:
    return not at.side and abs(at.lateral_m + sideways_mps(at)) > DRIFTING_M


def _contact_m(ahead: Ahead, body: Body, swerve: Swerve | None) -> float:
    """How far a track goes before it touches a body; inf if it does not."""
    first_m, agent = max(body.from_m, 0.0), ahead.at.agent
    step_m, offsets_m = (body.until_m - first_m) / (BODY_SAMPLES - 1), zeros(BODY_SAMPLES)
    for sample in range(len(offsets_m)):
        offsets_m[sample], _ = line_at(ahead.offsets, swerve, first_m + float(sample) * step_m)
    for sample in range(len(offsets_m)):
        before, after = max(sample - 1, i64(0)), min(sample + 1, len(offsets_m) - 1)
        slope = abs(offsets_m[after] - offsets_m[before]) / (float(after - before) * step_m)
        # Its corners swing out as it steers.
        margin_m = max(MARGIN_M * agent.scale, slope * agent.length_m / 2)
        apart_m = abs(offsets_m[sample] - body.lateral_m)
        if apart_m < body.abreast_m + margin_m:
            # Boxes that overlap already are a tracker's error, unless one is squarely behind.
            is_behind = body.from_m > -body.until_m / 3 and apart_m < body.abreast_m / 2
            is_alongside = sample == 0 and body.from_m < 0 and not is_behind
            return inf if is_alongside else first_m + float(before) * step_m
    return inf

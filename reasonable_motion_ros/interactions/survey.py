"""Everything about a scene's conflicts that holds whichever modes the tracks take."""

from typing import Final, NamedTuple, final

from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.interactions.conflicts import Conflict
from reasonable_motion_ros.interactions.futures import Body, Knots, Party, Sweep
from reasonable_motion_ros.interactions.meetings import Meetings
from reasonable_motion_ros.interactions.neighbours import MAX_NEIGHBOURS, near_pairs
from reasonable_motion_ros.interactions.orders import Order, orders_between
from reasonable_motion_ros.reasoning.scene import SceneSolver

# Of one group.
MAX_TRACKS: Final = 64
MAX_CONFLICTS: Final = 1000
LEAST_CONTEST: Final = 0.1  # the chance that one of two has to wait
SLOW_MPS: Final = 2.5
NEAR_LINE_M: Final = 30.0
TOO_LARGE: Final = f"its group has over {MAX_TRACKS} tracks or {MAX_CONFLICTS} conflicts"
CROWDED: Final = f"over {MAX_NEIGHBOURS} manoeuvres of others come near one of its own"


class Roles(NamedTuple):
    """Rows of the situation."""

    fixed: frozenset[int] = frozenset()  # these drive a given trajectory, whatever comes
    unheeded: frozenset[int] = frozenset()  # nobody waits for these, but those already behind them


class LeftOut(NamedTuple):
    rows: list[int]  # of the situation
    reason: str


@final
class Members:
    """Of one group."""

    def __init__(self, track: int) -> None:
        self.tracks: Final = [track]
        self.conflicts = 0

    @property
    def is_too_large(self) -> bool:
        return len(self.tracks) > MAX_TRACKS or self.conflicts > MAX_CONFLICTS


@final
class Survey:
    """Until `find_conflicts`, the tracks have none."""

    def __init__(self, situation: Situation, by_row: dict[int, Prediction], roles: Roles) -> None:
        """Of one or more tracks."""
        self.situation: Final = situation
        self._unheeded: Final = roles.unheeded
        some = next(iter(by_row.values()))
        self.knots: Final = Knots(some.modes[0].story.trajectory.steps, some.time_step_s)
        self.parties: Final[list[Party]] = []
        self.sweeps: Final[list[Sweep]] = []
        for row, prediction in by_row.items():
            agent = situation.agents[row]
            body = Body(
                len(self.parties), agent, row not in roles.fixed and agent.kind != "unknown"
            )
            self.parties.append(party := Party(body, prediction, self.knots, len(self.sweeps)))
            self.sweeps.extend(party.sweeps)
        self.conflicts: Final[list[Conflict]] = []
        self.between: Final[dict[tuple[int, int], list[Conflict]]] = {}  # by two tracks, in order
        self.groups: Final[list[list[int]]] = []  # of tracks
        self.group_of: Final = [-1] * len(self.parties)  # by track; -1 if it is in none
        self.meetings: Final = Meetings(situation, self.knots.step_s)

    def find_conflicts(self, solver: SceneSolver) -> list[LeftOut]:
        """Returns the tracks that are past a limit."""
        pairs, crowded = near_pairs(self.sweeps)
        left_out = [LeftOut(self.rows(sorted(crowded)), CROWDED)] if crowded else []
        members, found = [Members(track) for track in range(len(self.parties))], []
        for one, other in pairs:
            own, theirs = members[one.body.number], members[other.body.number]
            if own is theirs and own.is_too_large:
                continue
            orders = orders_between(one, other, self.situation.has_height)
            if orders and self._is_heeded(orders):
                found.append(orders)
                _merge(members, own, theirs).conflicts += 1
        for track, own in enumerate(members):
            if own.conflicts and track == own.tracks[0]:
                if own.is_too_large:
                    left_out.append(LeftOut(self.rows(sorted(own.tracks)), TOO_LARGE))
                else:
                    self.groups.append(sorted(own.tracks))
        self.groups.sort()
        for number, tracks in enumerate(self.groups):
            for track in tracks:
                self.group_of[track] = number
        for orders in found:
            if self.group_of[orders[0].first.body.number] >= 0:
                self._add(Conflict(len(self.conflicts), orders, self.knots.times_s), solver)
        return left_out

    def rows(self, tracks: list[int]) -> list[int]:
        return [self.parties[track].body.agent.row for track in tracks]

    def read_norms(self, conflict: Conflict, solver: SceneSolver) -> None:
        """Most conflicts need none: one follows the other, or no pace holds anybody up."""
        if conflict.has_norms:
            return
        conflict.has_norms = True
        if (not conflict.is_following or solver.has_user_rules) and conflict.may_hold_up():
            norms = solver.norms(self.meetings.of(conflict, solver.has_user_rules)[0])
            conflict.ahead.norm_cost, conflict.behind.norm_cost = norms.costs
            conflict.ahead.hesitation, conflict.behind.hesitation = norms.hesitation

    def _add(self, conflict: Conflict, solver: SceneSolver) -> None:
        self.conflicts.append(conflict)
        one, other = conflict.track(0), conflict.track(1)
        self.between.setdefault((min(one, other), max(one, other)), []).append(conflict)
        if solver.has_user_rules or (not conflict.is_following and _is_weighty(conflict)):
            self.read_norms(conflict, solver)

    def _is_heeded(self, orders: list[Order]) -> bool:
        """Two bodies that overlap already are a tracker's fault, or past helping."""
        return any(own.entry_m > 0 or own.is_ahead for own in orders) and not any(
            own.first.body.agent.row in self._unheeded and not own.is_ahead for own in orders
        )


def _merge(members: list[Members], own: Members, theirs: Members) -> Members:
    if len(theirs.tracks) > len(own.tracks):
        own, theirs = theirs, own
    if theirs is not own:
        own.tracks.extend(theirs.tracks)
        own.conflicts += theirs.conflicts
        for track in theirs.tracks:
            members[track] = own
    return own


def _is_weighty(conflict: Conflict) -> bool:
    """Whether its norms bear on the modes' probabilities."""
    chance = 0.0
    for one in conflict.one.futures:
        for other in conflict.other.futures:
            if conflict.is_contested(conflict.pair(one, other)):
                chance += one.probability * other.probability
    return chance > LEAST_CONTEST or any(
        own.order.second.body.agent.speed_mps < SLOW_MPS and own.order.entry_m < NEAR_LINE_M
        for own in [conflict.ahead, conflict.behind]
    )

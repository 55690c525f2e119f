"""Who gives way to whom in one outcome of a scene, why, and why not the other way round."""

from math import inf
from typing import Any, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from reasonable_motion_ros.core.mode import Mode
from reasonable_motion_ros.core.numeric import between
from reasonable_motion_ros.core.world import Relation
from reasonable_motion_ros.interactions.conflicts import Conflict
from reasonable_motion_ros.interactions.futures import POINTS
from reasonable_motion_ros.interactions.ordering import Choice, Decision
from reasonable_motion_ros.interactions.survey import Survey
from reasonable_motion_ros.reasoning.scene import SceneSolver

WAITS_MPS: Final = 1.5  # a mode that ends slower than this, just short of a conflict, waits there
WAITS_WITHIN_M: Final = 20.0
NEAR_M: Final = 3.0


@final
class Relater:
    def __init__(
        self, survey: Survey, solver: SceneSolver, decision: Decision, modes: list[Mode]
    ) -> None:
        """`modes` are those of the decision, after any slowing."""
        self._survey: Final = survey
        self._solver: Final = solver
        self._decision: Final = decision
        self._lost_m: Final = vec[float](
            [
                modes[n].story.trajectory.ends_apart_m(own.mode.story.trajectory)
                for n, own in enumerate(decision.futures)
            ]
        )
        self._leader_m: Final = vec[float]([inf] * len(survey.sweeps))  # by manoeuvre
        for conflict in survey.conflicts:
            survey.read_norms(conflict, solver)
            for order in (conflict.ahead.order, conflict.behind.order):
                if order.is_ahead:
                    self._leader_m[order.second.number] = min(
                        self._leader_m[order.second.number], order.entry_m
                    )

    def relations(self) -> tuple[Relation, ...]:
        """One for each pair of tracks, at most; a follower has one with its nearest leader."""
        found: dict[tuple[int, int], Relation] = {}
        for choices, relate in ((self._kept(), self._ordered), (self._held_back(), self._waiting)):
            for choice in choices:
                tracks = min(choice.first, choice.second), max(choice.first, choice.second)
                if tracks not in found and not self._is_queued(choice):
                    found[tracks] = relate(choice)
        return tuple(found.values())

    def _is_queued(self, choice: Choice) -> bool:
        """Whether the second waits for its leader, and does not get near this conflict."""
        order = choice.turn.order
        if order.is_ahead or self._leader_m[order.second.number] > order.entry_m:
            return False
        end_m = self._decision.futures[choice.second].distance_m - self._lost_m[choice.second]
        return end_m < order.entry_m - NEAR_M

    def _kept(self) -> list[Choice]:
        """The orders that come to something within the horizon, the nearest first."""
        kept, followers = [], set()
        for own in sorted(self._decision.choices, key=lambda own: own.turn.order.entry_m):
            entry_m = own.conflict.turn(1 - own.side).order.entry_m
            arrives = self._decision.futures[own.first].distance_m > entry_m
            if not own.is_kept or (own.turn.is_clear[own.pair] and not arrives):
                continue
            if own.turn.order.is_ahead:
                if own.second in followers:
                    continue
                followers.add(own.second)
            kept.append(own)
        return kept

    def _held_back(self) -> list[Choice]:
        """The conflicts that one side drives through, while the other has chosen to stop short.

        Each is as if the second had gone on at its likeliest pace.
        """
        found, futures = [], self._decision.futures
        for side in range(i64(2)):
            for conflict in self._survey.conflicts:
                order, opposite = conflict.turn(side).order, conflict.turn(1 - side).order
                first, second = futures[conflict.track(side)], futures[conflict.track(1 - side)]
                story, scale = second.mode.story, second.body.agent.scale
                if (
                    first.manoeuvre == order.first.number
                    and second.manoeuvre != order.second.number
                    and not conflict.is_following
                    and first.distance_m > opposite.entry_m + first.body.half_length_m
                    and 0 < order.entry_m - second.distance_m < WAITS_WITHIN_M * scale
                    and story.trajectory.end_mps <= WAITS_MPS * scale
                    and "PARKED" not in story.label
                ):
                    unmade = order.second.futures[0]
                    pair = conflict.pair(unmade, first) if side else conflict.pair(first, unmade)
                    found.append(Choice(conflict, pair, side, True))
        return sorted(found, key=lambda own: -own.turn.order.second.probability)

    def _ordered(self, choice: Choice) -> Relation:
        waits = not choice.turn.is_clear[choice.pair]
        delay_m = self._lost_m[choice.second] if waits else 0.0
        otherwise = "rules" if self._solver.has_user_rules else "circle"
        return self._relation(
            choice, choice.conflict.chance(choice.side), waits, delay_m, otherwise
        )

    def _waiting(self, choice: Choice) -> Relation:
        chance = 1 - choice.turn.order.second.probability * choice.conflict.chance(1 - choice.side)
        # No order was chosen here, so no circle can have decided it.
        return self._relation(
            choice, chance, True, 0.0, "rules" if self._solver.has_user_rules else "pace"
        )

    def _relation(
        self, choice: Choice, chance: float, waits: bool, delay_m: float, otherwise: str
    ) -> Relation:
        conflict, side, second = choice.conflict, choice.side, choice.turn.order.second
        meeting, lane_ids = self._survey.meetings.of(conflict, self._solver.has_user_rules)
        norms: Any = self._solver.norms(meeting)
        has_right = bool(norms.costs[1 - side] > norms.costs[side])
        point = second.point_at(choice.turn.order.entry_m)
        before, half_m = min(int(point), POINTS - 2), second.body.half_length_m
        x = between(second.x, before, point - before) + half_m * second.facing_x[int(point)]
        y = between(second.y, before, point - before) + half_m * second.facing_y[int(point)]
        relation: Any = Relation  # its ids are as the tracker gave them
        return relation(
            track_id=second.body.agent.track.id,
            other_id=conflict.sweep(side).body.agent.track.id,
            kind=meeting.kind,
            node_id=lane_ids[1 - side],
            xy=(x, y),
            probability=chance,
            waits=waits,
            norm=norms.broken[1 - side if has_right else side],
            has_right_of_way=has_right,
            delay_m=delay_m,
            other_order=_against(conflict, choice, has_right, norms.costs[1 - side]) or otherwise,
            other_delay_m=max(conflict.turn(1 - side).delay_m[choice.pair], 0.0),
        )


def _against(conflict: Conflict, choice: Choice, has_right: bool, norm_cost: float) -> str:
    """What stands against the other order, if the two tracks alone tell."""
    own, other, pair = choice.turn, conflict.turn(1 - choice.side), choice.pair
    if not other.is_possible[pair]:
        return "cannot_wait"
    if norm_cost == inf:
        return "rules"
    if other.is_clear[pair]:
        return "pace"
    if has_right:
        return "norm"
    if own.plain_cost(pair) <= other.plain_cost(pair) or not own.is_possible[pair]:
        return "delay"
    return "pace" if conflict.chance(choice.side) > 0.5 else ""

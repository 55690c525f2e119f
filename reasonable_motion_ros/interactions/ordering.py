"""From a preferred mode for each track to a stable model of each group's program.

As a rule each conflict takes its cheaper order, and together those are the program's cheapest
model. Only a group in which they are no model, or that has a user's rules, goes to the solver.
"""

from collections.abc import Callable
from math import inf
from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.interactions.conflicts import Conflict, Turn
from reasonable_motion_ros.interactions.futures import Future
from reasonable_motion_ros.interactions.posing import Posed, delay_costs
from reasonable_motion_ros.interactions.survey import Survey
from reasonable_motion_ros.reasoning.scene import SceneSolver

NO_MODEL: Final = "the rules of the scene leave its group no stable model"
NO_TIME: Final = "no time was left in this tick to solve its group"


@final
@mypyc_attr(acyclic=True)
class Choice:
    """The order at a conflict between the manoeuvres that two tracks make."""

    def __init__(self, conflict: Conflict, pair: i64, side: i64, is_kept: bool) -> None:
        self.conflict: Final = conflict
        self.pair: Final = pair
        self.side = side  # that goes first
        self.is_kept = is_kept  # False where no order keeps them apart, or their group has no model

    @property
    def turn(self) -> Turn:
        return self.conflict.turn(self.side)

    @property
    def first(self) -> int:
        return self.conflict.track(self.side)

    @property
    def second(self) -> int:
        return self.conflict.track(1 - self.side)


@final
class Decision:
    def __init__(
        self, survey: Survey, futures: list[Future], is_top: bool, solver: SceneSolver
    ) -> None:
        """With the cheapest order at each conflict between these, one for each track."""
        self.futures: Final = futures
        self.failures: dict[int, str] = {}  # by group, why it keeps its independent modes
        self.choices: Final[list[Choice]] = []
        for conflict in survey.conflicts:
            one, other = futures[conflict.track(0)], futures[conflict.track(1)]
            if one.manoeuvre == conflict.one.number and other.manoeuvre == conflict.other.number:
                pair = conflict.pair(one, other)
                if conflict.is_contested(pair):
                    survey.read_norms(conflict, solver)
                is_open = conflict.ahead.is_possible[pair] and conflict.behind.is_possible[pair]
                ahead, behind = delay_costs(conflict, pair, is_top and is_open)
                ahead, behind = conflict.ahead.cost(pair, ahead), conflict.behind.cost(pair, behind)
                side = conflict.better_side(pair, ahead, behind)
                self.choices.append(Choice(conflict, pair, side, min(ahead, behind) < inf))


def decide(
    survey: Survey,
    preferred: list[Future],
    is_top: bool,
    solver: SceneSolver,
    has_time: Callable[[], bool],
) -> Decision:
    decision = Decision(survey, preferred, is_top, solver)
    if solver.has_user_rules:
        troubled = survey.groups
    elif troubled := _troubled(survey, decision):
        # Those in trouble can mostly settle it among themselves, in a far smaller solve.
        near = _solved(survey, decision, troubled, is_top, solver, has_time)
        if not (near.failures or _troubled(survey, near)):
            return near
        troubled = [survey.groups[survey.group_of[own[0]]] for own in troubled]
    return _solved(survey, decision, troubled, is_top, solver, has_time) if troubled else decision


def _solved(
    survey: Survey,
    before: Decision,
    parts: list[list[int]],
    is_top: bool,
    solver: SceneSolver,
    has_time: Callable[[], bool],
) -> Decision:
    """With the choices of the tracks in each part, which are of one group, left to the solver."""
    futures, failures = list(before.futures), {}
    sides: dict[int, int] = {choice.conflict.number: choice.side for choice in before.choices}
    for free in parts:
        posed = Posed(survey, free, before.futures, is_top, solver)
        for conflict in posed.touched:
            sides.pop(conflict.number, None)
        if not (solver.known(posed.facts) or has_time()):
            failures[survey.group_of[free[0]]] = NO_TIME
        elif answer := solver.model(posed.facts):
            for track, option in answer.arguments("does"):
                futures[posed.tracks[track]] = posed.options[track][option]
            for number, track, _ in answer.arguments("first"):
                conflict = posed.conflicts[number]
                sides[conflict.number] = int(conflict.track(1) == posed.tracks[track])
        else:
            failures[survey.group_of[free[0]]] = NO_MODEL
    decision = Decision(survey, futures, is_top, solver)
    decision.failures = failures
    for choice in decision.choices:
        choice.side = sides.get(choice.conflict.number, 0)
        choice.is_kept &= choice.conflict.number in sides
    return decision


def _troubled(survey: Survey, decision: Decision) -> list[list[int]]:
    """For each group that has any, the tracks that collide and need not, or wait in a circle."""
    waits = [own for own in decision.choices if own.is_kept and not own.turn.is_clear[own.pair]]
    tracks = _in_circles(waits)
    for own in decision.choices:
        if not own.is_kept and _can_be_kept_apart(survey, own.first, own.second):
            tracks.update((own.first, own.second))
    by_group: dict[int, list[int]] = {}
    for track in sorted(tracks):
        by_group.setdefault(survey.group_of[track], []).append(track)
    return list(by_group.values())


def _can_be_kept_apart(survey: Survey, one: int, other: int) -> bool:
    """Whether some of their manoeuvres do not conflict, or could keep an order."""
    conflicts = survey.between[min(one, other), max(one, other)]
    if len(conflicts) < len(survey.parties[one].sweeps) * len(survey.parties[other].sweeps):
        return True
    return len(conflicts) > 1 and any(
        own.ahead.is_possible[0] or own.behind.is_possible[0] for own in conflicts
    )


def _in_circles(waits: list[Choice]) -> set[int]:
    """The tracks that are left after peeling off, over and over, those that wait for nobody."""
    while True:
        waiting = {own.second for own in waits}
        kept = [own for own in waits if own.first in waiting]
        if len(kept) == len(waits):
            return waiting
        waits = kept

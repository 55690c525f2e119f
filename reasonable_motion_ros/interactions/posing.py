"""The facts of `asp/scene.lp` for some tracks of a group."""

from math import floor, inf, log
from typing import Final, final

from mypy_extensions import i64

from reasonable_motion_ros.interactions.conflicts import Conflict
from reasonable_motion_ros.interactions.futures import Future
from reasonable_motion_ros.interactions.meetings import events_of
from reasonable_motion_ros.interactions.survey import Survey
from reasonable_motion_ros.reasoning.scene import SceneSolver

MAX_DELAY_COST: Final = 20
DOUBT_WEIGHT: Final = 2.0
MAX_DOUBT: Final = 6.0


def delay_costs(conflict: Conflict, pair: i64, is_top: bool) -> tuple[float, float]:
    """What counts against either side going first, other than a norm.

    Among the top modes, an order should also be the likelier one, even where the paces tie.
    """
    ahead, behind = conflict.ahead.delay_cost(pair), conflict.behind.delay_cost(pair)
    if is_top:
        chance = conflict.chance(0)
        doubt = DOUBT_WEIGHT * log(max(1 - chance, 1e-9) / max(chance, 1e-9))
        ahead += 0.0 if conflict.ahead.is_clear[pair] else min(max(doubt, 0.0), MAX_DOUBT)
        behind += 0.0 if conflict.behind.is_clear[pair] else min(max(-doubt, 0.0), MAX_DOUBT)
    return ahead, behind


@final
class Posed:
    """The facts for the free tracks, as a rule a whole group, and what their numbers stand for.

    Any others that they meet keep their manoeuvres. Each manoeuvre stands at the pace of the
    preferred mode, or else of its likeliest.
    """

    def __init__(
        self,
        survey: Survey,
        free: list[int],
        preferred: list[Future],
        is_top: bool,
        solver: SceneSolver,
    ) -> None:
        self._survey: Final = survey
        self._solver: Final = solver
        is_free = set(free)
        self.touched: Final = [
            own for own in survey.conflicts if own.track(0) in is_free or own.track(1) in is_free
        ]
        self.tracks: Final = sorted({own.track(side) for own in self.touched for side in (0, 1)})
        self.options: Final[list[list[Future]]] = []  # by those
        self._numbers: Final[dict[int, tuple[int, int]]] = {}  # by manoeuvre: track and option
        for number, track in enumerate(self.tracks):
            first, sweeps = (
                preferred[track],
                survey.parties[track].sweeps if track in is_free else [],
            )
            self.options.append(
                [first, *[own.futures[0] for own in sweeps if own.number != first.manoeuvre]]
            )
            for option, future in enumerate(self.options[-1]):
                self._numbers[future.manoeuvre] = number, option

        arising = [
            own
            for own in self.touched
            if own.one.number in self._numbers and own.other.number in self._numbers
        ]
        for conflict in arising:
            survey.read_norms(conflict, solver)
        hopeless = self._hopeless(arising)
        self.conflicts: Final = [own for own in arising if self._parties(own) not in hopeless]
        self._spent: Final = [0] * len(self.tracks)  # on the conflicts of the preferred modes
        of_conflicts = [
            atom
            for n, own in enumerate(self.conflicts)
            for atom in self._of_conflict(n, own, is_top)
        ]
        of_tracks = [atom for number in range(len(self.tracks)) for atom in self._of_track(number)]
        self.facts: Final = ".\n".join([*of_tracks, solver.keeps, *of_conflicts, ""])

    def _pair(self, conflict: Conflict) -> i64:
        (one, own), (other, theirs) = (
            self._numbers[conflict.one.number],
            self._numbers[conflict.other.number],
        )
        return conflict.pair(self.options[one][own], self.options[other][theirs])

    def _parties(self, conflict: Conflict) -> tuple[int, int]:
        one, other = self._numbers[conflict.one.number][0], self._numbers[conflict.other.number][0]
        return min(one, other), max(one, other)

    def _hopeless(self, conflicts: list[Conflict]) -> set[tuple[int, int]]:
        """The pairs that collide whatever they do, which must not cost the rest a model."""
        collisions: dict[tuple[int, int], int] = {}
        for own in conflicts:
            if (
                min(own.ahead.plain_cost(self._pair(own)), own.behind.plain_cost(self._pair(own)))
                == inf
            ):
                collisions[self._parties(own)] = collisions.get(self._parties(own), 0) + 1
        return {
            (one, other)
            for (one, other), count in collisions.items()
            if count == len(self.options[one]) * len(self.options[other])
        }

    def _of_conflict(self, number: int, conflict: Conflict, is_top: bool) -> list[str]:
        both, pair = (
            [self._numbers[conflict.one.number], self._numbers[conflict.other.number]],
            self._pair(conflict),
        )
        tracks, (ahead, behind) = [both[0][0], both[1][0]], delay_costs(conflict, pair, is_top)
        sooner = conflict.better_side(
            pair, conflict.ahead.cost(pair, ahead), conflict.behind.cost(pair, behind)
        )
        atoms = self._survey.meetings.of(conflict, self._solver.has_user_rules)[0].atoms(
            number, tracks
        )
        atoms += [f"party({number},{track},{option})" for track, option in both]
        atoms.append(f"sooner({number},{tracks[sooner]})")
        least = inf
        for side in (0, 1):
            turn, second = conflict.turn(side), f"{number},{tracks[1 - side]}"
            delay = min(floor((behind if side else ahead) + 0.5), MAX_DELAY_COST)
            least = min(least, turn.cost(pair, delay))
            if turn.is_possible[pair]:
                atoms += [f"can_wait({second})", f"delay({second},{delay})"][: 2 if delay else 1]
                atoms += [f"clear({number},{tracks[side]})"] if turn.is_clear[pair] else []
        if both[0][1] == both[1][1] == 0 and least < inf:
            for track in tracks:
                self._spent[track] += max(int(least), 0)
        return atoms

    def _of_track(self, number: int) -> list[str]:
        sweeps = [self._survey.sweeps[future.manoeuvre] for future in self.options[number]]
        atoms = [f"agent({number},{sweeps[0].body.agent.kind})"]
        for option, sweep in enumerate(sweeps):
            # The preference has weighed what its conflicts cost, which must not count twice.
            doubt = (
                max(round(log(sweeps[0].probability / sweep.probability)), 1) + self._spent[number]
            )
            atoms.append(f"option({number},{option},{doubt if option else 0})")
            if self._solver.has_user_rules:
                atoms += [
                    f"makes({number},{option},{event})" for event in events_of(sweep.furthest.mode)
                ]
        return atoms

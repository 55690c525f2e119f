"""Solve the scene's program: for the norms at one conflict, and for a whole group.

>>> facts = "agent(0..1,car). option(0..1,0,0). conflict(0,crossing). party(0,0..1,0)."
>>> cheapest(f"{shipped_rules(*FILES)} {facts} can_wait(0,1).").model.atoms
('does(0,0)', 'does(1,0)', 'first(0,0,1)')
"""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

import clingo

from reasonable_motion_ros.core.cache import Cache
from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.reasoning.answers import Answer, read_answer
from reasonable_motion_ros.reasoning.atoms import quoted
from reasonable_motion_ros.reasoning.rules import MAX_PACES, Rules
from reasonable_motion_ros.reasoning.solver import (
    enumerate_models,
    parse_term,
    shipped_rules,
    solve_given,
)
from reasonable_motion_ros.reasoning.waiting import LateError

FILES = "scene.lp", "scene_norms.lp"
MAX_CONFLICTS = 2000  # of the search; bounds it as a time limit would, but reproducibly
MAX_COST = 50.0  # keeps the weights within floating point, whatever a user charges
BYTES_PER_ENTRY = 2000
KINDS_OF_CONFLICT = "crossing", "merging", "lane_change", "following", "crosswalk"
CONTROLS = "signal", "all_way_stop", "stop_sign", "yield"
_FLAGS = "changes_lane", "joins", "on_ring", "on_crosswalk", "came_first", "at_line"


class Side(NamedTuple):
    """What the norms know of one track at one conflict; see `asp/scene_norms.lp`."""

    kind: str
    control: str = ""
    light: str = ""
    turn: str = ""
    from_side: str = ""
    changes_lane: bool = False
    joins: bool = False
    on_ring: bool = False
    on_crosswalk: bool = False
    came_first: bool = False
    at_line: bool = False
    lane_id: int = 0  # these two only where there are users' rules
    events: tuple[str, ...] = ()

    def atoms(self, conflict: int, track: int) -> list[str]:
        at = f"{conflict},{track}"
        values = zip(self._fields[1:5], self[1:5], strict=True)
        atoms = [f"{name}({at},{value})" for name, value in values if value]
        atoms += [f"{name}({at})" for name in _FLAGS if getattr(self, name)]
        return atoms + [f"on_lane({at},{quoted(str(self.lane_id))})"] * bool(self.lane_id)


class Meeting(NamedTuple):
    """The facts of one conflict that do not depend on the tracks' paces."""

    kind: str
    sides: tuple[Side, Side]
    oncoming: bool = False

    def atoms(self, conflict: int, tracks: Iterable[int]) -> list[str]:
        atoms = [f"conflict({conflict},{self.kind})", *[f"oncoming({conflict})"] * self.oncoming]
        for side, track in zip(self.sides, tracks, strict=True):
            atoms += side.atoms(conflict, track)
        return atoms


class Norms(NamedTuple):
    """By the side that goes first and holds the other up."""

    costs: tuple[float, float]  # inf where a user's rules forbid it
    broken: tuple[str, str]  # the dearest norm, or ""
    hesitation: tuple[float, float]  # by side, the cost of stopping short though it is its turn


_TWO_CARS = Meeting("crossing", (Side("car"), Side("car")))
_PAIR = "option(0..1,0,0). party(0,0..1,0). can_wait(0,0..1)."
_PAIR_INPUTS = (  # every atom that a Meeting can stand for, without users' rules
    *(f"keeps({side})" for side in ("left", "right")),
    *(f"conflict(0,{kind})" for kind in KINDS_OF_CONFLICT),
    "oncoming(0)",
    *(f"agent({track},{kind})" for track in (0, 1) for kind in KINDS),
    *(f"{name}(0,{track})" for track in (0, 1) for name in _FLAGS),
    *(
        f"{name}(0,{track},{value})"
        for track in (0, 1)
        for name, values in (
            ("control", CONTROLS),
            ("light", ("red", "amber", "green")),
            ("turn", ("left", "straight", "right")),
            ("from_side", ("left", "right")),
        )
        for value in values
    ),
)


class SceneSolver:
    def __init__(self, rules: Rules, keeps_left: bool, cache_bytes: int) -> None:
        self._rules, self._shipped = rules, shipped_rules(*FILES)
        self.has_user_rules = bool(rules.user_scene.strip())
        self.program = f"{self._shipped}\n{rules.user_scene}"
        self.keeps = f"keeps({'left' if keeps_left else 'right'})"
        self._norms: Cache[Norms] = Cache(cache_bytes)
        self._models: Cache[tuple[Answer | None]] = Cache(cache_bytes)

    def norms(self, meeting: Meeting) -> Norms:
        """From the stable models of a group of just these two."""
        if found := self._norms.get(meeting):
            return found
        costs, broken, hesitation = [inf, inf], ["", ""], [0.0, 0.0]
        orders, is_final = self._orders(meeting)
        for answer in orders:
            for _, side, weight in answer.arguments("its_turn"):
                hesitation[side] = min(weight, MAX_COST)
            for _, side, _ in answer.arguments("first"):
                cost = max(min(sum(c.weight for c in answer.charges), MAX_COST), -MAX_COST)
                if cost < costs[side]:
                    dearest = max(answer.charges, key=lambda c: c.weight, default=None)
                    costs[side], broken[side] = cost, dearest.reason if dearest else ""
        found = Norms((costs[0], costs[1]), (broken[0], broken[1]), (hesitation[0], hesitation[1]))
        if is_final:
            self._norms.put(meeting, found, BYTES_PER_ENTRY)
        return found

    def warm_up(self) -> None:
        """Ground the program of a pair, which is done once."""
        self.norms(_TWO_CARS)

    def try_out(self) -> None:
        """Raises RulesError if a user's rules run away for the plainest of meetings."""
        if self.has_user_rules:
            self._orders_by_user(_TWO_CARS)

    def known(self, facts: str) -> bool:
        return self._models.get(facts) is not None

    def model(self, facts: str) -> Answer | None:
        """A group's cheapest stable model, or None if there is none or the search is cut short."""
        if (found := self._models.get(facts)) is None:
            answer, is_final = self._cheapest(facts)
            found = (answer,)
            if is_final:
                self._models.put(facts, found, BYTES_PER_ENTRY + 4 * len(facts))
        return found[0]

    def _cheapest(self, facts: str) -> tuple[Answer | None, bool]:
        """And whether that is final. The shipped rules stand in for failed or late ones."""
        is_final = True
        if self.has_user_rules:
            try:
                return self._rules.call(cheapest, f"{self.program}\n{facts}", part="scene"), True
            except RulesError as error:  # `Predictor.scene_warning` reports it
                is_final = not isinstance(error, LateError)
        return cheapest(f"{self._shipped}\n{facts}"), is_final

    def _orders(self, meeting: Meeting) -> tuple[list[Answer], bool]:
        """And whether they are final, as in `_cheapest`."""
        is_final = True
        if self.has_user_rules:
            try:
                return self._orders_by_user(meeting), True
            except RulesError as error:
                is_final = not isinstance(error, LateError)
        program, atoms = f"{self._shipped}\n{_PAIR}", set(self._atoms(meeting))
        return solve_given(program, _PAIR_INPUTS, atoms, MAX_PACES).answers, is_final

    def _orders_by_user(self, meeting: Meeting) -> list[Answer]:
        made = [f"makes({n},0,{e})" for n, own in enumerate(meeting.sides) for e in own.events]
        facts = " ".join(f"{atom}." for atom in self._atoms(meeting) + made)
        return self._rules.solve(f"{self.program}\n{_PAIR} {facts}", part="scene").answers

    def _atoms(self, meeting: Meeting) -> list[str]:
        agents = [f"agent({track},{side.kind})" for track, side in enumerate(meeting.sides)]
        return [self.keeps, *meeting.atoms(0, (0, 1)), *agents]


def cheapest(program: str) -> Answer | None:
    """By unsatisfiable cores, since most of a group's choices are independent of each other.

    The numbers in these facts are small and recur, so clingo's table of symbols does not grow.
    """
    options = ["--opt-mode=optN", "--opt-strategy=usc", f"--solve-limit={MAX_CONFLICTS}"]
    control = clingo.Control([*options, "--models=1", "--warn=none"], logger=lambda *_: None)
    try:
        control.add("base", [], program)
        control.ground([("base", []), ("ranking", [])])
    except RuntimeError as error:
        raise RulesError(f"the rules of the scene cannot be grounded: {error}") from error
    models, _ = enumerate_models(control, 1, optimal_only=True)
    return read_answer(map(parse_term, models[0][0]), models[0][1]) if models else None

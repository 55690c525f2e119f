"""Solve the rules of pace for many routes at once, by a key of their discrete facts."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints
from reasonable_motion_ros.core.cache import Cache
from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.reasoning.answers import Answer
from reasonable_motion_ros.reasoning.rules import Rules

COST_WEIGHT = 1.0  # each unit of cost, at either level, makes a pace e times less likely
MAX_PENALTY = 50.0  # keeps the weights within floating point, whatever a user charges
BYTES_PER_ENTRY = 20_000
GATES = 3  # the most that are reasoned about on one route
PACES = (GATES + 1) * 8
RUSHING = PACES  # added to the index of a model that `rushes`


class PaceFacts(NamedTuple):
    """The input of `asp/pace.lp`. The first eight are (routes, GATES), and the rest (routes,)."""

    gate: Ints  # an index into the kinds' names; -1 for none
    light: Ints  # an index into the lights' names; 0 for none
    can_stop: Bools
    brakes: Bools
    in_time: Bools
    queued: Bools
    vehicles: Bools
    walkers: Bools
    near_gate: Bools
    at_gate: Bools
    in_junction: Bools
    standing: Bools
    has_slowed: Bools
    leader: Bools
    steady_leader: Bools
    agent: Ints  # an index into KINDS


_OF_GATES, _OF_TRACKS = PaceFacts._fields[2:8], PaceFacts._fields[8:15]


def pace_index(passed: Ints, halts: Bools, stays: Bools, follows: Bools) -> Ints:
    """Numbers the stable models of `asp/pace.lp` by what they choose."""
    return passed * 8 + halts * 4 + stays * 2 + follows


def pace_inputs(gate_names: list[str], light_names: list[str]) -> tuple[str, ...]:
    """Every atom that PaceFacts can stand for."""
    gates = range(1, GATES + 1)
    return (
        *_OF_TRACKS,
        *(f"agent({kind})" for kind in KINDS),
        *(f"gate({gate},{name})" for gate in gates for name in gate_names),
        *(f"light({gate},{name})" for gate in gates for name in light_names[1:]),
        *(f"{name}({gate})" for gate in gates for name in _OF_GATES),
    )


class Paces(NamedTuple):
    """The stable models for one set of facts, by `pace_index`."""

    facts: str
    answers: dict[int, Answer]
    penalty: Floats  # by the same index, minus the log of the weight; inf where there is no model

    def answer(self, index: int) -> Answer:
        """Where there is nothing to rush past, a fast pace is the plain one."""
        return self.answers.get(index) or self.answers[index - RUSHING]


class PaceBook:
    def __init__(
        self, rules: Rules, gate_names: list[str], light_names: list[str], cache_bytes: int
    ) -> None:
        self._rules, self._gate_names, self._light_names = rules, gate_names, light_names
        self._cache: Cache[Paces] = Cache(cache_bytes)
        self._inputs = pace_inputs(gate_names, light_names)

    def look_up(self, domain: str, facts: PaceFacts) -> tuple[list[Paces], Ints]:
        """The distinct answers, and which of them each route has."""
        flags = sum(getattr(facts, name) * (64 << bit) for bit, name in enumerate(_OF_GATES))
        by_gate = (facts.gate + 1 + 16 * facts.light + flags) * (facts.gate >= 0)
        keys = by_gate @ (4096 ** np.arange(GATES)) * 16 + facts.agent
        for name in _OF_TRACKS:
            keys = keys * 2 + getattr(facts, name)
        distinct, first, which = np.unique(keys, return_index=True, return_inverse=True)
        rows = zip(distinct.tolist(), first.tolist(), strict=True)
        found = [
            self._cache.get((domain, key)) or self._paces(domain, key, facts, row)
            for key, row in rows
        ]
        return found, which

    def _paces(self, domain: str, key: int, facts: PaceFacts, row: int) -> Paces:
        rules, atoms = self._rules, self._atoms(facts, row)
        paces = Paces(" ".join(f"{atom}." for atom in atoms), {}, np.full(2 * PACES, np.inf))
        try:
            solution = rules.solve_given(rules.of_pace(domain), self._inputs, set(atoms))
        except RulesError:  # `Rules.failure` reports it
            shipped = rules.of_pace(domain, with_user=False)
            solution = rules.solve_given(shipped, self._inputs, set(atoms))
        for answer in reversed(solution.answers):  # so that the cheapest of equals stays
            choices = map(answer.holds, ("halts", "stays", "follows"))
            index = int(pace_index(len(answer.arguments("passes")), *choices))  # type: ignore[arg-type]
            index += RUSHING * answer.holds("rushes")
            paces.answers[index] = answer
            paces.penalty[index] = np.clip(
                COST_WEIGHT * sum(answer.model.costs), -MAX_PENALTY, MAX_PENALTY
            )
        self._cache.put((domain, key), paces, BYTES_PER_ENTRY)
        return paces

    def _atoms(self, facts: PaceFacts, row: int) -> list[str]:
        gate_names, light_names = self._gate_names, self._light_names
        atoms = [f"agent({KINDS[facts.agent[row]]})"]
        atoms += [name for name in _OF_TRACKS if getattr(facts, name)[row]]
        for slot in np.flatnonzero(facts.gate[row] >= 0).tolist():
            atoms.append(f"gate({slot + 1},{gate_names[facts.gate[row, slot]]})")
            if facts.light[row, slot]:
                atoms.append(f"light({slot + 1},{light_names[facts.light[row, slot]]})")
            atoms += [
                f"{name}({slot + 1})" for name in _OF_GATES if getattr(facts, name)[row, slot]
            ]
        return atoms

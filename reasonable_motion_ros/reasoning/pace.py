"""Solve the rules of pace for many routes at once, by a key of their discrete facts."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints
from reasonable_motion_ros.core.cache import Cache
from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.reasoning.answers import Answer
from reasonable_motion_ros.reasoning.gate_kinds import GATE_NAMES, LIGHT_NAMES
from reasonable_motion_ros.reasoning.rules import Rules

COST_WEIGHT = 1.0  # each unit of cost, at either level, makes a pace e times less likely
MAX_PENALTY = 50.0  # keeps the weights within floating point, whatever a user charges
BYTES_PER_ENTRY = 20_000
GATES = 3  # the most that are reasoned about on one route
PACES = (GATES + 1) * 8
RUSHING = PACES  # added to the index of a model that `rushes`


class PaceFacts(NamedTuple):
    """The input of `asp/pace.lp`. Up to `walkers` they are (GATES, routes), and then (routes,)."""

    gate: Ints  # a GateKind, or NO_GATE
    light: Ints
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


_OF_GATES = slice(2, PaceFacts._fields.index("walkers") + 1)
_OF_TRACKS = slice(_OF_GATES.stop, -1)
_GATE_FLAGS, _TRACK_FLAGS = PaceFacts._fields[_OF_GATES], PaceFacts._fields[_OF_TRACKS]
_GATE_BITS, _TRACK_BITS = 64 << np.arange(len(_GATE_FLAGS)), 16 << np.arange(len(_TRACK_FLAGS))
_SLOTS = range(1, GATES + 1)
INPUTS = (  # every atom that PaceFacts can stand for
    *_TRACK_FLAGS,
    *(f"agent({kind})" for kind in KINDS),
    *(f"gate({slot},{name})" for slot in _SLOTS for name in GATE_NAMES),
    *(f"light({slot},{name})" for slot in _SLOTS for name in LIGHT_NAMES[1:]),
    *(f"{name}({slot})" for slot in _SLOTS for name in _GATE_FLAGS),
)

Key = tuple[int, ...]  # a route's facts: a number for the track's, and one for each gate's


def pace_index(passed: Ints, halts: Bools, stays: Bools, follows: Bools) -> Ints:
    """Numbers the stable models of `asp/pace.lp` by what they choose."""
    return passed * 8 + halts * 4 + stays * 2 + follows


class Paces(NamedTuple):
    """The stable models for one set of facts, by `pace_index`."""

    facts: str
    answers: dict[int, Answer]
    penalty: Floats  # by the same index, minus the log of the weight; inf where there is no model

    def answer(self, index: int) -> Answer:
        """Where there is nothing to rush past, a fast pace is the plain one."""
        return self.answers.get(index) or self.answers[index - RUSHING]


class PaceModels(NamedTuple):
    """The stable models of pace of every route of a batch."""

    distinct: list[Paces]
    which: Ints  # by route
    penalty: Floats  # (routes, indices) as in Paces

    def of(self, route: int) -> Paces:
        return self.distinct[self.which[route]]

    def answers(self, route: Ints, index: Ints) -> tuple[list[Answer], Ints]:
        """The distinct models among those with these indices, and which of them each row has."""
        numbers: dict[tuple[int, int], int] = {}
        pairs = zip(self.which[route].tolist(), index.tolist(), strict=True)
        which = np.array([numbers.setdefault(pair, len(numbers)) for pair in pairs])
        return [self.distinct[own].answer(index) for own, index in numbers], which


class PaceSolver:
    def __init__(self, rules: Rules, cache_bytes: int) -> None:
        self._rules = rules
        self._cache: Cache[Paces] = Cache(cache_bytes)

    def solve(self, domains: Iterable[tuple[str, slice]], facts: PaceFacts) -> PaceModels:
        """`domains` names the domain of each run of routes."""
        keys = _keys(facts)
        distinct: list[Paces] = []
        which: list[int] = []
        for domain, rows in domains:
            own = dict.fromkeys(keys[rows])
            numbers = dict(zip(own, range(len(distinct), len(distinct) + len(own)), strict=True))
            distinct += [self._cache.get((domain, key)) or self._solve(domain, key) for key in own]
            which += map(numbers.__getitem__, keys[rows])
        numbered, penalty = np.array(which), np.array([paces.penalty for paces in distinct])
        return PaceModels(distinct, numbered, penalty.take(numbered, axis=0))

    def _solve(self, domain: str, key: Key) -> Paces:
        rules, atoms = self._rules, _atoms(key)
        paces = Paces(" ".join(f"{atom}." for atom in atoms), {}, np.full(2 * PACES, np.inf))
        try:
            solution = rules.solve_given(rules.of_pace(domain), INPUTS, set(atoms))
        except RulesError:  # `Rules.failure` reports it
            solution = rules.solve_given(rules.of_pace(domain, with_user=False), INPUTS, set(atoms))
        for answer in reversed(solution.answers):  # so that the cheapest of equals stays
            choices = map(answer.holds, ("halts", "stays", "follows"))
            index = int(pace_index(len(answer.arguments("passes")), *choices))  # type: ignore[arg-type]
            index += RUSHING * answer.holds("rushes")
            paces.answers[index] = answer
            penalty = COST_WEIGHT * sum(answer.model.costs)
            paces.penalty[index] = min(max(penalty, -MAX_PENALTY), MAX_PENALTY)
        self._cache.put((domain, key), paces, BYTES_PER_ENTRY)
        return paces


def _keys(facts: PaceFacts) -> list[Key]:
    flags = _GATE_BITS @ np.array(facts[_OF_GATES], dtype=int).reshape(len(_GATE_BITS), -1)
    of_gates = (facts.gate + 1 + 16 * facts.light + flags.reshape(GATES, -1)) * (facts.gate >= 0)
    of_tracks = _TRACK_BITS @ np.array(facts[_OF_TRACKS], dtype=int) + facts.agent
    return list(zip(of_tracks.tolist(), *of_gates.tolist(), strict=True))


def _atoms(key: Key) -> list[str]:
    of_track, *of_gates = key
    atoms = [f"agent({KINDS[of_track % 16]})", *_flagged(_TRACK_FLAGS, of_track >> 4)]
    for slot, of_gate in enumerate(of_gates, 1):
        if of_gate:
            atoms.append(f"gate({slot},{GATE_NAMES[of_gate % 16 - 1]})")
            if light := of_gate // 16 % 4:
                atoms.append(f"light({slot},{LIGHT_NAMES[light]})")
            atoms += [f"{name}({slot})" for name in _flagged(_GATE_FLAGS, of_gate >> 6)]
    return atoms


def _flagged(names: Iterable[str], bits: int) -> list[str]:
    return [name for place, name in enumerate(names) if bits >> place & 1]

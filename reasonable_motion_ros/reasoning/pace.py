"""Solve the rules of pace for many routes at once, by a key of their discrete facts."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints
from reasonable_motion_ros.core.cache import Cache
from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.reasoning.answers import Answer, Solution
from reasonable_motion_ros.reasoning.atoms import as_facts
from reasonable_motion_ros.reasoning.gate_kinds import GATE_NAMES, LIGHT_NAMES, SIGNAL, SITE, Light
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.reasoning.waiting import LateError

COST_WEIGHT = 1.0  # each unit of cost, at either level, makes a pace e times less likely
MAX_PENALTY = 50.0  # keeps the weights within floating point, whatever a user charges
BYTES_PER_ENTRY = 20_000
GATES = 3  # the most that are reasoned about on one route
RESTS, HALTS, STAYS, FOLLOWS = 8, 4, 2, 1  # the bits of `pace_index`
PACES = (GATES + 1) * 16
IDLE_S = np.array([1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0])  # idle(N) has stood for N of these
ROOMS = ("none", "lane", "beside", "oncoming")
TURN_NAMES, ENDINGS = ("left", "straight", "right"), ("stand", "pause", "crawl")
ON_A_CROSSWALK = "comes_to(cross,crosswalk)"
RUSHING = PACES  # added to the index of a model that `rushes`


class PaceFacts(NamedTuple):
    """The input of `asp/pace.lp`. Up to `walkers` they are (GATES, routes), and then (routes,)."""

    gate: Ints  # a GateKind, or NO_GATE
    light: Ints
    can_stop: Bools
    brakes: Bools
    in_time: Bools
    blocked: Bools
    passable: Bools
    abrupt: Bools
    queued: Bools
    turns_green: Bools
    may_be_red: Bools
    vehicles: Bools
    walkers: Bools
    near_gate: Bools
    at_gate: Bools
    in_junction: Bools
    standing: Bools
    has_slowed: Bools
    leader: Bools
    steady_leader: Bools
    slow_leader: Bools
    leader_leaves: Bools
    gap_opens: Bools
    contested: Bools
    arrived: Bools
    braking: Bools
    rests_in_time: Bools
    solid_line: Bools
    opposed: Bools
    swings_out: Bools
    room: Ints  # an index into ROOMS
    idle: Ints  # see IDLE_S
    agent: Ints  # an index into KINDS


_OF_GATES = slice(2, PaceFacts._fields.index("walkers") + 1)
_OF_TRACKS = slice(_OF_GATES.stop, PaceFacts._fields.index("room"))
_GATE_FLAGS, _TRACK_FLAGS = PaceFacts._fields[_OF_GATES], PaceFacts._fields[_OF_TRACKS]
_GATE_BITS, _TRACK_BITS = 64 << np.arange(len(_GATE_FLAGS)), 512 << np.arange(len(_TRACK_FLAGS))
_SLOTS = range(1, GATES + 1)
INPUTS = (  # every atom that PaceFacts can stand for, and the others that name no place
    *_TRACK_FLAGS,
    *(f"agent({kind})" for kind in KINDS),
    *(f"room({room})" for room in ROOMS[1:]),
    *(f"idle({level})" for level in range(1, len(IDLE_S) + 1)),
    *(f"gate({slot},{name})" for slot in _SLOTS for name in GATE_NAMES[:SITE]),
    *(f"route_turn({slot},{turn})" for slot in (0, *_SLOTS) for turn in TURN_NAMES),
    *(f"turn_on_red({side})" for side in ("left", "right")),
    *(f"{name}({slot})" for slot in _SLOTS for name in ("added", "red_arrow")),
    *(f"comes_to({how},{why})" for how in ENDINGS for why in (*_SLOTS, "leader", "in_lane")),
    ON_A_CROSSWALK,
    *(f"light({slot},{name})" for slot in _SLOTS for name in LIGHT_NAMES[1:]),
    *(f"{name}({slot})" for slot in _SLOTS for name in _GATE_FLAGS),
)

MAX_PLACE_ATOMS = 200  # among the inputs; with any further one, a solve is grounded by itself

# A route's facts: a number for the track's, one for each gate's, and then any others as atoms.
Key = tuple
MoreAtoms = Mapping[int, list[tuple[int, str]]]  # by route, each with its gate's number, or 0


def pace_index(passed: Ints, rests: Bools, halts: Bools, stays: Bools, follows: Bools) -> Ints:
    """Numbers the stable models of `asp/pace.lp` by what they choose."""
    return passed * 16 + rests * RESTS + halts * HALTS + stays * STAYS + follows


class Paces(NamedTuple):
    """The stable models for one set of facts, by `pace_index`."""

    facts: str
    answers: dict[int, Answer]
    penalty: Floats  # by the same index, minus the log of the weight; inf where there is no model
    must_slow: list[bool]  # by gate
    domain: str
    key: Key
    failure: str = ""  # why a user's rules gave no models, if they failed or are late

    def find(self, index: int) -> Answer | None:
        """Where there is nothing to rush past, a fast pace is the plain one."""
        return self.answers.get(index) or self.answers.get(index - RUSHING)

    def answer(self, index: int) -> Answer:
        return self.answers.get(index) or self.answers[index - RUSHING]


class PaceModels(NamedTuple):
    """The stable models of pace of every route of a batch."""

    distinct: list[Paces]
    which: Ints  # by route
    penalty: Floats  # (distinct, indices) as in Paces
    solve: Callable[[str, Key], Paces]

    @property
    def must_slow(self) -> Bools:
        """(GATES, routes) whether the rules ask a track to pass the gate at a crawl."""
        return np.array([paces.must_slow for paces in self.distinct]).T.take(self.which, axis=1)

    def given(self, route: int, atoms: tuple[str, ...]) -> Paces:
        """A route's models with these facts besides its own."""
        paces = self.of(route)
        return self.solve(paces.domain, paces.key + atoms)

    def of(self, route: int) -> Paces:
        return self.distinct[self.which[route]]

    def penalty_of(self, route: Ints, index: Ints) -> Floats:
        return self.penalty.take(self.which[route] * (2 * PACES) + index)

    def answers(self, route: Ints, index: Ints) -> tuple[list[Answer], Ints]:
        """The distinct models among those with these indices, and which of them each row has."""
        numbers: dict[tuple[int, int], int] = {}
        pairs = zip(self.which[route].tolist(), index.tolist(), strict=True)
        which = np.array([numbers.setdefault(pair, len(numbers)) for pair in pairs])
        return [self.distinct[own].answer(index) for own, index in numbers], which


class PaceSolver:
    def __init__(self, rules: Rules, cache_bytes: int) -> None:
        self._rules, self._inputs = rules, tuple(INPUTS)
        self._cache: Cache[Paces] = Cache(cache_bytes)

    def solve(
        self, domains: Iterable[tuple[str, slice]], facts: PaceFacts, more: MoreAtoms | None = None
    ) -> PaceModels:
        """`domains` names the domain of each run of routes."""
        keys = _keys(facts)
        for route, atoms in more.items() if more else ():
            # A gate that is too far off to matter has no facts, and its number in the key is 0.
            keys[route] += tuple([atom for at, atom in atoms if not at or keys[route][at]])
        if more:  # all at once, since each addition has the program grounded anew
            self._make_switches(atom for route in more for atom in keys[route][GATES + 1 :])
        distinct: list[Paces] = []
        which: list[int] = []
        for domain, rows in domains:
            own = dict.fromkeys(keys[rows])
            numbers = dict(zip(own, range(len(distinct), len(distinct) + len(own)), strict=True))
            distinct += [self._paces(domain, key) for key in own]
            which += map(numbers.__getitem__, keys[rows])
        penalty = np.array([paces.penalty for paces in distinct])
        return PaceModels(distinct, np.array(which), penalty, self._paces)

    def lets_turn_on_red(self, domain: str, agent: int, slot: int, atoms: list[str]) -> bool:
        """Whether the rules do so at a red light with these atoms, whatever the traffic."""
        of_gates = [(SIGNAL + 1 + 16 * Light.RED) * (own == slot) for own in range(GATES)]
        answers = self._paces(domain, (agent, *of_gates, *atoms)).answers.values()
        return any(answer.holds("on_red") for answer in answers)

    def _paces(self, domain: str, key: Key) -> Paces:
        name = domain, key, self._rules.facts.of_pace
        if not (paces := self._cache.get(name)):
            try:
                paces = self._solve(domain, key)
            except RulesError as error:
                penalty = np.full(2 * PACES, np.inf)
                paces = Paces("", {}, penalty, [False] * GATES, domain, key, str(error))
                if isinstance(error, LateError):
                    return paces
            self._cache.put(name, paces, BYTES_PER_ENTRY)
        return paces

    def _solution(self, program: str, atoms: list[str]) -> Solution:
        if not self._make_switches(atoms):
            return self._rules.solve(f"{program}\n{as_facts(atoms)}", part="pace")
        return self._rules.solve_given(program, self._inputs, set(atoms))

    def _make_switches(self, atoms: Iterable[str]) -> bool:
        """Add these to the inputs that the program is grounded for. False if there is no room."""
        new = sorted(set(atoms).difference(self._inputs))
        has_room = len(self._inputs) + len(new) <= len(INPUTS) + MAX_PLACE_ATOMS
        if new and has_room:
            self._inputs += tuple(new)
        return has_room

    def _solve(self, domain: str, key: Key) -> Paces:
        atoms = _atoms(key)
        solution = self._solution(self._rules.of_pace(domain), atoms)
        slow_at = {own for answer in solution.answers for own in answer.arguments("must_slow")}
        must_slow = [(slot,) in slow_at for slot in _SLOTS]
        paces = Paces(as_facts(atoms), {}, np.full(2 * PACES, np.inf), must_slow, domain, key)
        for answer in reversed(solution.answers):  # so that the cheapest of equals stays
            index = _index_of(answer.model.atoms)
            paces.answers[index] = answer
            penalty = COST_WEIGHT * sum(answer.model.costs)
            paces.penalty[index] = min(max(penalty, -MAX_PENALTY), MAX_PENALTY)
        return paces


@lru_cache(maxsize=1 << 12)
def _index_of(atoms: tuple[str, ...]) -> int:
    """The `pace_index` of a stable model."""
    names = [atom.partition("(")[0] for atom in atoms]
    choices = [name in names for name in ("rests", "halts", "stays", "follows")]
    return int(pace_index(names.count("passes"), *choices)) + RUSHING * ("rushes" in names)  # type: ignore[arg-type]


def _keys(facts: PaceFacts) -> list[Key]:
    flags = _GATE_BITS @ np.array(facts[_OF_GATES], dtype=int).reshape(len(_GATE_BITS), -1)
    of_gates = (facts.gate + 1 + 16 * facts.light + flags.reshape(GATES, -1)) * (facts.gate >= 0)
    of_tracks = _TRACK_BITS @ np.array(facts[_OF_TRACKS], dtype=int) + facts.agent
    of_tracks += 16 * facts.room + 64 * facts.idle
    return list(zip(of_tracks.tolist(), *of_gates.tolist(), strict=True))


def _atoms(key: Key) -> list[str]:
    of_track, *of_gates = key[: GATES + 1]
    atoms = [f"agent({KINDS[of_track % 16]})", *_flagged(_TRACK_FLAGS, of_track >> 9)]
    if room := of_track // 16 % 4:
        atoms.append(f"room({ROOMS[room]})")
    if idle := of_track // 64 % 8:
        atoms.append(f"idle({idle})")
    for slot, of_gate in enumerate(of_gates, 1):
        if of_gate:
            kind = of_gate % 16 - 1
            atoms.append(f"added({slot})" if kind == SITE else f"gate({slot},{GATE_NAMES[kind]})")
            if light := of_gate // 16 % 4:
                atoms.append(f"light({slot},{LIGHT_NAMES[light]})")
            atoms += [f"{name}({slot})" for name in _flagged(_GATE_FLAGS, of_gate >> 6)]
    return [*atoms, *key[GATES + 1 :]]


def _flagged(names: Iterable[str], bits: int) -> list[str]:
    return [name for place, name in enumerate(names) if bits >> place & 1]

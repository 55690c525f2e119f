"""Solve the rules of pace, once for each set of facts."""

from math import exp
from typing import Final, NamedTuple, final

from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.cache import Cache
from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.core.labels import STANDS
from reasonable_motion_ros.core.numeric import clip
from reasonable_motion_ros.core.stable_model import StableModel
from reasonable_motion_ros.reasoning.answers import Answer, Solution
from reasonable_motion_ros.reasoning.atoms import as_facts
from reasonable_motion_ros.reasoning.gate_kinds import RED, SIGNAL
from reasonable_motion_ros.reasoning.pace_facts import GATES, INPUTS, Facts, atoms_of
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.reasoning.waiting import LateError

COST_WEIGHT: Final = 1.0  # each unit of cost, at either level, makes a pace e times less likely
MAX_PENALTY: Final = 50.0  # keeps the weights within floating point, whatever a user charges
BYTES_PER_ENTRY: Final = 4000
MOST_PACES: Final = 4096  # distinct stable models that are kept for sharing
# Among the inputs; with any further one, a solve is grounded by itself.
MAX_PLACE_ATOMS: Final = 200
AT_REST: Final = GATES + 1  # the step of an event that happens where braking ends
# A stable model's index is the sum of these for what it chooses.
FOLLOWS: Final = 1
STAYS: Final = 2
HALTS: Final = 4
RESTS: Final = 8
PASSES: Final = 16
RUSHES: Final = 64
_CHOICES: Final = {
    "follows": FOLLOWS,
    "stays": STAYS,
    "halts": HALTS,
    "rests": RESTS,
    "passes": PASSES,
    "rushes": RUSHES,
}


class PaceKey(NamedTuple):
    domain: str
    of_track: int  # the bits of its Facts
    of_gates: tuple[int, ...]
    more: tuple[str, ...] = ()  # atoms that have no bit


@final
@mypyc_attr(acyclic=True)
class Pace:
    """One stable model, read for the tick."""

    def __init__(self, answer: Answer) -> None:
        self.answer: Final = answer
        self.index: Final[i64] = sum([_CHOICES.get(atom.name, 0) for atom in answer.atoms])
        costs = answer.model.costs
        self.costs: Final[tuple[int, int]] = costs[0], costs[1]
        self.weight: Final = exp(-clip(COST_WEIGHT * sum(costs), -MAX_PENALTY, MAX_PENALTY))
        self.rests: Final = answer.holds("rests")
        last_step = AT_REST if self.rests or answer.holds("comes_to") else GATES
        self.events: Final = [event for event in answer.events if 0 <= event.step <= last_step]
        names = {event.name for event in answer.events}
        self.says_it_stands: Final = "cannot_stop" in names or not names.isdisjoint(STANDS)
        self.says_it_brakes: Final = "brake" in names
        self.must_slow: Final[list[int]] = [slot - 1 for (slot,) in answer.arguments("must_slow")]


@final
@mypyc_attr(acyclic=True)
class Paces:
    """The stable models for one set of facts."""

    def __init__(self, key: PaceKey, models: list[Pace], failure: str = "") -> None:
        """The models are cheapest first."""
        self.key: Final = key
        self.failure: Final = failure  # why a user's rules gave none, if they failed or are late
        self._by_index: Final = {pace.index: pace for pace in reversed(models)}
        # The slots of the gates that the rules ask a track to pass at a crawl.
        self.must_slow: Final = sorted({slot for pace in models for slot in pace.must_slow})

    @property
    def facts(self) -> str:
        return as_facts(_atoms(self.key))

    @property
    def answers(self) -> list[Answer]:
        return [pace.answer for pace in self._by_index.values()]

    def find(self, index: i64) -> Pace | None:
        """Where there is nothing to rush past, a fast pace is the plain one."""
        pace = self._by_index.get(index)
        return self._by_index.get(index - RUSHES) if pace is None and index >= RUSHES else pace


@final
class PaceSolver:
    def __init__(self, rules: Rules, cache_bytes: int) -> None:
        self._rules: Final = rules
        self._inputs: tuple[str, ...] = INPUTS
        self._cache: Final[Cache[Paces]] = Cache(cache_bytes)
        self._read: Final[dict[StableModel, Pace]] = {}

    def solve(self, key: PaceKey) -> Paces:
        name = key, self._rules.facts.of_pace
        paces = self._cache.get(name)
        if paces is None:
            try:
                paces = Paces(key, [self._pace(answer) for answer in self._solution(key).answers])
            except LateError as error:
                return Paces(key, [], str(error))
            except RulesError as error:
                paces = Paces(key, [], str(error))
            self._cache.put(name, paces, BYTES_PER_ENTRY)
        return paces

    def given(self, paces: Paces, atoms: list[str]) -> Paces:
        """The models with these facts besides."""
        domain, of_track, of_gates, more = paces.key
        return self.solve(PaceKey(domain, of_track, of_gates, (*more, *atoms)))

    def lets_turn_on_red(self, domain: str, kind: str, slot: int, atoms: list[str]) -> bool:
        """Whether the rules do so at a red light with these atoms, whatever the traffic."""
        track, gate = Facts(), Facts()
        track.state(kind)
        gate.state(SIGNAL)
        gate.state(RED)
        paces = self.solve(PaceKey(domain, track.bits, (*[0] * slot, gate.bits), tuple(atoms)))
        return any(answer.holds("on_red") for answer in paces.answers)

    def make_switches(self, atoms: list[str]) -> bool:
        """Add these to the inputs that the program is grounded for. False if there is no room."""
        new = sorted(set(atoms).difference(self._inputs))
        has_room = len(self._inputs) + len(new) <= len(INPUTS) + MAX_PLACE_ATOMS
        if new and has_room:
            self._inputs += tuple(new)
        return has_room

    def _solution(self, key: PaceKey) -> Solution:
        program, atoms = self._rules.of_pace(key.domain), _atoms(key)
        if key.more and not self.make_switches(atoms):
            return self._rules.solve(f"{program}\n{as_facts(atoms)}", part="pace")
        return self._rules.solve_given(program, self._inputs, set(atoms))

    def _pace(self, answer: Answer) -> Pace:
        """Different facts mostly have the same models."""
        pace = self._read.get(answer.model)
        if pace is None:
            if len(self._read) >= MOST_PACES:
                self._read.clear()
            pace = self._read[answer.model] = Pace(answer)
        return pace


def _atoms(key: PaceKey) -> list[str]:
    return [*atoms_of(key.of_track, key.of_gates), *key.more]

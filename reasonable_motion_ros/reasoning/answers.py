"""Stable models as plain Python values, and their grouping by event fingerprint."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from reasonable_motion_ros.core.stable_model import SolverStatistics, StableModel

ENTERING = frozenset({"lane_change", "turn", "turn_back"})  # these take a track onto a node
_TEXT, _NAME = attrgetter("text"), attrgetter("name")


class Term(NamedTuple):
    """A ground term or atom. An argument is a number, a text or another Term."""

    name: str
    arguments: tuple["Term | int | str", ...]
    text: str  # as clingo prints it

    def __str__(self) -> str:
        return self.text


class Occurrence(NamedTuple):
    """`event(name(detail), step)`"""

    step: int
    name: str
    detail: str


class Charge(NamedTuple):
    """`cost(level, reason, weight, step)`"""

    level: int
    reason: str
    weight: int
    step: int


class Answer(NamedTuple):
    """One stable model, read."""

    nodes: tuple[int, ...]  # the chosen path
    events: tuple[Occurrence, ...]  # in order
    charges: tuple[Charge, ...]
    atoms: tuple[Term, ...]
    model: StableModel

    @property
    def fingerprint(self) -> tuple[tuple[str, str], ...]:
        """Steps order the events but are not part of the key."""
        return tuple([event[1:] for event in self.events])

    def holds(self, name: str) -> bool:
        return name in map(_NAME, self.atoms)

    def arguments(self, name: str) -> list[tuple]:
        return [atom.arguments for atom in self.atoms if atom.name == name]


class Solution(NamedTuple):
    answers: list[Answer]  # cheapest first; ties by path, so that the order is reproducible
    statistics: SolverStatistics
    exhausted: bool  # False where a limit cut the search short


def read_answer(atoms: Iterable[Term], costs: Iterable[int]) -> Answer:
    ordered = tuple(sorted(atoms, key=_TEXT))
    parts: tuple[list, list, list] = [], [], []
    for meaning in filter(None, map(_meaning, ordered)):
        parts[meaning[0]].append(meaning[1])
    visits, events, charges = parts
    return Answer(
        nodes=tuple([node for _, node in sorted(visits)]),
        events=tuple([event for *_, event in sorted(events)]),
        charges=tuple(charges),
        atoms=ordered,
        model=StableModel(tuple(map(_TEXT, ordered)), tuple(costs)),
    )


@lru_cache(maxsize=1 << 14)
def _meaning(atom: Term) -> tuple[int, tuple] | None:
    """Whether an atom is a visit (0), an event (1) or a charge (2), and that in a form to sort."""
    match atom.name, atom.arguments:
        case "at", (int(node), int(step)):
            return 0, (step, node)
        case "event", (Term() | str() as event, int(step)):
            name, arguments = (event, ()) if isinstance(event, str) else event[:2]
            occurrence = Occurrence(step, name, ",".join(map(str, arguments)))
            # Within one step, a lane is entered first, and a fork only refines what happens on it.
            return 1, (step, name not in ENTERING, name == "fork", occurrence)
        case "cost", (int(level), reason, int(weight), int(step)):
            return 2, Charge(2 if level >= 2 else 1, str(reason), weight, step)
    return None


def group_by_events(answers: Iterable[Answer]) -> list[list[Answer]]:
    """Groups with equal fingerprints, in the order of their first members."""
    groups = defaultdict(list)
    for answer in answers:
        groups[answer.fingerprint].append(answer)
    return list(groups.values())

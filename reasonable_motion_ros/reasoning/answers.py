"""Stable models as plain Python values, and their grouping by event fingerprint."""

from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from reasonable_motion_ros.core.stable_model import SolverStatistics, StableModel

ENTERING = frozenset({"lane_change", "turn", "turn_back"})  # these take a track onto a node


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
        return tuple((event.name, event.detail) for event in self.events)

    def holds(self, name: str) -> bool:
        return any(atom.name == name for atom in self.atoms)

    def arguments(self, name: str) -> list[tuple]:
        return [atom.arguments for atom in self.atoms if atom.name == name]


class Solution(NamedTuple):
    answers: list[Answer]  # cheapest first; ties by path, so that the order is reproducible
    statistics: SolverStatistics
    exhausted: bool  # False where a limit cut the search short


def read_answer(atoms: Iterable[Term], costs: Iterable[int]) -> Answer:
    ordered = tuple(sorted(atoms, key=attrgetter("text")))
    visits, events, charges = [], [], []
    for atom in ordered:
        match atom.name, atom.arguments:
            case "at", (int(node), int(step)):
                visits.append((step, node))
            case "event", (Term() as event, int(step)):
                events.append(Occurrence(step, event.name, ",".join(map(str, event.arguments))))
            case "event", (str(name), int(step)):
                events.append(Occurrence(step, name, ""))
            case "cost", (int(level), reason, int(weight), int(step)):
                charges.append(Charge(2 if level >= 2 else 1, str(reason), weight, step))
    # Within one step, a lane is entered first, and a fork only refines what happens on it.
    events.sort(
        key=lambda event: (event.step, event.name not in ENTERING, event.name == "fork", event)
    )
    return Answer(
        nodes=tuple(node for _, node in sorted(visits)),
        events=tuple(events),
        charges=tuple(charges),
        atoms=ordered,
        model=StableModel(tuple(atom.text for atom in ordered), tuple(costs)),
    )


def group_by_events(answers: Iterable[Answer]) -> list[list[Answer]]:
    """Groups with equal fingerprints, in the order of their first members."""
    groups = defaultdict(list)
    for answer in answers:
        groups[answer.fingerprint].append(answer)
    return list(groups.values())

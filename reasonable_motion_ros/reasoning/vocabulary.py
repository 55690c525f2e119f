"""Catch rules that could never fire on any map: a predicate or a value that never occurs."""

import re
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.core.resources import data_folder
from reasonable_motion_ros.maps.road_map import LaneKind, Marking, Turn
from reasonable_motion_ros.reasoning.clauses import (
    STRING,
    Atom,
    Clause,
    Signature,
    read_clauses,
    variables,
)
from reasonable_motion_ros.reasoning.facts import MAX_NODES
from reasonable_motion_ros.reasoning.gate_kinds import AMBER, GATE_KINDS, GREEN, RED

PARTS = ("route", "pace", "scene")
NODE, TEXT, NUMBER, GATE_KIND, ANY = "node", "text", "number", "gate kind", "any"
_SIDES, _TURNS = ("left", "right"), tuple(turn.value for turn in Turn)
_GATES, _PLACES = ("1", "2", "3"), ("0", "1", "2", "3")
_ROOMS = ("lane", "beside", "oncoming")
_OF_GATES = ("can_stop", "in_time", "vehicles", "walkers", "queued", "blocked", "passable")

Values = str | tuple[str, ...]  # one of the kinds above, or all that are possible

ARGUMENTS: dict[Signature, tuple[Values, ...]] = {
    (str(name), len(values)): tuple(values)
    for name, *values in (
        ("agent", KINDS),
        ("lane", NODE, tuple(kind.value for kind in LaneKind)),
        ("map_id", NODE, TEXT),
        ("tag", NODE, TEXT, TEXT),
        ("length", NODE, NUMBER),
        ("edge", NODE, NODE, ("successor", *_SIDES)),
        ("start", NODE, NUMBER, NUMBER),
        ("at", NODE, NUMBER),
        ("move", NODE, NODE, NUMBER),
        ("mark", NODE, _SIDES, tuple(marking.value for marking in Marking)),
        ("intersection_lane", NODE, _TURNS),
        *((name, NODE) for name in ("ring", "allowed_in_lane", "started_on")),
        ("changed_lane", NUMBER, _SIDES),
        ("way", NODE, NODE, (*_TURNS, "back")),
        *((name, NODE, TEXT) for name in ("region", "door")),
        ("speed_cap", NODE, NUMBER),
        ("add_gate", NODE, ANY),
        ("add_gate", NODE, ANY, ANY),
        ("gate", _GATES, GATE_KIND),
        ("light", _GATES, (GREEN, AMBER, RED)),
        *((name, _GATES) for name in (*_OF_GATES, "passes", "halts", "may_turn_on_red")),
        ("room", _ROOMS),
        ("idle", tuple("1234567")),
        ("route_turn", _PLACES, _TURNS),
        ("route_tag", _PLACES, TEXT, TEXT),
        ("route_id", _PLACES, TEXT),
    )
}
DETAILS: dict[str, Values] = {  # of the shipped events
    **dict.fromkeys(("lane_change", "turn"), _SIDES),
    **dict.fromkeys(("stop", "yield", "queue", "brake", "pause", "proceed"), GATE_KIND),
    **dict.fromkeys(("pass", "overtake"), _ROOMS),
    "intersection": _TURNS,
    "roundabout": ("enter",),
    "roundabout_exit": NUMBER,
    "cross": ("crosswalk",),
    "walk": ("free", "along"),
}
FOR_SHIPPED_RULES = {  # what a user derives in vain in any other part
    "route": {("add_gate", 2), ("add_gate", 3), ("speed_cap", 2)},
    "pace": {("gate", 2), ("may_turn_on_red", 1)},
}
ONLY_FOR_USERS = {  # facts that no shipped rule reads
    "route": {("map_id", 2), ("tag", 3)},
    "pace": {("route_id", 2), ("route_tag", 3)},
}
INSTEAD = {  # in the other part
    "tag": "route_tag/3",
    "map_id": "route_id/2",
    "at": "route_turn/2, route_tag/3 and route_id/2",
    "intersection_lane": "route_turn/2",
    "gate": "add_gate/2",
}
_CONSTANT = re.compile(rf"-?\d+|_*[a-z][\w']*|{STRING}")
_EVENT = re.compile(r"([a-z]\w*)(?:\((.*)\))?")


class Declared(NamedTuple):
    """By directives."""

    predicates: set[Signature]  # with #defined
    constants: dict[str, str]  # with #const: each name's directive


def check_vocabulary(clauses: Sequence[Clause], declared: Declared) -> None:
    """Raises RulesError, with file and line, for the first mistake."""
    checker = _Checker(clauses, declared)
    for clause in clauses:
        for atom, mistake in checker.mistakes(clause):
            if mistake:
                raise RulesError(f"{clause.path}:{atom.line}: {mistake}")


@cache
def shipped(part: str) -> frozenset[Signature]:
    atoms = (atom for clause in _shipped(part) for atom in (*clause.heads, *clause.read))
    defined = re.findall(r"^#defined (\w+)/(\d+)", _shipped_text(part), re.MULTILINE)
    inputs = {(name, int(arity)) for name, arity in defined} | ONLY_FOR_USERS.get(part, set())
    return frozenset({atom.signature for atom in atoms} | inputs)


def is_shipped(signature: Signature) -> bool:
    return any(signature in shipped(part) for part in PARTS)


class _Checker:
    def __init__(self, clauses: Sequence[Clause], declared: Declared) -> None:
        self._declared = declared
        self._derived: dict[str, set[Signature]] = {part: set() for part in PARTS}
        self._read: dict[str, set[Signature]] = {part: set() for part in PARTS}
        for clause in clauses:
            self._derived[clause.part].update(atom.signature for atom in clause.heads)
            self._read[clause.part].update(atom.signature for atom in clause.read)
        self._own_events = {part: _events(c for c in clauses if c.part == part) for part in PARTS}
        added = {h.arguments[1] for c in clauses for h in c.heads if _adds_gate(h)}
        self._gate_kinds = ANY if any(map(variables, added)) else (*GATE_KINDS[:-1], *added)

    def mistakes(self, clause: Clause) -> Iterator[tuple[Atom, str]]:
        """Each check of each atom, with "" where all is well."""
        part = clause.part
        for atom in clause.read:
            yield atom, self._unknown(atom.signature, part)
            if atom.signature == ("event", 2):
                yield atom, self._wrong_event(atom.arguments[0], part)
            elif atom.signature in shipped(part) and atom.signature not in self._derived[part]:
                yield atom, self._wrong_value(atom)
        for atom in clause.heads:
            for home, signatures in FOR_SHIPPED_RULES.items():
                if atom.signature in signatures and home == part:
                    yield atom, self._wrong_value(atom)
                elif atom.signature in signatures and atom.signature not in self._read[part]:
                    yield atom, _misplaced(atom.signature, home, part, "has no effect")

    def _unknown(self, signature: Signature, part: str) -> str:
        known = shipped(part) | self._derived[part] | self._declared.predicates
        if signature in known:
            return ""
        for home in PARTS:
            if signature in shipped(home) | self._derived[home]:
                return _misplaced(signature, home, part, "never holds")
        name, arity = signature
        meant = _meant(f"{name}/{arity}", [f"{own}/{count}" for own, count in known])
        return f"nothing defines {name}/{arity}{meant}; for a fact given at run time, say #defined"

    def _wrong_value(self, atom: Atom) -> str:
        for term, values in zip(atom.arguments, ARGUMENTS.get(atom.signature, ()), strict=False):
            if possible := self._possible_instead(term, values):
                return f"{term} never occurs in {atom.name}/{len(atom.arguments)}: {possible}"
        return ""

    def _wrong_event(self, term: str, part: str) -> str:
        found = _EVENT.fullmatch(term)
        own = self._own_events[part]
        if not found or found[1] in own or ANY in own or term in self._declared.constants:
            return ""
        name, detail, names = found[1], found[2], _events(_shipped(part))
        if name in names:
            values = DETAILS.get(name, ANY)
            if detail is None and values != ANY:
                return f"the event {name} always has a detail: write {name}(_)"
            possible = self._possible_instead(detail or "_", values, ("in_lane", "leader"))
            return f"{detail} never occurs in the event {name}: {possible}" if possible else ""
        for home in PARTS:
            if name in _events(_shipped(home)) | self._own_events[home]:
                return f"the event {name} is one of `#program {home}.`, and never holds in {part}"
        # A domain of the user's own may have events that are not known here.
        meant = _meant(name, names | own)
        return f"nothing derives the event {name}{meant}" if meant else ""

    def _possible_instead(self, term: str, values: Values, causes: tuple[str, ...] = ()) -> str:
        """What could stand in place of a constant that cannot; else ""."""
        if not _CONSTANT.fullmatch(term) or term in self._declared.constants:
            return ""
        is_text, is_number = term.startswith('"'), term.lstrip("-").isdigit()
        if values == GATE_KIND:
            values = ANY if self._gate_kinds == ANY else (*self._gate_kinds, *causes)
        if isinstance(values, tuple):
            return "" if term in values else f"the possible values are {', '.join(values)}"
        if values == TEXT and not is_text:
            return "ids and tags are strings; put them in quotes"
        if values == NUMBER and not is_number:
            return "it takes a whole number there"
        if values == NODE and (is_text or (is_number and int(term) >= MAX_NODES)):
            return 'that is a node, numbered afresh in each solve; name a lane by map_id(L, "123")'
        return ""


def _adds_gate(atom: Atom) -> bool:
    return atom.signature in (("add_gate", 2), ("add_gate", 3))


def _misplaced(signature: Signature, home: str, part: str, effect: str) -> str:
    name, arity = signature
    instead = f"; here, use {INSTEAD[name]}" if name in INSTEAD and part != "scene" else ""
    return f"{name}/{arity} belongs to `#program {home}.`, and {effect} in {part}{instead}"


def _meant(word: str, known: Collection[str]) -> str:
    return "".join(f" (did you mean {own}?)" for own in get_close_matches(word, known, 1, 0.8))


def _events(clauses: Iterator[Clause] | Sequence[Clause]) -> set[str]:
    """The names of the events that are derived. ANY stands for one that is a variable."""
    heads = (atom for clause in clauses for atom in clause.heads if atom.signature == ("event", 2))
    return {found[1] if (found := _EVENT.fullmatch(a.arguments[0])) else ANY for a in heads}


@cache
def _shipped(part: str) -> list[Clause]:
    return read_clauses(_shipped_text(part))


@cache
def _shipped_text(part: str) -> str:
    texts = []
    for path in sorted(data_folder("asp").rglob("*.lp")):
        own = next((name for name in PARTS if path.name.startswith(name)), "route")
        if path.parent.name != "audit" and (own == part or path.name == "verdict.lp"):
            texts.append(path.read_text(encoding="utf-8"))
    return "\n".join(texts)

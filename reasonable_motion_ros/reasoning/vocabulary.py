"""Catch rules that could never apply: a misspelt predicate, or an id that is not a string."""

from collections.abc import Iterable, Iterator
from functools import cache

from clingo import SymbolType, ast

from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.core.resources import data_folder

Signature = tuple[str, int]
ONLY_FOR_USERS = {("map_id", 2), ("tag", 3)}  # facts that no shipped rule reads


def check_predicates(statements: list[tuple[str, ast.AST]]) -> None:
    """Each statement comes with the path of its file."""
    known = ONLY_FOR_USERS | _shipped()
    for _, statement in statements:
        if statement.ast_type == ast.ASTType.Defined:
            known.add((statement.name, statement.arity))
        elif statement.ast_type == ast.ASTType.Rule:
            known |= {(atom.name, len(atom.arguments)) for atom in _atoms([statement.head])}
        elif statement.ast_type == ast.ASTType.External:
            known |= {(atom.name, len(atom.arguments)) for atom in _atoms([statement.atom])}
    for path, statement in statements:
        for atom in _atoms(getattr(statement, "body", ())):
            place, name, arity = (
                f"{path}:{atom.location.begin.line}",
                atom.name,
                len(atom.arguments),
            )
            if (name, arity) not in known:
                raise RulesError(
                    f"{place}: nothing defines {name}/{arity}; if that is meant, say #defined"
                )
            if (name, arity) in ONLY_FOR_USERS and any(map(_is_bare, atom.arguments[1:])):
                raise RulesError(
                    f"{place}: the ids and tags of {name} are strings; put them in quotes"
                )


def _is_bare(term: ast.AST) -> bool:
    return term.ast_type == ast.ASTType.SymbolicTerm and term.symbol.type == SymbolType.Number


@cache
def _shipped() -> frozenset[Signature]:
    statements: list[ast.AST] = []
    for path in data_folder("asp").rglob("*.lp"):
        ast.parse_string(path.read_text(encoding="utf-8"), statements.append)
    return frozenset((atom.name, len(atom.arguments)) for atom in _atoms(statements))


def _atoms(nodes: Iterable[ast.AST], is_atom: bool = False) -> Iterator[ast.AST]:
    """The atoms below these nodes, each as its function term."""
    for node in nodes:
        if is_atom and node.ast_type == ast.ASTType.Function:
            yield node
            continue
        for key in node.child_keys:
            child = getattr(node, key)
            children = [child] if isinstance(child, ast.AST) else child or ()
            yield from _atoms(children, is_atom or node.ast_type == ast.ASTType.SymbolicAtom)

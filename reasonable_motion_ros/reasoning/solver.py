"""Ground and solve one program.

>>> solution = solve("{ a }. #show a/0.", max_models=10)
>>> [answer.model.atoms for answer in solution.answers]
[(), ('a',)]
"""

from collections.abc import Collection, Sequence
from functools import cache, lru_cache
from threading import get_ident
from time import perf_counter
from types import SimpleNamespace

import clingo

from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.core.resources import data_folder
from reasonable_motion_ros.core.stable_model import SolverStatistics
from reasonable_motion_ros.reasoning.answers import Answer, Solution, Term, read_answer

MAX_CONFLICTS = 20_000  # bounds the search as a time limit would, but reproducibly
NO_BOUND = 2**31 - 1
CLINGO_VERSION = clingo.__version__

Model = tuple[list[str], list[int]]  # the shown atoms, and the costs

grounded = SimpleNamespace(atoms=0)  # by this process so far


@cache
def shipped_rules(*names: str) -> str:
    """The text of these files of `asp/`."""
    return "\n".join((data_folder("asp") / name).read_text(encoding="utf-8") for name in names)


def solve(
    program: str, max_models: int, optimal_only: bool = False, counted: bool = False
) -> Solution:
    """Every stable model with its cost vector, or only the cheapest ones.

    Rules, choices and conflicts are 0 unless `counted`.
    """
    started_s = perf_counter()
    control = ground(program, optimal_only)
    grounded_s = perf_counter()
    models, exhausted = enumerate_models(control, max_models, optimal_only)
    statistics = SolverStatistics(grounded_s - started_s, perf_counter() - grounded_s)
    if counted:
        search = control.statistics["solving"]["solvers"]
        statistics = statistics._replace(
            rules=int(control.statistics["problem"]["lp"]["rules"]),
            choices=int(search["choices"]),
            conflicts=int(search["conflicts"]),
        )
    return solution_of(models, statistics, exhausted)


def solve_given(
    program: str, inputs: tuple[str, ...], facts: Collection[str], max_models: int
) -> Solution:
    """The models of a program with these facts, which are among a fixed list of `inputs`.

    The program is grounded once for all of them, which is most of the work.
    """
    control, switches = _with_switches(program, inputs, get_ident())
    started_s = perf_counter()
    assumptions = [switch if atom in facts else -switch for atom, switch in switches.items()]
    models, exhausted = enumerate_models(control, max_models, assumptions=assumptions)
    return solution_of(models, SolverStatistics(solve_s=perf_counter() - started_s), exhausted)


def ground_given(program: str, inputs: tuple[str, ...]) -> None:
    """The part of `solve_given` that is done once."""
    _with_switches(program, inputs, get_ident())


@lru_cache(maxsize=8)
def _with_switches(
    program: str, inputs: tuple[str, ...], thread: int
) -> tuple[clingo.Control, dict[str, int]]:
    """The ground program, which threads cannot share, and the literal that sets each input."""
    rules = (f"{{ _given({n}) }}. {atom} :- _given({n})." for n, atom in enumerate(inputs))
    control = ground("\n".join([program, *rules]))
    given = control.symbolic_atoms.by_signature("_given", 1)
    return control, {inputs[atom.symbol.arguments[0].number]: atom.literal for atom in given}


def ground(program: str, optimal_only: bool = False) -> clingo.Control:
    # With no bound, `enum` would ignore the costs.
    mode = "optN" if optimal_only else f"enum,{NO_BOUND},{NO_BOUND}"
    messages: list[str] = []
    control = clingo.Control(
        ["--models=0", f"--opt-mode={mode}", f"--solve-limit={MAX_CONFLICTS}", "--warn=none"],
        logger=lambda _, message: messages.append(message),
    )
    try:
        control.add("base", [], program)
        control.ground([("base", []), ("ranking", [])])
    except RuntimeError as error:
        raise RulesError(" ".join(" ".join(messages).split()) or str(error)) from error
    grounded.atoms += len(control.symbolic_atoms)
    return control


def enumerate_models(
    control: clingo.Control, most: int, optimal_only: bool = False, assumptions: Sequence[int] = ()
) -> tuple[list[Model], bool]:
    """The models, and whether those are all."""
    models: list[Model] = []

    def keep(model: clingo.Model) -> bool:
        # On its way to the optimum, `optN` reports models that it reports again once proven.
        if model.optimality_proven or not optimal_only:
            models.append((list(map(_text, model.symbols(shown=True))), model.cost))
        return len(models) <= most

    result = control.solve(assumptions, on_model=keep)
    return models[:most], bool(result.exhausted) and len(models) <= most


def solution_of(models: list[Model], statistics: SolverStatistics, exhausted: bool) -> Solution:
    answers = [_answer(tuple(atoms), tuple(costs)) for atoms, costs in models]
    answers.sort(key=lambda answer: (answer.model.costs, answer.nodes, answer.model.atoms))
    return Solution(answers, statistics._replace(models=len(answers)), exhausted)


@lru_cache(maxsize=1 << 12)
def _answer(atoms: tuple[str, ...], costs: tuple[int, ...]) -> Answer:
    """Different facts, and different places on a map, mostly have the same models."""
    return read_answer(map(parse_term, atoms), costs)


@lru_cache(maxsize=1 << 14)
def _text(symbol: clingo.Symbol) -> str:
    return str(symbol)


@lru_cache(maxsize=1 << 14)
def parse_term(text: str) -> Term:
    return _term(clingo.parse_term(text))


@lru_cache(maxsize=1 << 14)
def _term(symbol: clingo.Symbol) -> Term:
    """Each read of a symbol is a call into C, and the same few atoms recur in every solve."""
    if symbol.type != clingo.SymbolType.Function:
        return Term("", (_value(symbol),), str(symbol))
    return Term(symbol.name, tuple(map(_value, symbol.arguments)), str(symbol))


def _value(symbol: clingo.Symbol) -> Term | int | str:
    if symbol.type == clingo.SymbolType.Number:
        return symbol.number
    if symbol.type == clingo.SymbolType.String:
        return symbol.string
    is_compound = symbol.type == clingo.SymbolType.Function and symbol.arguments
    return _term(symbol) if is_compound else str(symbol)

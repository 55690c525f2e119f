"""Ground and solve one program.

>>> solution = solve("{ a }. #show a/0.", max_models=10)
>>> [answer.model.atoms for answer in solution.answers]
[(), ('a',)]
"""

from functools import cache, lru_cache
from time import perf_counter

import clingo

from reasonable_motion_ros.errors import RulesError
from reasonable_motion_ros.prediction import SolverStatistics
from reasonable_motion_ros.reasoning.answers import Answer, Solution, Term, read_answer
from reasonable_motion_ros.resources import data_folder

MAX_CONFLICTS = 20_000  # bounds the search as a time limit would, but reproducibly
NO_BOUND = 2**31 - 1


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
    grounded_s = perf_counter()

    answers: list[Answer] = []

    def keep(model: clingo.Model) -> bool:
        # On its way to the optimum, `optN` reports models that it reports again once proven.
        if model.optimality_proven or not optimal_only:
            answers.append(read_answer(map(_term, model.symbols(shown=True)), model.cost))
        return len(answers) <= max_models

    result = control.solve(on_model=keep)
    solved_s = perf_counter()
    answers.sort(key=lambda answer: (answer.model.costs, answer.nodes, answer.model.atoms))
    statistics = SolverStatistics(
        grounded_s - started_s, solved_s - grounded_s, models=min(len(answers), max_models)
    )
    if counted:
        search = control.statistics["solving"]["solvers"]
        statistics = statistics._replace(
            rules=int(control.statistics["problem"]["lp"]["rules"]),
            choices=int(search["choices"]),
            conflicts=int(search["conflicts"]),
        )
    exhausted = bool(result.exhausted) and len(answers) <= max_models
    return Solution(answers[:max_models], statistics, exhausted)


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

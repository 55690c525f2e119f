"""What the solver finds. This needs no NumPy, so that a solver's process stays small."""

from typing import NamedTuple


class StableModel(NamedTuple):
    """One answer set of the rules."""

    atoms: tuple[str, ...]  # the shown atoms, as clingo prints them
    costs: tuple[int, ...]  # highest priority first


class SolverStatistics(NamedTuple):
    """The work that a track's lane paths took when they were first solved."""

    ground_s: float = 0.0
    solve_s: float = 0.0
    rules: int = 0
    choices: int = 0
    conflicts: int = 0
    models: int = 0

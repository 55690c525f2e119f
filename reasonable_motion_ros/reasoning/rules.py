"""The programs that are solved: the shipped rules, then the user's, then the facts."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence

from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.reasoning.answers import Solution
from reasonable_motion_ros.reasoning.batching import solve_together
from reasonable_motion_ros.reasoning.hosts import Host, call_trusted
from reasonable_motion_ros.reasoning.solver import shipped_rules, solve, solve_given
from reasonable_motion_ros.reasoning.user_rules import check_safety, read_user_rules
from reasonable_motion_ros.reasoning.worker import Result

MAX_PACES = 1000


class Rules:
    def __init__(self, paths: Sequence[str] = ()) -> None:
        self.paths = tuple(paths)
        self._user = read_user_rules(paths)
        self._host = Host(is_limited=True) if paths else None
        self.failure = ""  # of the latest solve that the user's rules broke
        for path in paths:
            self._guarded(check_safety, path)

    @property
    def constraints(self) -> list[str]:
        """The names of the user's constraints on routes."""
        return [name for name in self._user.sources if f"violated({name})" in self._user.route]

    def of_routes(self, files: Iterable[str]) -> str:
        return f"{shipped_rules('core.lp', 'verdict.lp', *files)}\n{self._user.route}"

    def of_pace(self, domain: str, with_user: bool = True) -> str:
        shipped = shipped_rules("pace.lp", "verdict.lp", f"{domain}/pace.lp")
        return f"{shipped}\n{self._user.pace}" if with_user else shipped

    def user_mentions(self, word: str) -> bool:
        return word in re.findall(r"\w+", f"{self._user.route} {self._user.pace}".lower())

    def source(self, name: str) -> str:
        """The file, line and text of the user's rule that a constraint or cost names, or ""."""
        return next((text for rule, text in self._user.sources.items() if rule in name), "")

    def solve(
        self,
        program: str,
        max_models: int = MAX_PACES,
        optimal_only: bool = False,
        counted: bool = False,
    ) -> Solution:
        return self._guarded(solve, program, max_models, optimal_only, counted)

    def solve_given(
        self, program: str, inputs: tuple[str, ...], facts: Collection[str]
    ) -> Solution:
        if self._host is None:  # grounded once, so it can stay in this process
            return solve_given(program, inputs, facts, MAX_PACES)
        return self._guarded(solve_given, program, inputs, facts, MAX_PACES)

    def solve_together(self, rules: str, facts: Sequence[str], max_models: int) -> list[Solution]:
        return self._guarded(solve_together, rules, facts, max_models)

    def _guarded(self, function: Callable[..., Result], *arguments: object) -> Result:
        if self._host is None:
            return call_trusted(function, *arguments)
        try:
            return self._host.call(function, *arguments)
        except RulesError as error:
            located = str(error).startswith(self.paths)
            self.failure = str(error) if located else f"{', '.join(self.paths)}: {error}"
            raise RulesError(self.failure) from error

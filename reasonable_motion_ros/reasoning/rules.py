"""The programs that are solved: the shipped rules, then the user's, then the facts."""

from collections.abc import Iterable

from reasonable_motion_ros.config import Config
from reasonable_motion_ros.reasoning.answers import Solution
from reasonable_motion_ros.reasoning.solver import shipped_rules, solve


class Rules:
    def __init__(self, config: Config) -> None:
        self._config = config
        self.has_user_rules = False

    def of_routes(self, files: Iterable[str]) -> str:
        return shipped_rules("core.lp", "verdict.lp", *files)

    def of_pace(self, domain: str) -> str:
        return shipped_rules("pace.lp", "verdict.lp", f"{domain}/pace.lp")

    def solve(self, program: str, max_models: int = 1000, optimal_only: bool = False) -> Solution:
        return solve(program, max_models, optimal_only)

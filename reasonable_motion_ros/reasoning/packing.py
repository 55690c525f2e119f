"""Solutions as plain bytes, which cross a pipe and are stored as they are.

>>> (by_reach,) = solve_and_pack("{ a }. #show a/0.", [("", ())], Limits(max_models=10))
>>> [answer.model.atoms for answer in unpack(by_reach[WHOLE]).answers]
[(), ('a',)]

The first byte is an Outcome. The rest is compressed JSON, or the text of a failure.
"""

import zlib
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import orjson

from reasonable_motion_ros.core.stable_model import SolverStatistics
from reasonable_motion_ros.reasoning.answers import Solution
from reasonable_motion_ros.reasoning.batching import solve_together
from reasonable_motion_ros.reasoning.solver import solution_of, solve

WHOLE = 0  # stands for the reach of a solve that serves no other


class Outcome(IntEnum):
    MODELS = 0
    NO_MODEL = 1
    TOO_MANY = 2  # a limit cut the search short
    FAILED = 3  # a user's rules could not be solved
    LATE = 4  # they have not been solved yet; this is never stored


class Limits(NamedTuple):
    max_models: int
    optimal_only: bool = False
    counted: bool = False


def solve_and_pack(
    rules: str, problems: Sequence[tuple[str, tuple[int, ...]]], limits: Limits
) -> list[dict[int, bytes]]:
    """For each pair of facts and served reaches, the packed solution by reach."""
    facts = [own for own, _ in problems]
    together = solve_together(rules, facts, limits.max_models * len(facts)) if facts[1:] else []
    packed = []
    for index, (own, served_m) in enumerate(problems):
        solution = together[index] if together else None
        if solution is None or len(solution.answers) > limits.max_models:
            solution = solve(f"{rules}\n{own}", *limits)
        by_reach = {reach_m: _pack(_settling_for(solution, reach_m)) for reach_m in served_m}
        packed.append(by_reach or {WHOLE: _pack(solution)})
    return packed


def pack_failure(reason: str, outcome: Outcome = Outcome.FAILED) -> bytes:
    return bytes([outcome]) + reason.encode(errors="replace")


def outcome_of(packed: bytes) -> Outcome:
    return Outcome(packed[0])


def failure_of(packed: bytes) -> str:
    return packed[1:].decode() if packed[0] >= Outcome.FAILED else ""


def unpack(packed: bytes) -> Solution:
    if packed[0] >= Outcome.FAILED:
        return Solution([], SolverStatistics(), exhausted=True)
    statistics, models = orjson.loads(zlib.decompress(packed[1:]))
    return solution_of(models, SolverStatistics(*statistics), packed[0] != Outcome.TOO_MANY)


def _settling_for(solution: Solution, reach_m: int) -> Solution:
    atom = f"settles_for({reach_m})"
    answers = [answer for answer in solution.answers if atom in answer.model.atoms]
    return solution._replace(answers=answers if solution.exhausted else [])


def _pack(solution: Solution) -> bytes:
    found = Outcome.MODELS if solution.answers else Outcome.NO_MODEL
    models = [tuple(answer.model) for answer in solution.answers]
    data = zlib.compress(orjson.dumps([tuple(solution.statistics), models]))
    return bytes([found if solution.exhausted else Outcome.TOO_MANY]) + data

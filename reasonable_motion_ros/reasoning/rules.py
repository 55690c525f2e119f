"""The programs that are solved: the shipped rules, then the user's, then the facts."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property

from reasonable_motion_ros.core.cache import Cache
from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.reasoning.answers import Solution
from reasonable_motion_ros.reasoning.atoms import as_facts
from reasonable_motion_ros.reasoning.given import GivenFacts, read_facts, sort_by_part
from reasonable_motion_ros.reasoning.pace_reads import PaceReads
from reasonable_motion_ros.reasoning.process import CpuLimit, Result, SolverProcess
from reasonable_motion_ros.reasoning.scope import Probe
from reasonable_motion_ros.reasoning.solver import (
    ground_given,
    grounded,
    shipped_rules,
    solve,
    solve_given,
)
from reasonable_motion_ros.reasoning.unfolding import TooIntricateError
from reasonable_motion_ros.reasoning.user_rules import check_safety, read_user_rules
from reasonable_motion_ros.reasoning.vocabulary import PARTS
from reasonable_motion_ros.reasoning.waiting import LATE, LateError, LimitedSolver, Patience

MAX_PACES = 1000
OWN_ATOMS = 400_000  # that this process grounds, before it leaves all solves to a child
KEPT_PROGRAMS = 32

_shared_process = SolverProcess()


class Rules:
    def __init__(self, paths: Sequence[str] = ()) -> None:
        self.paths = tuple(paths)
        self._user = read_user_rules(paths)
        self.limit = CpuLimit()
        # A process for each part that has a user's rules, so that one runaway spares the others.
        parts = [p for p in PARTS if paths and (p == "route" or getattr(self._user, p))]
        self._solvers = {part: LimitedSolver(self.limit) for part in parts}
        self._patience: Patience | None = None
        self._has_switches: Cache[bool] = Cache(KEPT_PROGRAMS)  # by a program and its inputs
        self.failure = ""  # of the latest solve that the user's rules broke
        self.facts = GivenFacts()  # at run time; whoever sets them tells the routes' `Site`
        clauses = self._user.clauses
        self.pace_reads = PaceReads((c for c in clauses if c.part == "pace"), self._user.pace)
        self._read = {
            p: {a.signature for c in clauses if c.part == p for a in c.read} for p in PARTS
        }
        for path in paths:
            self.call(check_safety, path)

    @property
    def given(self) -> list[str]:
        """The predicates, such as hour/1, of which facts may be given at run time."""
        return [f"{name}/{arity}" for name, arity in sorted(self._user.given)]

    @cached_property
    def probe(self) -> Probe | None:
        """Finds where on a map the user's rules apply. None without any, or if none can tell."""
        with suppress(TooIntricateError):
            user = self._user
            return Probe(user.clauses, user.given, user.constants) if user.clauses else None
        return None

    def checked_facts(self, texts: Iterable[str], are_new: bool = True) -> GivenFacts:
        """Raises RulesError for one that no rule declares, unless it was for earlier rules."""
        atoms = read_facts(texts)
        for atom in atoms if are_new else ():
            if atom.signature not in self._user.given:
                raise RulesError(
                    f"no rule declares the fact {atom.text} with `#defined {atom.name}/"
                    f"{len(atom.arguments)}.`; the rules take {', '.join(self.given) or 'none'}"
                )
        return sort_by_part((a for a in atoms if a.signature in self._user.given), self._read)

    @property
    def constraints(self) -> list[str]:
        """The names of the user's constraints on routes."""
        return [name for name in self._user.sources if f"violated({name})" in self._user.route]

    @property
    def user_scene(self) -> str:
        """The user's rules after `#program scene.`, with the given facts that they read."""
        return f"{self._user.scene}\n{self.facts.of_scene}".strip()

    def of_routes(self, files: Iterable[str]) -> str:
        """Without the given facts, since each solve gets only those that matter on its nodes."""
        site = ["site.lp"] if self._user.route else []
        return f"{shipped_rules('core.lp', 'verdict.lp', *files, *site)}\n{self._user.route}"

    def of_pace(self, domain: str) -> str:
        shipped = shipped_rules("pace.lp", "verdict.lp", f"{domain}/pace.lp")
        return f"{shipped}\n{self._user.pace}\n{self.facts.of_pace}"

    def user_mentions(self, word: str) -> bool:
        return word in self._user_words

    def singles_out(self, files: Iterable[str], kind: str) -> bool:
        """Whether a rule of the routes can tell this kind of track from the others."""
        code = re.sub(r'("(?:[^"\\]|\\.)*")|%.*', r"\1", self.of_routes(files))
        named = re.findall(r"\bagent\s*\(([^)]*)\)", code)
        return any(name == kind or not re.fullmatch(r"[a-z]\w*", name) for name in named)

    def source(self, name: str) -> str:
        """The file, line and text of the user's rule that a constraint or cost names, or ""."""
        return next((text for rule, text in self._user.sources.items() if rule in name), "")

    def text_at(self, place: str) -> str:
        """Of the user's rule at "file:line"."""
        texts = (text for text in self._user.sources.values() if text.startswith(f"{place}: "))
        return next(texts, "").removeprefix(f"{place}: ")

    @property
    def late_reason(self) -> str:
        return self._located(LATE)

    @contextmanager
    def waiting_at_most(self, seconds: float) -> Iterator[Patience]:
        """Meanwhile, a solve of a user's rules raises LateError once that time is used up."""
        for solver in self._solvers.values():
            if error := solver.collect():
                self.note_failure(RulesError(error))
        self._patience = patience = Patience(seconds)
        try:
            yield patience
        finally:
            self._patience = None

    def is_busy(self, part: str) -> bool:
        """Whether a late solve of this part is still going on."""
        return part in self._solvers and self._solvers[part].is_busy

    def must_put_off(self, part: str) -> bool:
        """Whether a new solve would be late for certain. The tick then counts as going without."""
        patience = self._patience_for(part)
        if patience is None or not self.is_busy(part):
            return False
        patience.has_run_out = True
        return True

    def solve(
        self,
        program: str,
        max_models: int = MAX_PACES,
        optimal_only: bool = False,
        part: str = "route",
    ) -> Solution:
        return self.call(solve, program, max_models, optimal_only, part=part)

    def solve_given(
        self, program: str, inputs: tuple[str, ...], facts: Collection[str]
    ) -> Solution:
        """For a program of pace. Where it runs away for some of the inputs, the rest still work."""
        if "pace" not in self._solvers:  # grounded once, so it can stay in this process
            return solve_given(program, inputs, facts, MAX_PACES)
        if self._can_ground(program, inputs):
            return self.call(solve_given, program, inputs, sorted(facts), MAX_PACES, part="pace")
        return self.solve(f"{program}\n{as_facts(sorted(facts))}", part="pace")

    def ground_given(self, program: str, inputs: tuple[str, ...]) -> None:
        """Prepare `solve_given`. Raises RulesError if the program runs away for any input."""
        if "pace" in self._solvers:
            self.call(ground_given, program, inputs, part="pace")
        else:
            ground_given(program, inputs)

    def call(
        self, function: Callable[..., Result], *arguments: object, part: str = "route"
    ) -> Result:
        """Call a function that grounds a part of these rules where that is safe, and wait."""
        solver = self._solvers.get(part)
        if solver is None and grounded.atoms < OWN_ATOMS:
            return function(*arguments)
        try:
            if solver is None:
                return _shared_process.submit(function, *arguments).result()
            return solver.call(self._patience_for(part), function, *arguments)
        except LateError:
            raise LateError(self.late_reason) from None
        except RulesError as error:
            raise RulesError(self.note_failure(error)) from error

    def call_apart(self, function: Callable[..., Result], *arguments: object) -> Result:
        """As `call`, for work that can be done without, so that nothing of it is kept."""
        process = self._solvers["route"].process if self.paths else _shared_process
        before = self.limit.longest_s, self.limit.ran_away_s
        try:
            return process.submit(function, *arguments).result()
        finally:
            self.limit.longest_s, self.limit.ran_away_s = before

    def note_failure(self, error: RulesError) -> str:
        """Keep an error of the solver as `failure`, with the user's files named."""
        self.failure = self._located(str(error))
        return self.failure

    def _located(self, text: str) -> str:
        is_located = not self.paths or text.startswith(self.paths)
        return text if is_located else f"{', '.join(self.paths)}: {text}"

    def _patience_for(self, part: str) -> Patience | None:
        """The shipped rules always end, so they are waited for."""
        return self._patience if getattr(self._user, part) else None

    def _can_ground(self, program: str, inputs: tuple[str, ...]) -> bool:
        if (is_sound := self._has_switches.get((program, inputs))) is None:
            try:
                self.ground_given(program, inputs)
                is_sound = True
            except LateError:
                raise
            except RulesError:
                is_sound = False
            self._has_switches.put((program, inputs), is_sound, 1)
        return is_sound

    @cached_property
    def _user_words(self) -> frozenset[str]:
        return frozenset(re.findall(r"\w+", f"{self._user.route} {self._user.pace}".lower()))

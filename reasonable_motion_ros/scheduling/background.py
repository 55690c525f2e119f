"""Solve the starts of a map in other processes, and store the results.

The same work serves `Predictor.prepare`, which waits for it on all cores, and the node, which
gives it the time between two ticks. Only facts and models cross over, and never the map.
"""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from math import inf
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.reasoning.process import SolverProcess
from reasonable_motion_ros.routes.search import Posed, Search, with_facts
from reasonable_motion_ros.routes.store import store_folder
from reasonable_motion_ros.routes.store_key import store_key
from reasonable_motion_ros.scheduling.agenda import Agenda, Task
from reasonable_motion_ros.scheduling.budget import Budget

QUEUED_JOBS = 3  # for each process: a little more than it solves between two ticks
MAX_SOLVES = 64  # for one task; more means that the store cannot hold their results
STALLED_S, RETRY_S = 1.0, 30.0
COMPLETE = "complete"  # the store's entry that says that the whole map is in it


class Preparation(NamedTuple):
    """How far a map has been solved. A start counts once for each class of track and of speed."""

    solved: int = 0
    total: int = 0
    solves: int = 0  # how many were made for it, rather than found
    path: Path | None = None  # of the file that holds them
    size_bytes: int = 0
    is_saved: bool = False  # whether the file has all that was solved
    problem: str = ""  # the latest with that file


class _Job(NamedTuple):
    process: SolverProcess
    domain: Domain
    batch: list[Posed]
    tasks: list[Task]


class BackgroundSolver:
    def __init__(self, search: Search) -> None:
        self.search, self.agenda = search, Agenda(search)
        self.failure = ""  # why it has stopped for a while
        self._error: BaseException | None = None  # the latest
        self._processes = [self._new_process()]
        self._jobs: dict[Future, _Job] = {}
        self._under_way: dict[Query | str, _Job] = {}  # by query, and by the digest of its facts
        self._attempts: dict[Task, int] = {}
        self._progress_s = -inf  # when it last took up work, or finished some
        self._solves, self._losses = 0, search.store.losses
        self._wants_whole_map = self.is_complete = False

    def __reduce__(self) -> tuple:
        """A copy starts afresh."""
        return BackgroundSolver, (self.search,)

    @property
    def is_serving(self) -> bool:
        """Whether solves can be left to it: somebody calls `work`, and its process answers."""
        return not self.failure and monotonic() - self._progress_s < STALLED_S

    @property
    def preparation(self) -> Preparation:
        agenda, store = self.agenda, self.search.store
        left = agenda.left + sum(len(job.tasks) for job in self._jobs.values())
        solved = agenda.total if self.is_complete else max(agenda.total - max(left, 1), 0)
        file = store.path, store.size_bytes, store.is_saving, store.problem
        return Preparation(solved, agenda.total, self._solves, *file)

    @property
    def _completion(self) -> str:
        return with_facts(COMPLETE, self.search.site.facts)

    def start(self) -> None:
        """Have the process running by the time that there is work for it."""
        if not self.is_complete:
            self._processes[0].submit(int)

    def take_on_whole_map(self) -> None:
        """Open the map's file, and put all the starts on the agenda, unless that has been done."""
        if self._wants_whole_map:
            return
        search, config = self.search, self.search.config
        if config.store_mb:
            key = store_key(search.graph, config, search.rules, search.domain_of.values())
            search.store.open(store_folder(config.store_path), key, config.store_mb << 20)
        self._start_over()

    def follow_facts(self, changed: set[int]) -> None:
        """Put back on the agenda the starts that reach the nodes where the facts have changed."""
        if changed:
            self.agenda.forget_tracks()
            self.agenda.suspects.clear()
        if changed and self._wants_whole_map:
            self.is_complete = self.search.store.get(self._completion) is not None
            if not self.is_complete:
                self.agenda.include_starts_before(changed)

    def finish(self, processes: int, report: Callable[[Preparation], object]) -> None:
        """Work until the agenda is empty. Raises what stops a solve."""
        self.search.store.verify()
        self._processes += [self._new_process() for _ in range(processes - 1)]
        self.failure, self._error = "", None
        try:
            while self.work(Budget(inf)) and not self._error:
                report(self.preparation)
                wait(self._jobs, return_when=FIRST_COMPLETED)
            if self._error:
                raise self._error
            report(self.preparation)
        finally:
            self.close()
            del self._processes[1:]

    def work(self, budget: Budget) -> bool:
        """Collect results and hand out more, without waiting. Returns whether there is work."""
        self.collect()
        if self.failure and monotonic() - self._progress_s < RETRY_S:
            return False
        if self._wants_whole_map and self._losses != self.search.store.losses:
            self._start_over()
        if not self._jobs:
            self._progress_s, self.failure = monotonic(), ""
        while len(self._jobs) < QUEUED_JOBS * len(self._processes):
            if not self._hand_out(budget):
                break
        return bool(self._jobs) or self.agenda.has_tasks

    def collect(self) -> None:
        for future in [future for future in self._jobs if future.done()]:
            job, error = self._jobs[future], future.exception()
            if isinstance(error, RulesError):
                self._error = error = RulesError(self.search.rules.note_failure(error))
                # Runaway rules would keep a core busy for hours, so only the tracks ask on.
                if self._wants_whole_map:
                    self._wants_whole_map, self.agenda = False, Agenda(self.search)
                self.agenda.suspects.update(task.kind for task in job.tasks)
            elif error:
                self._error = error
                self.close()
                self.failure = f"solving ahead has stopped: {error!r}"
                self._progress_s = monotonic()
                return
            self.search.adopt(job.domain, job.batch, str(error) if error else future.result())
            self._solves += len({posed.digest for posed in job.batch})
            self._retire(future)
            self._progress_s = monotonic()

    def close(self) -> None:
        """End the processes, without waiting for their work, which goes back on the agenda."""
        for process in self._processes:
            process.close()
        for future in list(self._jobs):
            self._retire(future)
        self._progress_s = -inf

    def _new_process(self) -> SolverProcess:
        return SolverProcess(bool(self.search.rules.paths), self.search.rules.limit)

    def _start_over(self) -> None:
        store = self.search.store
        self._wants_whole_map, self._losses = True, store.losses
        self.is_complete = store.get(self._completion) is not None
        self.agenda.include_whole_map(is_solved=self.is_complete)

    def _hand_out(self, budget: Budget) -> bool:
        """Submit one job. Returns whether there may be more, and time for them."""
        job: _Job | None = None
        while budget.left_s() > 0 and not (job and self.search.is_batch_full(job.batch)):
            # One suspect at a time, so that sound solves never queue behind several runaways.
            task = self.agenda.take(with_suspects=not self._jobs)
            if task is None:
                if not job and not self._jobs:
                    self._note_completion()
                break
            domain = self.search.domain_of[task.kind]
            if job and domain is not job.domain:
                self.agenda.put_back([task])
                break
            if posed := self._posed(domain, task):
                job = job or _Job(min(self._processes, key=self._load), domain, [], [])
                job.batch.append(posed)
                job.tasks.append(task)
                self._under_way[posed.query] = self._under_way[posed.digest] = job
        if job:
            self._jobs[job.process.submit(*self.search.job(job.domain, job.batch))] = job
        return job is not None

    def _posed(self, domain: Domain, task: Task) -> Posed | None:
        """What the task needs solved next. None if nothing, or if it now waits for another job."""
        for attempts in range(self._attempts.pop(task, 0) + 1, MAX_SOLVES):
            results = (self.search.look_up(domain, own) for own in self.agenda.queries_of(task))
            query = next((result for result in results if isinstance(result, Query)), None)
            if query is None:
                break
            if job := self._under_way.get(query):
                job.tasks.append(task)
                break
            posed = self.search.pose(domain, query)
            if job := self._under_way.get(posed.digest):
                job.tasks.append(task)
                break
            if not self.search.share(domain, posed):
                self._attempts[task] = attempts
                return posed
        return None

    def _retire(self, future: Future) -> None:
        """A job's tasks are looked at again, since one solve may call for another."""
        job = self._jobs.pop(future)
        for posed in job.batch:
            del self._under_way[posed.query], self._under_way[posed.digest]
        self.agenda.put_back(dict.fromkeys(job.tasks))

    def _note_completion(self) -> None:
        store = self.search.store
        if self._wants_whole_map and not self.is_complete and self._losses == store.losses:
            if store.is_saving:
                store.put({self._completion: b"yes"})
            self.is_complete = True
            self.close()

    def _load(self, process: SolverProcess) -> int:
        return sum(job.process is process for job in self._jobs.values())

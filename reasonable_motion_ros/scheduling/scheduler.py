"""Fit a tick into its budget.

A track that was reasoned about in the last tick always is again, on what is left of its last routes
if need be. The others are taken on while there is time, those that have waited longest first.
"""

from collections.abc import Callable
from typing import NamedTuple

from reasonable_motion_ros.core.inputs import Track
from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.interactions.joint import Joint
from reasonable_motion_ros.pipeline import Pipeline, Queries, Routes
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.router import Router, RouteSet
from reasonable_motion_ros.routes.search import BATCH_QUERIES
from reasonable_motion_ros.scheduling.budget import Budget, Estimate

ROOMY_TRACKS = 128  # a tick that has fewer takes on at least one more, however late it is
GRACE = 3.0  # times what moving takes: for so long, up to a budget, a late tick takes tracks on
OVERRUN = 0.15  # of the budget: past that, the tracks keep their independent modes
FEW_TRACKS = 12  # but so few take too little time for that to help


class _Last(NamedTuple):
    """A track's routes of the last tick."""

    solved: list[RouteSet]  # the latest that were its own
    remainders: dict[Query, RouteSet]  # of those, by the query that they stood in for


class Scheduler:
    def __init__(self) -> None:
        self.asked: Queries = {}  # in the last tick
        self.missed: list[Query] = []  # those of them that were not solved
        self._last: dict[str, _Last] = {}  # by track
        self._waited: dict[str, int] = {}  # ticks in a row that a track was left over
        self._moving = Estimate(2e-4)  # of a track
        self._joining = Estimate(0.0)  # of reasoning about it together with the others
        self._solving = Estimate(0.008)  # of each track in a batch, and once more for the batch

    def forget_routes(self) -> None:
        """They were for another map, or other rules. Their tracks keep their claim."""
        self._last = dict.fromkeys(self._last, _Last([], {}))
        self.asked, self.missed = {}, []

    def predict(
        self,
        pipeline: Pipeline,
        situation: Situation,
        rows: list[int],
        budget: Budget | None,
        can_wait: bool,
    ) -> dict[int, Prediction]:
        """`can_wait` says that what is `missed` will soon be solved in the background."""
        tracks = situation.scene.tracks
        self.asked, self.missed = pipeline.queries(situation, rows), []
        tick = _Tick(pipeline, self.asked, self._moving, self._solving)
        if budget is None:
            tick.routes = pipeline.routes(self.asked)
        else:
            budget = budget.less(self._joining.seconds * min(len(rows), len(self._last)))
            tick.keep_on({r: own for r in rows if (own := self._last.get(tracks[r].id))})
            waiting = [row for row in rows if row not in tick.routes]
            waiting.sort(key=lambda row: -self._waited.get(tracks[row].id, 0))
            unsolved = tick.take_on(waiting, budget)
            tick.solve_while_time(unsolved if can_wait else [*unsolved, *tick.held], budget)
            soon = waiting[:ROOMY_TRACKS] if tick.has_room else unsolved
            missing = [*(row for row in soon if row not in tick.routes), *tick.held]
            self.missed = [query for row in missing for query in self.asked[row]]
        routes, held = tick.routes, tick.held
        with self._moving.measuring(len(routes)):
            predictions = pipeline.predictions(situation, rows, tick.late | routes)

        self._remember(tracks, rows, routes, held)
        return predictions

    def together(
        self,
        pipeline: Pipeline,
        situation: Situation,
        predictions: dict[int, Prediction],
        steady: Callable[[], object],
        budget: Budget | None,
    ) -> Joint:
        """The last stage. It may run a little over, since leaving it out shows in the modes."""

        def has_time() -> bool:
            if budget is None or len(predictions) <= FEW_TRACKS:
                return True
            return budget.left_s() + OVERRUN * budget.total_s > 0

        with self._joining.measuring(len(predictions)):
            return pipeline.together(situation, predictions, steady, has_time=has_time)

    def _remember(
        self, tracks: list[Track], rows: list[int], routes: Routes, held: dict[int, _Last]
    ) -> None:
        last = {
            tracks[row].id: held.get(row) or _Last(own, {})
            for row, own in routes.items()
            if own and own[0].found
        }
        left_over = [tracks[row].id for row in rows if row not in routes]
        waited = {key: self._waited.get(key, 0) + 1 for key in left_over}
        if len(rows) < len(tracks):  # the others of the scene are as they were
            others = {track.id for track in tracks} - {tracks[row].id for row in rows}
            last |= {key: own for key, own in self._last.items() if key in others}
            waited |= {key: own for key, own in self._waited.items() if key in others}
        self._last, self._waited = last, waited


class _Tick:
    """Gathers the routes of the tracks that get a turn."""

    def __init__(
        self, pipeline: Pipeline, asked: Queries, moving: Estimate, solving: Estimate
    ) -> None:
        self._pipeline, self._asked, self._moving, self._solving = pipeline, asked, moving, solving
        self.routes: Routes = {}
        self.held: dict[int, _Last] = {}  # those of them that go on remainders
        self.late: Routes = {}  # of the others, those that wait for a user's rules, with why

    @property
    def has_room(self) -> bool:
        return len(self.routes) < ROOMY_TRACKS

    def keep_on(self, last: dict[int, _Last]) -> None:
        """The tracks that were reasoned about in the last tick, whatever that takes."""
        unsolved = []
        for row, own in last.items():
            if self._add_if_known(row):
                continue
            if found := _held(self._pipeline.router, own, self._asked[row]):
                self.routes[row], self.held[row] = found
            else:
                unsolved.append(row)
        self._solve(unsolved)

    def take_on(self, waiting: list[int], budget: Budget) -> list[int]:
        """In order, those whose routes are known, while there is time. Returns the unsolved."""
        has_room = self.has_room
        if has_room and waiting and not self._add_if_known(waiting[0]):
            self._solve(waiting[:1])
        grace = Budget(min(GRACE * self._moving_s(0), budget.total_s) * has_room)
        taken_on, unsolved = len(self.routes), []
        for row in waiting[has_room:]:
            extra_s = self._moving.seconds * (len(self.routes) + 1 - taken_on)
            if budget.left_s() < self._moving_s(1) and grace.left_s() < extra_s:
                break
            if not self._add_if_known(row):
                unsolved.append(row)
        return unsolved

    def solve_while_time(self, rows: list[int], budget: Budget) -> None:
        while rows:
            affordable = (budget.left_s() - self._moving_s(1)) / self._solving.seconds - 1
            if affordable < 1:
                break
            count = int(min(affordable, BATCH_QUERIES))
            self._solve(rows[:count])
            rows = rows[count:]

    def _add_if_known(self, row: int) -> bool:
        known = [own for own in map(self._pipeline.router.known, self._asked[row]) if own]
        if len(known) == len(self._asked[row]):
            self.routes[row] = known
        return row in self.routes

    def _solve(self, rows: list[int]) -> None:
        if rows:
            with self._solving.measuring(len(rows) + 1):
                solved = self._pipeline.routes({row: self._asked[row] for row in rows})
            for row, sets in solved.items():
                if late := [own for own in sets if own.is_late]:
                    self.late[row] = late
                else:
                    self.routes[row] = sets
                    self.held.pop(row, None)

    def _moving_s(self, more_tracks: int) -> float:
        return self._moving.seconds * (len(self.routes) + more_tracks)


def _held(router: Router, last: _Last, queries: list[Query]) -> tuple[list[RouteSet], _Last] | None:
    """The routes of a track whose queries are not all solved, if those that matter most hold."""
    own, remainders = [], {}
    for query in queries:
        found = router.known(query)
        if not found and (
            found := last.remainders.get(query) or router.remainder(last.solved, query)
        ):
            remainders[query] = found
        if found:
            own.append(found)
        elif query is queries[0] or not query.starts:  # the start that fits best, or open ground
            return None
    return own, _Last(last.solved, remainders)

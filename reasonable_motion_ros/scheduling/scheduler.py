"""Fit a tick into its budget.

A track that was reasoned about in the last tick always is again, on what is left of its last routes
if need be. The others are taken on while there is time, those that have waited longest first.
"""

from collections.abc import Callable
from math import ceil
from typing import NamedTuple

from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.pipeline import Pipeline, Queries
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.batch import BATCH_TRACKS, Routes
from reasonable_motion_ros.routes.router import Router, RouteSet
from reasonable_motion_ros.routes.search import BATCH_QUERIES
from reasonable_motion_ros.scheduling.budget import Budget, Estimate

OVERHEAD_TRACKS = 20  # a batch costs as much as this many tracks before it has any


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
        held: dict[int, _Last] = {}
        if budget is None:
            routes = pipeline.routes(self.asked)
        else:
            routes, held = self._routes_in_time(pipeline, situation, budget, can_wait)
        with self._moving.measuring(_units(len(routes))):
            predictions = pipeline.predictions(situation, rows, routes)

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
        return predictions

    def _routes_in_time(
        self, pipeline: Pipeline, situation: Situation, budget: Budget, can_wait: bool
    ) -> tuple[Routes, dict[int, _Last]]:
        """The routes of the tracks that get a turn, and which of those go on remainders."""
        ids, router = [track.id for track in situation.scene.tracks], pipeline.router
        routes: Routes = {}
        held: dict[int, _Last] = {}
        unsolved: list[int] = []

        def spare_s(more_tracks: int) -> float:
            return budget.left_s() - self._moving.seconds * _units(len(routes) + more_tracks)

        def solve(rows: list[int]) -> None:
            routes.update(pipeline.routes({row: self.asked[row] for row in rows}))
            for row in rows:
                held.pop(row, None)

        for row in [row for row in self.asked if ids[row] in self._last]:
            known = list(map(router.known, self.asked[row]))
            if all(known):
                routes[row] = known  # type: ignore[assignment]
            elif found := _held(router, self._last[ids[row]], self.asked[row], known):
                routes[row], held[row] = found
            else:
                unsolved.append(row)
        waiting = [row for row in self.asked if ids[row] not in self._last]
        waiting.sort(key=lambda row: -self._waited.get(ids[row], 0))
        # One more hardly shows in a batch, and so nobody waits for ever in a scene that fits one.
        certain = len(routes) + len(unsolved) < BATCH_TRACKS
        solve(unsolved + waiting[:certain])

        unsolved = []
        for row in waiting[certain:]:
            if spare_s(1) < 0:
                break
            known = list(map(router.known, self.asked[row]))
            if all(known):
                routes[row] = known  # type: ignore[assignment]
            else:
                unsolved.append(row)
        self._solve_while_time(unsolved + ([] if can_wait else list(held)), solve, spare_s)
        missing = [*(row for row in unsolved if row not in routes), *held]
        self.missed = [query for row in missing for query in self.asked[row]]
        return routes, held

    def _solve_while_time(
        self, rows: list[int], solve: Callable[[list[int]], None], spare_s: Callable[[int], float]
    ) -> None:
        while rows and (affordable := spare_s(1) / self._solving.seconds - 1) >= 1:
            count = int(min(affordable, BATCH_QUERIES, len(rows)))
            with self._solving.measuring(count + 1):
                solve(rows[:count])
            rows = rows[count:]


def _held(
    router: Router, last: _Last, queries: list[Query], known: list[RouteSet | None]
) -> tuple[list[RouteSet], _Last] | None:
    """The routes of a track whose queries are not all solved, if those that matter most hold."""
    own, remainders = [], {}
    for query, found in zip(queries, known, strict=True):
        if not found and (
            found := last.remainders.get(query) or router.remainder(last.solved, query)
        ):
            remainders[query] = found
        if found:
            own.append(found)
        elif query is queries[0] or not query.starts:  # the start that fits best, or open ground
            return None
    return own, _Last(last.solved, remainders)


def _units(tracks: int) -> int:
    return tracks + OVERHEAD_TRACKS * max(ceil(tracks / BATCH_TRACKS), 1)

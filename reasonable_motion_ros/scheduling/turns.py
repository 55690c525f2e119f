"""Which tracks come first in a tick, and whether they may wait for the second process."""

from collections.abc import Iterable, Sequence

from reasonable_motion_ros.core.budget import Budget
from reasonable_motion_ros.core.inputs import Track
from reasonable_motion_ros.routes.book import RouteBook
from reasonable_motion_ros.scheduling.prefetcher import Prefetcher

CROWD_TRACKS = 30
CROWD_SOLVING = 0.4  # the share of the budget within which a crowd's tick may still solve


class Turns:
    def __init__(self) -> None:
        self._missed: dict[str, int] = {}  # ticks in a row that a track was left over
        self._has_handed_over = True  # whether the last left over have reached `hand_over`

    def in_order(self, tracks: Sequence[Track]) -> list[int]:
        """Their rows, those that have been left over longest first."""
        missed = [self._missed.get(track.id, 0) for track in tracks]
        return sorted(range(len(missed)), key=missed.__getitem__, reverse=True)

    def note_left_over(self, tracks: Iterable[Track]) -> None:
        self._missed = {track.id: self._missed.get(track.id, 0) + 1 for track in tracks}
        self._has_handed_over &= not self._missed

    def hand_over(self, tracks: Sequence[Track]) -> list[int]:
        """The rows of those that were left over, in order, which the caller will have solved."""
        self._has_handed_over = True
        return [row for row in self.in_order(tracks) if tracks[row].id in self._missed]

    def solving_budget(
        self, budget_s: float, tracks: int, book: RouteBook, prefetcher: Prefetcher
    ) -> Budget | None:
        """A newcomer's solve is not worth making a crowd late, if it will be ready a tick later.

        None where the tick must solve for itself, as in `paper`, whose queries change with every
        few metres and cannot be foreseen.
        """
        is_crowd = tracks >= CROWD_TRACKS and book.config.profile != "paper"
        if not (is_crowd and self._has_handed_over and prefetcher.serves(book)):
            return None
        return Budget(0.0 if prefetcher.is_busy else CROWD_SOLVING * budget_s)

"""How often a track's top manoeuvre changes, and changes back within a second."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.ranking.persistence import Manoeuvre, continues

RETURN_S = 1.001
SPEED_EVENTS = frozenset(
    {"stop", "yield", "queue", "brake", "proceed", "run_red", "run_stop"}
    | {"leave_map", "follow", "pull_away", "parked", "wait"}
)


@dataclass
class _Watch:
    """One track's latest manoeuvre, and those it has lately left, with when it did."""

    latest: Manoeuvre
    left: list[tuple[float, Manoeuvre]] = field(default_factory=list)

    def returns(self, now: Manoeuvre, horizon_s: float) -> int:
        """How many recent changes this manoeuvre undoes."""
        previous, self.latest = self.latest, now
        if [own[:2] for own in now.events] == [own[:2] for own in previous.events]:
            return 0
        recent = [(stamp, old) for stamp, old in self.left if now.stamp - stamp <= RETURN_S]
        self.left = [(stamp, old) for stamp, old in recent if not continues(old, now, horizon_s)]
        undone = len(recent) - len(self.left)
        if not continues(previous, now, horizon_s):
            self.left.append((now.stamp, previous))
        return undone


class FlickerCounter:
    def __init__(self, horizon_s: float) -> None:
        self.horizon_s = horizon_s
        self.by_kind: dict[str, Counter[str]] = defaultdict(Counter)  # ticks, all and route
        self._watches: dict[tuple[str, str], _Watch] = {}

    def add(self, predictions: Sequence[Prediction]) -> None:
        """Take in one tick. It counts for each track that was also in the tick before."""
        previous, self._watches = self._watches, {}
        for prediction in predictions:
            events = prediction.modes[0].events
            route = [event for event in events if event.name not in SPEED_EVENTS]
            counts = self.by_kind[prediction.track.kind]
            for view, chosen in (("all", events), ("route", route)):
                now = Manoeuvre(prediction.stamp, chosen)
                watch = previous.get((prediction.track_id, view))
                if watch is None or now.stamp < watch.latest.stamp:
                    watch = _Watch(now)
                else:
                    counts[view] += watch.returns(now, self.horizon_s)
                    counts["ticks"] += view == "all"
                self._watches[prediction.track_id, view] = watch

"""One tick: a scene in, predictions out within the budget, and the count of what happened."""

from collections import Counter, deque
from contextlib import suppress
from statistics import median
from time import perf_counter

from reasonable_motion_ros.core.inputs import Rejection
from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.core.world import GroupCounts
from reasonable_motion_ros.messages.feed import Scene
from reasonable_motion_ros.predictor import Predictor
from reasonable_motion_ros.ros import memory
from reasonable_motion_ros.ros.health import WARN, Health
from reasonable_motion_ros.ros.node_config import NodeConfig
from reasonable_motion_ros.ros.outputs import Outputs

LATENCY_WINDOW = 100  # ticks
IDLE_UNTIL = 0.9  # of the period
# Of the period, at least and at most, for giving the background work; and while tracks wait for it.
HANDING_OUT, HANDING_OUT_URGENTLY = (0.08, 0.15), (0.6, 0.6)
LEAST_REASONING = 0.15  # of the budget, so that new tracks are taken on under any load
NEARLY_ALL, SEVERAL = 0.9, 5  # so many fallbacks point to a map that is in the wrong place


class Ticker:
    def __init__(self, predictor: Predictor, outputs: Outputs, health: Health) -> None:
        self._predictor, self._outputs, self._health = predictor, outputs, health
        memory.prepare_for_ticks()
        self._is_overloaded = False
        self._totals: Counter[str] = Counter()
        self._latencies_s: deque[float] = deque(maxlen=LATENCY_WINDOW)
        self._overheads_s: deque[float] = deque([0.0], maxlen=3)

    def tick(self, scene: Scene, config: NodeConfig, started_s: float) -> None:
        """`started_s` is the `perf_counter` time at which work on the message began."""
        rejections = scene.show_to(self._predictor)
        observed_s = perf_counter()
        budget_s = None
        if config.tick_budget:
            whole_s = config.tick_budget * config.period_s
            left_s = whole_s - (observed_s - started_s) - median(self._overheads_s)
            budget_s = max(left_s, LEAST_REASONING * whole_s)
        predictions, failures = predict_apart_on_failure(self._predictor, scene, budget_s)
        reasoned_s = perf_counter() - observed_s
        self._outputs.publish(scene, predictions, config, started_s)
        # What followed the reasoning: fallbacks for the tracks left over, and the messages.
        self._overheads_s.append(
            perf_counter() - observed_s - min(reasoned_s, budget_s or reasoned_s)
        )
        self._latencies_s.append(perf_counter() - started_s)
        self._report(predictions, rejections + failures)

    def use_idle_time(self, config: NodeConfig, started_s: float) -> None:
        """Prepare the next ticks, and be done before the next message is due."""
        memory.collect_between_ticks()
        with suppress(Exception):  # what fails here fails again in its tick, which reports it
            idle_s = started_s + IDLE_UNTIL * config.period_s - perf_counter()
            shares = HANDING_OUT_URGENTLY if self._is_overloaded else HANDING_OUT
            least_s, most_s = (share * config.period_s for share in shares)
            self._predictor.prefetch(min(max(idle_s, least_s), most_s))

    def _report(self, predictions: list[Prediction], rejections: list[Rejection]) -> None:
        tracks, timing = self._health.tracks, self._health.timing
        fallbacks = [p.modes[0].fallback for p in predictions if p.modes[0].fallback]
        overloads = sum(reason.startswith("overload") for reason in fallbacks)
        self._is_overloaded = overloads > 0
        counts = {"fallbacks": len(fallbacks), "overloads": overloads, "rejected": len(rejections)}
        self._totals.update(counts, ticks=1)
        for status, name in ((tracks, "fallbacks"), (tracks, "rejected"), (timing, "overloads")):
            status.values.update({name: counts[name], f"{name}_total": self._totals[name]})
        tracks.values["tracks"] = len(predictions)
        tracks.values["commonest_fallback"] = next(iter(dict(Counter(fallbacks).most_common())), "")
        ordered = sorted(self._latencies_s)
        timing.values.update(
            ticks=self._totals["ticks"],
            tick_ms_median=round(1000 * ordered[len(ordered) // 2], 1),
            tick_ms_max=round(1000 * ordered[-1], 1),
        )
        if rejections:
            named = ", ".join(f"{each.track_id!r} ({each.reason})" for each in rejections[:3])
            tracks.note("rejected", WARN, f"rejected {len(rejections)} of the tracks: {named}")
        if overloads:
            text = f"overload: {overloads} of {len(predictions)} tracks got a fallback"
            timing.note("overload", WARN, text)
        elif self._predictor.graph and len(fallbacks) >= max(
            NEARLY_ALL * len(predictions), SEVERAL
        ):
            cause = tracks.values["commonest_fallback"]
            is_of_rules = cause.startswith(self._predictor.pipeline.rules.paths)
            advice = "" if is_of_rules else "; check the map's origin"
            text = f"nearly every track got a fallback, most because: {cause}{advice}"
            tracks.note("fallbacks", WARN, text)
        self._report_groups(self._predictor.group_counts or GroupCounts())
        tracks.note("scene", WARN, self._predictor.scene_warning())

    def _report_groups(self, counts: GroupCounts) -> None:
        tracks, timing = self._health.tracks, self._health.timing
        tracks.values["groups"] = counts.groups
        for status, name, count, cause in (
            (tracks, "past_group_limits", counts.past_limits, "their group is too large"),
            (tracks, "without_scene_model", counts.without_model, "their group has no model"),
            (timing, "out_of_time_for_groups", counts.out_of_time, "no time was left"),
        ):
            self._totals[name] += count
            status.values.update({name: count, f"{name}_total": self._totals[name]})
            if count and name != "past_group_limits":  # a jam is no fault
                status.note(name, WARN, f"{count} tracks keep their independent modes: {cause}")


def predict_apart_on_failure(
    predictor: Predictor, scene: Scene, budget_s: float | None
) -> tuple[list[Prediction], list[Rejection]]:
    """Should a track make the predictor itself fail, find it by halving and predict the others."""
    predictions: list[Prediction] = []
    failures: list[Rejection] = []
    started_s = perf_counter()

    def attempt(ids: list[str]) -> None:
        left_s = budget_s and max(budget_s - (perf_counter() - started_s), 0.0)
        try:
            predictions.extend(predictor.predict(ids, left_s))
        except Exception as error:
            if len(ids) < 2:
                failures.append(Rejection("".join(ids), f"the predictor failed: {error!r}"))
            else:
                found = len(failures)
                with predictor.independently():  # or each half would bring the other along
                    attempt(ids[: len(ids) // 2])
                    attempt(ids[len(ids) // 2 :])
                if len(failures) == found:  # no one track is to blame, but it must not go unseen
                    failures.append(Rejection("", f"a batch failed and was split: {error!r}"))

    attempt(list(dict.fromkeys(track.id for track in scene.tracks)))
    return predictions, failures

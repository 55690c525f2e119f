"""Score whole scenes: whether the tracks' futures agree, and what reasoning about them gains.

A track's ordinary windows have stamps of their own, so scenes are cut apart from those.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from time import process_time
from typing import Any

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats
from reasonable_motion_ros.core.prediction import Mode, Prediction
from reasonable_motion_ros.core.world import World
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.messages.markers import size_of
from reasonable_motion_ros.offline.evaluation.before_signal import ids_before_signals
from reasonable_motion_ros.offline.evaluation.joint_metrics import (
    WorldErrors,
    keeps_order,
    meetings,
    overlapping,
    world_errors,
)
from reasonable_motion_ros.offline.evaluation.metrics import TOP_K, constant_velocity
from reasonable_motion_ros.offline.evaluation.protocol import VEHICLES, Protocol
from reasonable_motion_ros.offline.recordings.base import Benchmark, Frame
from reasonable_motion_ros.offline.windows import MAX_GAP_S, TOLERANCE_S, is_placed
from reasonable_motion_ros.predictor import Predictor

# Each metric has a value with the scene's reasoning, and one of what it is compared with.
TITLES = {
    "world_overlap_rate": ("Vehicles that overlap, top world (%)", "independent modes"),
    "mode_overlap_rate": ("Vehicles that overlap, top modes (%)", "independent modes"),
    "avg_min_fde": ("avgMinFDE6 (m)", "k-th modes paired"),
    "avg_min_ade": ("avgMinADE6 (m)", "k-th modes paired"),
    "avg_brier_min_fde": ("avgBrierMinFDE6", "k-th modes paired"),
    "actor_miss_rate": ("Actor miss rate 6 (%)", "k-th modes paired"),
    "actor_collision_rate": ("Actor collision rate 6 (%)", "k-th modes paired"),
    "order_rate": ("Who goes first, right (%)", "constant velocity"),
    "min_fde_1": ("minFDE1 (m)", "independent modes"),
    "junction_min_fde_1": ("minFDE1 at junctions (m)", "independent modes"),
    "min_fde_6": ("minFDE6 (m)", "independent modes"),
}
CPU = "cpu_s"


class SceneTally:
    def __init__(self) -> None:
        self.sums: dict[str, Floats] = {}  # ours, the baseline's, and the count
        self.counts: Counter[str] = Counter()

    def add(self, name: str, ours: Any, baseline: Any) -> None:
        """One value each, or as many of the one as of the other."""
        sums = np.array([np.sum(ours), np.sum(baseline), np.size(ours)], dtype=float)
        self.sums[name] = self.sums.get(name, 0.0) + sums

    def summary(self) -> dict[str, Any] | None:
        if not self.counts:
            return None
        metrics = {}
        for name in TITLES:
            ours, baseline, n = self.sums.get(name, np.zeros(3)).tolist()
            means = (ours / n, baseline / n) if n else (None, None)
            metrics[name] = {"mean": means[0], "baseline": means[1], "n": int(n)}
        return {**self.counts, **metrics}

    def cpu_ratio(self) -> float | None:
        """Of predicting with the scene's reasoning, against without."""
        ours, baseline, _ = self.sums.get(CPU, np.zeros(3)).tolist()
        return ours / baseline if baseline else None


def merged_scenes(tallies: Iterable[SceneTally]) -> SceneTally:
    whole = SceneTally()
    for part in tallies:
        whole.counts.update(part.counts)
        for name, sums in part.sums.items():
            whole.sums[name] = whole.sums.get(name, 0.0) + sums
    return whole


class SceneScorer:
    """Pass the frames through `watching`, and call `score` as each is shown to the predictor."""

    def __init__(self, protocol: Protocol, times_s: Floats, benchmark: Benchmark | None) -> None:
        self._protocol, self._times_s = protocol, times_s
        self._benchmark = benchmark if protocol.agents != "all" else None
        self._ahead: deque[Frame] = deque()
        self._last_s = self._due_s = math.inf
        self.tally = SceneTally()

    def watching(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        for frame in frames:
            self._ahead.append(frame)
            yield frame

    def score(self, frame: Frame, predictor: Predictor) -> None:
        while self._ahead.popleft() is not frame:
            pass
        if not (predictor.pipeline.scene_solver and self._is_due(frame.stamp)):
            return
        truth = self._futures(frame)
        scene = predictor.scene
        ids = set(self._benchmark.scored_ids if self._benchmark else truth)
        if self._protocol.before_signal:
            ids = ids_before_signals(predictor.situation()).intersection(ids)
        rows = [
            row
            for row, track in enumerate(scene.tracks)
            if track.id in truth
            and track.id in ids
            and self._protocol.wants(track.kind)
            and scene.states[row].age_s >= self._protocol.past_s - TOLERANCE_S
            and scene.states[row].speed_mps >= self._protocol.min_speed_mps
        ]
        if len(rows) > 1:
            self._compare(predictor, rows, np.array([truth[scene.tracks[r].id] for r in rows]))

    def _is_due(self, stamp: float) -> bool:
        if self._benchmark:
            return abs(stamp - self._benchmark.stamp) <= TOLERANCE_S
        if stamp < self._last_s:  # the start, or a looping bag
            self._due_s = stamp + self._protocol.past_s
        self._last_s, is_due = stamp, stamp >= self._due_s - TOLERANCE_S
        if is_due:
            self._due_s = stamp + self._protocol.stride_s
        return is_due

    def _futures(self, now: Frame) -> dict[str, Complexes]:
        """(1 + steps,) true positions of each track that is seen throughout the horizon."""
        samples, stamp = defaultdict(list), now.stamp
        for frame in (now, *self._ahead):
            if frame.stamp < stamp:
                break
            stamp = frame.stamp
            for track in filter(is_placed, frame.tracks):
                samples[track.id].append((stamp - now.stamp, complex(track.x, track.y)))
        futures, times_s = {}, np.append(0.0, self._times_s)
        for track_id, own in samples.items():
            since_s, xy = (np.array(column) for column in zip(*own, strict=True))
            lasts = since_s[0] == 0 and since_s[-1] >= times_s[-1] - TOLERANCE_S
            if lasts and np.diff(since_s)[since_s[:-1] < times_s[-1]].max() <= MAX_GAP_S:
                futures[track_id] = np.interp(times_s, since_s, xy)
        return futures

    def _compare(self, predictor: Predictor, rows: list[int], truth: Complexes) -> None:
        """Through the pipeline, so that both sides are without persistence."""
        pipeline, situation, tally = predictor.pipeline, predictor.situation(), self.tally
        everyone = list(range(len(situation.scene.tracks)))
        pipeline.routes(pipeline.queries(situation, everyone))  # solving them is no part of a tick
        started_s = process_time()
        predictions = pipeline.predict(situation, everyone)
        alone_s = process_time() - started_s
        alone = {row: list(prediction.modes) for row, prediction in predictions.items()}
        started_s = process_time()
        joint = pipeline.together(situation, predictions)
        tally.add(CPU, alone_s + process_time() - started_s, alone_s)
        tally.counts.update(joint.counts._asdict(), scenes=1)

        vehicles = [row for row in everyone if predictions[row].track.kind in VEHICLES]
        bodies = [predictions[row] for row in vehicles]
        before = _overlaps(bodies, [alone[row][0] for row in vehicles])
        top = joint.worlds(vehicles)[0].modes
        tally.add(
            "world_overlap_rate", _overlaps(bodies, [top[p.track_id] for p in bodies]), before
        )
        tally.add("mode_overlap_rate", _overlaps(bodies, [p.modes[0] for p in bodies]), before)

        actors = [predictions[row] for row in rows]
        _score_worlds(tally, actors, joint.worlds(rows), truth)
        _score_tracks(tally, actors, [alone[row] for row in rows], truth, situation.graph)


def _paths(actors: Sequence[Prediction], xy: Sequence[Floats]) -> Complexes:
    """(actors, 1 + steps) from where they are."""
    starts = [[complex(actor.track.x, actor.track.y)] for actor in actors]
    return np.concatenate([starts, np.array(xy) @ (1, 1j)], axis=1)


def _overlaps(bodies: Sequence[Prediction], modes: Sequence[Mode]) -> np.ndarray:
    if not bodies:
        return np.zeros(0)
    yaw_rad = np.array([[p.track.heading, *m.yaw] for p, m in zip(bodies, modes, strict=True)])
    size_m = np.array([size_of(body.track)[:2] for body in bodies])
    return overlapping(_paths(bodies, [mode.xy for mode in modes]), yaw_rad, size_m)


def _score_worlds(
    tally: SceneTally, actors: Sequence[Prediction], worlds: Sequence[World], truth: Complexes
) -> None:
    ours = np.array([_paths(actors, [w.modes[p.track_id].xy for p in actors]) for w in worlds])
    paired = [[p.modes[min(k, len(p.modes) - 1)] for p in actors] for k in range(TOP_K)]
    theirs = np.array([_paths(actors, [mode.xy for mode in own]) for own in paired])
    chances = np.array([np.mean([mode.probability for mode in own]) for own in paired])
    both = (
        world_errors(ours[..., 1:], np.array([w.probability for w in worlds]), truth[:, 1:]),
        world_errors(theirs[..., 1:], chances, truth[:, 1:]),
    )
    for name, *values in zip(WorldErrors._fields, *both, strict=True):
        tally.add(name, *values)
    steady = _paths(actors, [constant_velocity(actor) for actor in actors])
    for meeting in meetings(truth):
        if not all(actors[n].track.kind == "pedestrian" for n in meeting[:2]):
            tally.add("order_rate", keeps_order(meeting, ours[0]), keeps_order(meeting, steady))


def _score_tracks(
    tally: SceneTally,
    actors: Sequence[Prediction],
    alone: Sequence[list[Mode]],
    truth: Complexes,
    graph: Graph | None,
) -> None:
    assert graph is not None
    junctions = {graph.lane[node].id for node in (*graph.junctions.turn, *graph.junctions.ring)}
    for actor, own, path in zip(actors, alone, truth, strict=True):
        ours, theirs = (
            [abs(complex(*mode.xy[-1]) - path[-1]) for mode in modes[:TOP_K]]
            for modes in (actor.modes, own)
        )
        tally.add("min_fde_1", ours[0], theirs[0])
        tally.add("min_fde_6", min(ours), min(theirs))
        if graph.covers(path.view(float).reshape(-1, 2), junctions).any():
            tally.add("junction_min_fde_1", ours[0], theirs[0])


def scene_table(summary: dict[str, Any], cpu_ratio: float | None) -> tuple[str, list, list]:
    """The title, header and rows."""
    rows = []
    for name, (title, baseline) in TITLES.items():
        if (own := summary[name])["n"]:
            ours, theirs = (
                own[key] * (100 if "rate" in name else 1) for key in ("mean", "baseline")
            )
            ratio = f"{ours / theirs:.3f}" if theirs else "-"
            rows.append([title, f"{ours:.2f}", f"{theirs:.2f}", baseline, ratio, str(own["n"])])
    if cpu_ratio:
        rows.append(["CPU of predicting", "", "", "independent modes", f"{cpu_ratio:.3f}", ""])
    left_out = summary["past_limits"] + summary["without_model"]
    title = (
        f"Whole scenes: {summary['scenes']} scenes, {summary['groups']} groups, "
        f"{left_out} tracks left independent"
    )
    return title, ["", "Predictor", "Baseline", "Which is", "Ratio", "Count"], rows

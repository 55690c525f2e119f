"""The predictor's cost for a track, as a ratio to one fresh solve of the paper's rules.

python benchmarks/speed.py MAP [--recording FILE.csv] [--seconds 60] [--million [--larger]]

It runs on one core, which should be idle. The runs take turns tick by tick, so that they all see
the machine in the same state. Each starts with empty caches; "warm" is its last quarter.
"""

import gc
import os
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from time import perf_counter
from typing import Any
from unittest.mock import patch

import clingo
import numpy as np
import psutil
from traffic import STEP_S, traffic

from reasonable_motion_ros import Predictor, Track, load_map, pipeline
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.road_map import RoadMap
from reasonable_motion_ros.offline.recordings import open_recording
from reasonable_motion_ros.profiles.default import DefaultProfile
from reasonable_motion_ros.reasoning.solver import NO_BOUND
from reasonable_motion_ros.routes.book import RouteBook

STAGES = {
    "observe": (Predictor, "observe"),
    "locate": (pipeline.Pipeline, "locate"),
    "solve": (RouteBook, "solve"),
    "gather": (pipeline, "gather"),
    "choose": (DefaultProfile, "choose"),
    "modes": (pipeline, "build_modes"),
}
BASELINE_SOLVES = 300
RECORDED_TICKS = 3000


class Baseline:
    """Grounds and solves afresh. Making the facts and reading the models are not counted."""

    def __init__(self, graph: Graph) -> None:
        self._paper = Predictor(graph, "paper")
        self.times_s: list[float] = []

    def measure(self, track: Track) -> None:
        self._paper.reset()
        self._paper.observe([track], 0.0)
        stages, situation = self._paper.pipeline, self._paper.situation()
        domain = situation.domains[0]
        for query in stages.profile.queries(situation, np.array([0]))[0]:
            rules, facts = (
                stages.rules.of_routes(domain.route_rules),
                stages.book.facts(domain, query)[0],
            )
            started_s = perf_counter()
            control = clingo.Control(["0", f"--opt-mode=enum,{NO_BOUND},{NO_BOUND}", "--warn=none"])
            control.add("base", [], rules + facts)
            control.ground([("base", []), ("ranking", [])])
            control.solve()
            self.times_s.append(perf_counter() - started_s)


@contextmanager
def stage_clock() -> Iterator[Counter]:
    spent_s: Counter = Counter()

    def timed(name: str, function: Callable) -> Callable:
        def call(*arguments: Any) -> Any:
            started_s = perf_counter()
            result = function(*arguments)
            spent_s[name] += perf_counter() - started_s
            return result

        return call

    with ExitStack() as stack:
        for name, (owner, attribute) in STAGES.items():
            stack.enter_context(
                patch.object(owner, attribute, timed(name, getattr(owner, attribute)))
            )
        yield spent_s


class Run:
    def __init__(self, name: str, graph: Graph, scenes: Iterable[list[Track]], ticks: int) -> None:
        self.name, self._scenes, self._ticks = name, islice(scenes, ticks), ticks
        self._predictor, self._baseline = Predictor(graph), Baseline(graph)
        self._rng = np.random.default_rng(0)
        self._tick_s: list[float] = []
        self._counts: list[int] = []
        self._stages_s: Counter = Counter()

    def step(self) -> None:
        tick, tracks = len(self._tick_s), next(self._scenes, None)
        if tracks is None:
            return
        with stage_clock() as spent_s:
            started_s = perf_counter()
            self._predictor.observe(tracks, tick * STEP_S)
            self._predictor.predict()
            self._tick_s.append(perf_counter() - started_s)
        self._stages_s += spent_s
        self._counts.append(len(tracks))
        if tracks and tick % max(1, self._ticks // BASELINE_SOLVES) == 0:
            self._baseline.measure(tracks[self._rng.integers(len(tracks))])

    @property
    def _warm(self) -> slice:
        return slice(len(self._tick_s) * 3 // 4, None)

    def costs_s(self) -> np.ndarray:
        """For a track: from cold, warm, and from cold but for the solves of new routes."""
        tick_s, counts, warm = self._tick_s, self._counts, self._warm
        spent_s = sum(tick_s), sum(tick_s[warm]), sum(tick_s) - self._stages_s["solve"]
        return np.divide(spent_s, (sum(counts), sum(counts[warm]), sum(counts)))

    def report(self) -> str:
        baseline_s, total_s = np.mean(self._baseline.times_s), sum(self._tick_s)
        cold, warm, known = (f"{s * 1e3:.3f} ms (1/{baseline_s / s:.1f})" for s in self.costs_s())
        p50_ms, p99_ms = np.percentile(self._tick_s[self._warm], [50, 99]) * 1e3
        return (
            f"{self.name}: baseline {baseline_s * 1e3:.2f} ms\n"
            f"  a track from cold {cold}, warm {warm}, without new solves {known}\n"
            f"  first tick {self._tick_s[0] * 1e3:.0f} ms; warm ticks p50 {p50_ms:.1f} ms, "
            f"p99 {p99_ms:.1f} ms\n  "
            + ", ".join(f"{stage} {self._stages_s[stage] / total_s:.0%}" for stage in STAGES)
        )


def race(runs: list[Run], ticks: int) -> None:
    for _ in range(ticks):
        for run in runs:
            run.step()
            if len(runs) > 1:
                gc.freeze()  # or one run would pay for walking the caches of all
    for run in runs:
        print(run.report())
    print(f"Memory, with the caches of all runs so far: {resident_mb():.0f} MB", flush=True)


def tiled(graph: Graph, copies: int) -> Graph:
    """Copies side by side, each stretched a little so that no two have the same facts."""
    source, count = graph.map, len(graph.map.lanes)
    low, width_m = np.array([*graph.extent[:2], 0]), graph.extent[2] - graph.extent[0]
    larger = RoadMap([], [], [], has_height=source.has_height)
    for copy in range(copies):
        stretch, shift, first = (
            1 + 0.02 * copy,
            low + np.array([copy * 1.5 * width_m, 0, 0]),
            copy * count,
        )
        for lane in source.lanes:
            lines = {
                n: (getattr(lane, n) - low) * stretch + shift for n in ("left", "centre", "right")
            }
            larger.lanes.append(replace(lane, **lines))
        larger.successors += [(a + first, b + first) for a, b in source.successors]
        larger.neighbours += [(a + first, b + first) for a, b in source.neighbours]
        for control in source.controls:
            line = None if control.line is None else (control.line - low) * stretch + shift
            larger.controls.append(replace(control, lane=control.lane + first, line=line))
    return Graph(larger)


def resident_mb() -> float:
    """With the children that take over the solver."""
    own = psutil.Process()
    return sum(each.memory_info().rss for each in (own, *own.children(recursive=True))) / 1e6


def million(graph: Graph) -> None:
    predictor = Predictor(graph)
    for tick, tracks in enumerate(islice(traffic(graph.map, 100), 10_000)):
        renamed = [replace(t, id=f"{t.id}/{(tick + i) // 20}") for i, t in enumerate(tracks)]
        predictor.observe(renamed, tick * STEP_S)
        predictor.predict()
        if (tick + 1) % 1000 == 0:
            print(f"{(tick + 1) * 100:>9} predictions: {resident_mb():.0f} MB", flush=True)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("map", type=Path)
    parser.add_argument("--recording", type=Path, help="also time this recording")
    parser.add_argument("--seconds", type=float, default=60.0, help="of traffic in each run")
    parser.add_argument("--tracks", type=int, nargs="+", default=[10, 100, 1000])
    parser.add_argument("--million", action="store_true", help="watch the memory instead")
    parser.add_argument("--larger", action="store_true", help="use ten copies of the map")
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    graph = load_map(arguments.map)
    if arguments.larger:
        graph = tiled(graph, 10)
    if arguments.million:
        return million(graph)

    ticks = round(arguments.seconds / STEP_S)
    runs = {n: Run(f"{n} tracks", graph, traffic(graph.map, n), ticks) for n in arguments.tracks}
    compared = []
    if 100 in runs and 1000 in runs:
        larger = tiled(graph, 10)
        compared = [
            runs.pop(1000),
            Run("the same 100 on a map ten times larger", larger, traffic(graph.map, 100), ticks),
            Run("100 all over that map", larger, traffic(larger.map, 100), ticks),
        ]
    race([*runs.values(), *compared], ticks)
    for run in compared:
        cold, warm, known = run.costs_s() / runs[100].costs_s()
        print(
            f"Against 100 tracks, {run.name}: {cold:.2f} times from cold, {warm:.2f} warm, "
            f"{known:.2f} without new solves"
        )
    if arguments.recording:
        recording = open_recording(arguments.recording)
        scenes = (frame.tracks for frame in recording.frames())
        race(
            [Run(arguments.recording.name, recording.graph, scenes, RECORDED_TICKS)], RECORDED_TICKS
        )
    return None


if __name__ == "__main__":
    main()

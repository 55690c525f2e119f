"""The predictor's cost for a track, as a ratio to one fresh solve of the paper's rules.

python benchmarks/speed.py MAP [--recording FILE.csv] [--seconds 60] [--million]

It runs on one core, which should be idle. Every run starts with empty caches; "warm" is its last
quarter.
"""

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
from reasonable_motion_ros.graph.graph import Graph
from reasonable_motion_ros.graph.road_map import RoadMap
from reasonable_motion_ros.offline.recordings import open_recording
from reasonable_motion_ros.profiles.default import DefaultProfile
from reasonable_motion_ros.reasoning.solver import NO_BOUND
from reasonable_motion_ros.routing.book import RouteBook

STAGES = {
    "observe": (Predictor, "observe"),
    "locate": (pipeline.Pipeline, "locate"),
    "solve": (RouteBook, "solve"),
    "gather": (pipeline, "gather"),
    "choose": (DefaultProfile, "choose"),
    "modes": (pipeline, "build_modes"),
}
BASELINE_SOLVES = 300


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


def run(name: str, graph: Graph, scenes: Iterable[list[Track]], ticks: int) -> tuple[float, float]:
    """Prints one run, and returns its cost for a track in seconds: over all of it, and warm."""
    predictor, baseline, rng = Predictor(graph), Baseline(graph), np.random.default_rng(0)
    tick_s, counts, shares_s = [], [], Counter()
    for tick, tracks in enumerate(islice(scenes, ticks)):
        with stage_clock() as spent_s:
            started_s = perf_counter()
            predictor.observe(tracks, tick * STEP_S)
            predictor.predict()
            tick_s.append(perf_counter() - started_s)
        shares_s += spent_s
        counts.append(len(tracks))
        # Between the ticks, so that both see the machine in the same state.
        if tracks and tick % max(1, ticks // BASELINE_SOLVES) == 0:
            baseline.measure(tracks[rng.integers(len(tracks))])

    warm, baseline_s = slice(len(tick_s) * 3 // 4, None), np.mean(baseline.times_s)
    cold_s, warm_s = sum(tick_s) / sum(counts), sum(tick_s[warm]) / sum(counts[warm])
    p50_ms, p99_ms = np.percentile(tick_s[warm], [50, 99]) * 1e3
    print(
        f"{name}: baseline {baseline_s * 1e3:.2f} ms; a track from cold {cold_s * 1e3:.3f} ms "
        f"(1/{baseline_s / cold_s:.1f}), warm {warm_s * 1e3:.3f} ms (1/{baseline_s / warm_s:.1f})\n"
        f"  first tick {tick_s[0] * 1e3:.0f} ms; warm ticks p50 {p50_ms:.1f} ms, "
        f"p99 {p99_ms:.1f} ms; memory {resident_mb():.0f} MB\n  "
        + ", ".join(f"{stage} {shares_s[stage] / sum(tick_s):.0%}" for stage in STAGES),
        flush=True,
    )
    return cold_s, warm_s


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
    costs_s = {n: run(f"{n} tracks", graph, traffic(graph.map, n), ticks) for n in arguments.tracks}
    if 100 in costs_s and 1000 in costs_s:
        larger = tiled(graph, 10)
        others = {
            "1000 tracks": costs_s[1000],
            "a map ten times larger, with the same traffic": run(
                "larger map", larger, traffic(graph.map, 100), ticks
            ),
            "the same, with the traffic all over it": run(
                "spread out", larger, traffic(larger.map, 100), ticks
            ),
        }
        for name, other_s in others.items():
            cold, warm = np.divide(other_s, costs_s[100])
            print(f"Against 100 tracks, {name}: {cold:.2f} times from cold, {warm:.2f} warm")
    if arguments.recording:
        recording = open_recording(arguments.recording)
        run(arguments.recording.name, recording.graph, (f.tracks for f in recording.frames()), 3000)
    return None


if __name__ == "__main__":
    main()

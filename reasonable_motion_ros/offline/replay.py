"""Predict every frame of a recording, as the node would.

>>> replay(open_recording("drive_bag"), Config(), out=Path("modes.jsonl"), report=Path("run.html"))
"""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from reasonable_motion_ros.config import Config
from reasonable_motion_ros.errors import InputError
from reasonable_motion_ros.graph.graph import Graph
from reasonable_motion_ros.messages.feed import Scene
from reasonable_motion_ros.offline.moments import Moment, between
from reasonable_motion_ros.offline.outputs import Sink, bag_output, json_lines_output
from reasonable_motion_ros.offline.recordings import Frame, Recording
from reasonable_motion_ros.offline.report import Clip, write_report
from reasonable_motion_ros.offline.staging import staged
from reasonable_motion_ros.predictor import Predictor

FILE_SUFFIXES = (".json", ".csv", ".txt", ".html", ".mcap", ".db3", ".bag")


@dataclass
class Totals:
    frames: int = 0
    predictions: int = 0
    modes: int = 0
    fallbacks: int = 0  # predictions whose top mode is one


def replay(
    recording: Recording,
    config: Config,
    out: Path | None = None,
    report: Path | None = None,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    overwrite: bool = False,
) -> Totals:
    """`out` is a `.jsonl` file, or else a bag folder. After an error, nothing has been written."""
    if out and out.suffix.lower() in FILE_SUFFIXES:
        raise InputError(f"{out}: the output is either FILE.jsonl or the name of a bag folder")
    if out and report and out.resolve() in (report.resolve(), *report.resolve().parents):
        raise InputError(f"{report}: the report needs a place of its own, outside {out}")
    totals, inputs = Totals(), (recording.path, recording.map_path)
    with ExitStack() as stack:
        sinks: list[Sink] = []
        if report:
            report_draft = stack.enter_context(staged(report, overwrite, inputs))
            clip = Clip(recording.path.name, config)
            sinks.append(clip.add)
        if out:
            output = json_lines_output if out.suffix.lower() == ".jsonl" else bag_output
            draft = stack.enter_context(staged(out, overwrite, inputs))
            sinks.append(stack.enter_context(output(draft, recording, config)))

        predictor = Predictor(recording.graph, config=config)
        progress = stack.enter_context(tqdm(unit="frame", disable=None, delay=1, leave=False))
        for frame, inside in between(recording, start, end):
            recording.show(frame, predictor)
            progress.total = recording.frame_count
            progress.update()
            if inside:
                predictions = predictor.predict()
                for sink in sinks:
                    sink(frame, predictions)
                totals.frames += 1
                totals.predictions += len(predictions)
                totals.modes += sum(len(item.modes) for item in predictions)
                totals.fallbacks += sum(bool(item.modes[0].fallback) for item in predictions)
        if report:
            title = f"{recording.location.name} / {recording.path.name}"
            write_report(report_draft, title, [clip], warnings=recording.warnings)
    return totals


def report_scenes(path: Path, graph: Graph, scenes: Iterable[Scene], title: str) -> None:
    """Write the report of scenes that come from no recording, such as the demo's."""
    predictor = Predictor(graph)
    clip = Clip(title, predictor.config)
    for scene in scenes:
        scene.show_to(predictor)
        clip.add(
            Frame(scene.stamp_ns, scene.tracks, scene.signals, graph=graph), predictor.predict()
        )
    write_report(path, title, [clip])

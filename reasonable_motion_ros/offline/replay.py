"""Predict every frame of a recording, as the node would.

>>> replay(open_recording("drive_bag"), Config(), out=Path("modes.jsonl"), report=Path("run.html"))
"""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.offline.moments import Moment, between
from reasonable_motion_ros.offline.outputs import bag_output, json_lines_output
from reasonable_motion_ros.offline.recordings import Recording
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

    def add(self, predictions: Sequence[Prediction]) -> None:
        self.frames += 1
        self.predictions += len(predictions)
        self.modes += sum(len(own.modes) for own in predictions)
        self.fallbacks += sum(bool(own.modes[0].fallback) for own in predictions)


def replay(
    recording: Recording,
    config: Config,
    out: Path | None = None,
    report: Path | None = None,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    overwrite: bool = False,
    jobs: int | None = 1,
) -> Totals:
    """`out` is a `.jsonl` file, or else a bag folder. After an error, nothing has been written.

    One process predicts, whatever `jobs` is.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    if out and out.suffix.lower() in FILE_SUFFIXES:
        raise InputError(f"{out}: the output is either FILE.jsonl or the name of a bag folder")
    if out and report and out.resolve() in (report.resolve(), *report.resolve().parents):
        raise InputError(f"{report}: the report needs a place of its own, outside {out}")
    totals, inputs = Totals(), (recording.path, recording.map_path)
    with ExitStack() as stack:
        predictor, write = Predictor(recording.graph, config=config), None
        if report:
            report_draft = stack.enter_context(staged(report, overwrite, inputs))
        if out:
            opener = json_lines_output if out.suffix.lower() == ".jsonl" else bag_output
            draft = stack.enter_context(staged(out, overwrite, inputs))
            write = stack.enter_context(opener(draft, recording, config))

        clip = Clip(recording.path.name, config)
        worlds = predictor.worlds if config.interactions and config.profile != "paper" else tuple
        progress = stack.enter_context(tqdm(unit="frame", disable=None, delay=1, leave=False))
        for frame, inside in between(recording, start, end):
            recording.show(frame, predictor)
            if not inside:
                continue
            predictions = predictor.predict()
            if report:
                clip.add(frame, predictions, worlds=worlds)
            if write:
                write(frame, predictions)
            totals.add(predictions)
            recording.count_fallbacks(predictions)
            progress.total = recording.frame_count
            progress.update()
        if failure := predictor.pipeline.rules.failure:  # `show` sees one only a frame later
            recording.warn(failure, group="scene")
        if report:
            write_report(report_draft, recording.title, [clip], warnings=recording.warnings)
    return totals

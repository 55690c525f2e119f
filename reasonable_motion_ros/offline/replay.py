"""Predict every frame of a recording, as the node would.

>>> replay(open_recording("drive_bag"), Config(), out=Path("modes.jsonl"), report=Path("run.html"))
"""

from collections.abc import Generator, Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.offline.batches import Answer, batches_of
from reasonable_motion_ros.offline.moments import Moment, between
from reasonable_motion_ros.offline.outputs import NO_OUTPUT, Encoder, bag_output, json_lines_output
from reasonable_motion_ros.offline.recordings import Frame, Recording
from reasonable_motion_ros.offline.relay import answered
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
    jobs: int | None = 1,
) -> Totals:
    """`out` is a `.jsonl` file, or else a bag folder. After an error, nothing has been written.

    `jobs` processes predict, or with None one for each core. A report is made by one.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    if out and out.suffix.lower() in FILE_SUFFIXES:
        raise InputError(f"{out}: the output is either FILE.jsonl or the name of a bag folder")
    if out and report and out.resolve() in (report.resolve(), *report.resolve().parents):
        raise InputError(f"{report}: the report needs a place of its own, outside {out}")
    totals, inputs = Totals(), (recording.path, recording.map_path)
    with ExitStack() as stack:
        predictor, output = Predictor(recording.graph, config=config), NO_OUTPUT
        if report:
            report_draft = stack.enter_context(staged(report, overwrite, inputs))
        if out:
            opener = json_lines_output if out.suffix.lower() == ".jsonl" else bag_output
            draft = stack.enter_context(staged(out, overwrite, inputs))
            output = stack.enter_context(opener(draft, recording, config))

        frames, clip = between(recording, start, end), Clip(recording.path.name, config)
        if report:
            answers = _into_clip(clip, recording, predictor, frames, output.encode)
        else:
            batches = batches_of(recording, predictor, frames)
            answers = answered(batches, config, output.encode, jobs)
        progress = stack.enter_context(tqdm(unit="frame", disable=None, delay=1, leave=False))
        for frame, answer in stack.enter_context(closing(answers)):
            progress.total = recording.frame_count
            progress.update()
            output.write(frame, answer.encoded)
            _count(answer, totals, recording)
        if report:
            write_report(report_draft, recording.title, [clip], warnings=recording.warnings)
    return totals


def _into_clip(
    clip: Clip,
    recording: Recording,
    predictor: Predictor,
    frames: Iterable[tuple[Frame, bool]],
    encode: Encoder,
) -> Generator[tuple[Frame, Answer], None, None]:
    """The frames that are marked, one by one, since worlds are those of the latest scene."""
    has_worlds = predictor.config.interactions and predictor.config.profile != "paper"
    for frame, inside in frames:
        recording.show(frame, predictor)
        if inside:
            predictions = predictor.predict()
            clip.add(frame, predictions, worlds=predictor.worlds if has_worlds else tuple)
            yield frame, Answer.of(predictions, encode(frame.stamp_ns, predictions), "")


def _count(answer: Answer, totals: Totals, recording: Recording) -> None:
    totals.frames += 1
    totals.predictions += len(answer.tops)
    totals.modes += answer.modes
    for track, fallback in answer.tops:
        totals.fallbacks += bool(fallback)
        recording.fallbacks.add(track, fallback)
    if answer.failure:
        recording.warn(answer.failure, group="scene")

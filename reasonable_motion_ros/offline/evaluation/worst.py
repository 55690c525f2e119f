"""The report of an evaluation: its tables, and a clip around each of its worst cases."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from reasonable_motion_ros.offline.evaluation.noise import TrackerNoise
from reasonable_motion_ros.offline.evaluation.results import Results
from reasonable_motion_ros.offline.evaluation.scoring import Case, Job
from reasonable_motion_ros.offline.evaluation.tables import Table
from reasonable_motion_ros.offline.report import Clip, write_report
from reasonable_motion_ros.offline.windows import MAX_GAP_S
from reasonable_motion_ros.predictor import Predictor

LEAD_IN_S = 3.0
SHOWN_EVERY_S = 0.095  # a faster tracker is thinned
CLIP_CHARACTERS = 8_000_000


def write_evaluation_report(path: Path, results: Results, tables: Sequence[Table]) -> None:
    worst = results.worst_cases()
    by_recording: dict[str, list[tuple[Case, Clip]]] = defaultdict(list)
    clips = []
    for job, case in worst:
        clips.append(clip := Clip(job.name, job.config, CLIP_CHARACTERS))
        clip.focus = case._asdict()
        by_recording[job.name].append((case, clip))
    for name, job in {job.name: job for job, _ in worst}.items():
        _film(job, by_recording[name])
    warnings = [f"{item.job.name}: {text}" for item in results.outcomes for text in item.warnings]
    count = len(results.outcomes)
    title = f"Evaluation of {results.outcomes[0].job.name if count == 1 else f'{count} recordings'}"
    write_report(path, title, clips, tables, (results.failures + warnings)[:100])


def _film(job: Job, cases: Sequence[tuple[Case, Clip]]) -> None:
    """Replay the recording as it was scored, predicting only the tracks of the cases."""
    recording, horizon_s = job.open(), job.config.horizon_s
    predictor = Predictor(recording.graph, config=job.config)
    noise = TrackerNoise(recording, job.protocol.noise, job.protocol.seed)
    truth_s = 2 * horizon_s + MAX_GAP_S
    shown: dict[Clip, int] = {}
    for frame in recording.frames():
        if frame.stamp > max(case.stamp for case, _ in cases) + truth_s:
            break
        noise(frame).show_to(predictor)
        for case, clip in cases:
            since_s = frame.stamp - case.stamp
            if -2 * LEAD_IN_S <= since_s <= truth_s:
                slot = int(since_s // SHOWN_EVERY_S)
                is_due = -LEAD_IN_S <= since_s <= horizon_s and slot != shown.get(clip)
                shown[clip] = slot
                predictions = predictor.predict([case.track_id]) if is_due else None
                clip.add(frame, predictions, pinned=since_s == 0)

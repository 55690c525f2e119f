"""Cut a recording into runs of frames, which a process can be given at a time."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.inputs import Track
from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.offline.outputs import Encoder
from reasonable_motion_ros.offline.recordings import Frame, Recording
from reasonable_motion_ros.predictor import Predictor
from reasonable_motion_ros.ranking.persistence import Persistence
from reasonable_motion_ros.tracks.scene import Scene

BATCH_TRACKS = 250


class Batch(NamedTuple):
    frames: list[Frame]
    scenes: list[Scene]
    graph: Graph | None


class Answer(NamedTuple):
    """What is kept of one frame's predictions."""

    encoded: tuple[bytes, ...]
    tops: list[tuple[Track, str]]  # each track, with the `fallback` of its top mode
    modes: int
    failure: str  # of the user's rules

    @staticmethod
    def of(predictions: Sequence[Prediction], encoded: tuple[bytes, ...], failure: str) -> "Answer":
        tops = [(own.track, own.modes[0].fallback) for own in predictions]
        return Answer(encoded, tops, sum(len(own.modes) for own in predictions), failure)


def batches_of(
    recording: Recording, observer: Predictor, frames: Iterable[tuple[Frame, bool]]
) -> Iterator[Batch]:
    """The frames that are marked, with their scenes. `observer` sees the others too."""
    batch = Batch([], [], None)
    for frame, inside in frames:
        if batch.frames and not _may_join(batch.frames, frame):
            yield batch
            batch = Batch([], [], None)
        recording.show(frame, observer)
        if inside:
            batch = Batch([*batch.frames, frame], [*batch.scenes, observer.scene], observer.graph)
    if batch.frames:
        yield batch


def _may_join(held: list[Frame], frame: Frame) -> bool:
    last = held[-1]
    return (
        sum(len(each.tracks) + 1 for each in held) < BATCH_TRACKS
        and frame.graph is last.graph
        and frame.stamp >= last.stamp
    )


class Answerer:
    def __init__(self, config: Config, encode: Encoder) -> None:
        self._predictor, self._encode = Predictor(None, config=config), encode

    def answers(
        self,
        graph: Graph | None,
        scenes: list[Scene],
        stamps_ns: list[int],
        turn: AbstractContextManager[Persistence] | None = None,
    ) -> list[Answer]:
        predictor = self._predictor
        if graph is not predictor.graph:
            predictor.set_graph(graph)
        by_scene, failure = predictor.predict_scenes(scenes, turn), predictor.pipeline.rules.failure
        return [
            Answer.of(own, self._encode(stamp_ns, own), failure)
            for stamp_ns, own in zip(stamps_ns, by_scene, strict=True)
        ]

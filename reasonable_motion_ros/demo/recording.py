"""A demo scene as a recording, for replay to turn into a bag and a report."""

from collections.abc import Iterator
from pathlib import Path

from reasonable_motion_ros.demo.script import STEP_NS, STEPS, DemoScene
from reasonable_motion_ros.messages.stamps import NS_PER_S
from reasonable_motion_ros.offline.recordings.base import Frame, ReadOptions, Recording

FIRST_NS = 100 * NS_PER_S  # a stamp of 0 would mean that there is none


class DemoRecording(Recording):
    frame_count = STEPS

    def __init__(self, scene: DemoScene, map_path: Path) -> None:
        super().__init__(map_path, ReadOptions(map=map_path))
        self._scene = scene

    @property
    def title(self) -> str:
        return self._scene.title

    def frames(self) -> Iterator[Frame]:
        for step in range(STEPS):
            stamp_ns = FIRST_NS + step * STEP_NS
            yield Frame(stamp_ns, self._scene.tracks(step), self._scene.signals, graph=self.graph)

    def find_map(self) -> Path:
        return self.path

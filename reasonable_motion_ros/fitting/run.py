"""Read many recordings for their samples, on all the cores."""

import os
from collections.abc import Iterable
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from signal import SIG_IGN, SIGINT, signal
from typing import Any

from tqdm import tqdm

from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.fitting.samples import Samples, collect
from reasonable_motion_ros.offline.recordings import open_recording


def read_samples(
    paths: Iterable[Path], config: Config, jobs: int | None = None, **reading: Any
) -> list[tuple[str, dict[str, Samples]]]:
    """Each recording's location and samples, in the order given."""
    work, read = list(paths), partial(_read, config, reading)
    progress = partial(tqdm, total=len(work), unit="recording", disable=None, delay=1, leave=False)
    processes = min(jobs or len(os.sched_getaffinity(0)), len(work))
    if processes <= 1:
        return list(progress(map(read, work)))
    with get_context("spawn").Pool(processes, signal, (SIGINT, SIG_IGN)) as pool:
        return list(progress(pool.imap(read, work)))


def _read(config: Config, reading: dict[str, Any], path: Path) -> tuple[str, dict[str, Samples]]:
    recording = open_recording(path, **reading)
    # Each Argoverse 2 scenario has a folder of its own, but they are one source.
    return "Argoverse 2" if recording.benchmark else recording.location.name, collect(
        recording, config
    )

"""Keep the node's map prepared, and say in diagnostics how far that has got."""

import logging
from contextlib import suppress
from time import monotonic
from typing import Any

from reasonable_motion_ros.predictor import Predictor
from reasonable_motion_ros.ros.health import WARN, Status

QUIET_S = 0.25  # with no tick for so long, the upkeep hands out the work that ticks otherwise do
HANDING_OUT_S = 0.02


class Preparer:
    def __init__(self, predictor: Predictor, status: Status, logger: Any) -> None:
        self._predictor, self._status, self._log = predictor, status, logger
        self._scene, self._scene_s = predictor.scene, monotonic()
        self._said, self._problem = "", ""
        logging.getLogger("reasonable_motion_ros").addHandler(logging.NullHandler())  # ROS logs it
        predictor.prepare(wait=False)

    def poll(self) -> None:
        predictor = self._predictor
        if predictor.scene is not self._scene:
            self._scene, self._scene_s = predictor.scene, monotonic()
        elif monotonic() - self._scene_s > QUIET_S:
            with suppress(Exception):  # what fails here fails again in a tick, which reports it
                predictor.prefetch(HANDING_OUT_S)
        self._report()

    def _report(self) -> None:
        state = self._predictor.preparation
        # In tens, since each change of a value is published at once.
        percent = 10 * (10 * state.solved // state.total) if state.total else 0
        self._status.values.update(prepared_percent=percent, store=state.path or "")
        self._status.set("store", WARN, "" if state.is_saved else state.problem)
        if state.is_saved and state.problem and state.problem != self._problem:
            self._log.warning(state.problem)  # it has been mended
        self._problem = state.problem
        where = state.path or "memory"
        if state.solved < state.total:
            news = f"solving the map's routes that are not stored yet, into {where}"
        else:
            news = f"the map's routes are all in {where}" if state.total else ""
        if news and news != self._said:
            self._log.info(news)
        self._said = news

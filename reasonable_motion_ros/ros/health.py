"""What is wrong and what has been counted, for /diagnostics and the log."""

from math import inf
from time import monotonic
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from reasonable_motion_ros import compiled
from reasonable_motion_ros.ros.topics import qos

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
PERIOD_S = 1.0
LINGER_S = 2.0  # a passing problem is shown long enough to be published
LOG_PERIOD_S = 10.0  # of one kind of passing problem
MAX_TEXT = 1000  # problems may quote their input


class _Problem(NamedTuple):
    level: bytes
    text: str
    until: float


class Status:
    """One row of the diagnostics: its values, and its problems by kind."""

    def __init__(self, logger: Any) -> None:
        self.values: dict[str, Any] = {}
        self._logger = logger
        self._problems: dict[str, _Problem] = {}
        self._logged_at: dict[str, float] = {}

    def set(self, kind: str, level: bytes, text: str, log: bool = True) -> None:
        """A problem that lasts until it is set to ""."""
        before = self._problems.pop(kind, None)
        if text:
            self._problems[kind] = _Problem(level, text, inf)
            if log and not (before and before.text == text):
                self._log(level, text)

    def note(self, kind: str, level: bytes, text: str) -> None:
        """A problem of one tick, if `text` is not empty."""
        now = monotonic()
        if text:
            self._problems[kind] = _Problem(level, text, now + LINGER_S)
            if now - self._logged_at.get(kind, -inf) > LOG_PERIOD_S:
                self._logged_at[kind] = now
                self._log(level, text)

    def problems(self) -> dict[str, _Problem]:
        """Those that are current, the worst first."""
        now = monotonic()
        ordered = sorted(self._problems.items(), key=lambda p: (p[1].level, p[0]), reverse=True)
        return {kind: problem for kind, problem in ordered if problem.until > now}

    def message(self, name: str) -> DiagnosticStatus:
        problems = self.problems().values()
        return DiagnosticStatus(
            name=name,
            hardware_id="none",
            level=max((problem.level for problem in problems), default=OK),
            message="; ".join(problem.text[:MAX_TEXT] for problem in problems) or "OK",
            values=[KeyValue(key=key, value=str(value)) for key, value in self.values.items()],
        )

    def _log(self, level: bytes, text: str) -> None:
        if level == ERROR:
            self._logger.error(text[:MAX_TEXT])
        else:
            self._logger.warning(text[:MAX_TEXT])


class Health:
    def __init__(self, node: Node) -> None:
        self.map, self.tracks, self.timing = (Status(node.get_logger()) for _ in range(3))
        self._rows = {"map": self.map, "tracks": self.tracks, "timing": self.timing}
        self.timing.values["tick"] = compiled.status()
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", qos(10))
        self._published_at = -inf
        self._shown: Any = None

    def publish(self) -> None:
        """Publish once a period, and at once when the kinds of problem or the map change."""
        state = [list(row.problems()) for row in self._rows.values()], dict(self.map.values)
        if state == self._shown and monotonic() - self._published_at < PERIOD_S:
            return
        self._shown, self._published_at = state, monotonic()
        node_name = self._node.get_name()
        message = DiagnosticArray(
            status=[row.message(f"{node_name}: {name}") for name, row in self._rows.items()]
        )
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

"""Place and time the events of a mode, and keep those that it reaches."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.labels import STANDS
from reasonable_motion_ros.core.mode import Event
from reasonable_motion_ros.core.numeric import clip
from reasonable_motion_ros.core.trajectory import REST_MPS, Trajectory
from reasonable_motion_ros.maps.segments import MAX_LENGTH_M
from reasonable_motion_ros.ranking.trace import Outcome
from reasonable_motion_ros.reasoning.pace import AT_REST, Pace
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.surroundings.swerves import Swerve

JUST_BEFORE_M: Final = 1e-6  # where a mode stands, so that an event there is timed by its arrival
PASSES: Final = frozenset({"pass", "overtake", "filter"})  # these happen where the swerve shows


@final
@mypyc_attr(acyclic=True)
class Timeline:
    def __init__(self, at: Placement, moved: Trajectory, step_s: float) -> None:
        self._at: Final = at
        self._moved: Final = moved
        self._step_s: Final = step_s
        self.events: Final[list[Event]] = []  # by time

    def add_route(self, left_m: float) -> None:
        """It has not left its lane before it has gone so far."""
        for name, detail, lane_id, station_m in self._at.layout.events:
            if name == "lane_change":
                station_m = max(station_m, self._at.station_m + left_m)
            self.add(name, detail, lane_id, station_m)

    def add_pace(
        self, outcome: Outcome, pace: Pace, swerve: Swerve | None, midway_m: dict[str, float]
    ) -> None:
        """An event's step is 0 for where the track is, AT_REST, or else counts the gates.

        `midway_m` has the stations of those at rest that are not at the end.
        """
        at, gates, end_m = self._at, outcome.route.ahead.gates, self._moved.station_m[-1]
        for step, name, detail in pace.events:
            gate = gates[step - 1] if 0 < step <= len(gates) else None
            station_m = at.station_m + (gate.line_m if gate else 0.0)
            if swerve and name in PASSES:
                station_m = at.station_m + swerve.shows_m
            elif step == AT_REST or (gate and step - 1 == outcome.halt):
                station_m = (
                    midway_m.get(name, end_m) if step == AT_REST else end_m
                ) - JUST_BEFORE_M
            lane_id = gate.mapped.lane_id if gate else 0
            self.add(
                name, detail, lane_id or (0 if at.is_free else at.layout.lane_ids[0]), station_m
            )

    def add(self, name: str, detail: str, lane_id: int, station_m: float) -> None:
        """One that says that the mode stands counts only if it does, and there; a user's rule can
        claim anything."""
        stations_m = self._moved.station_m
        past_m = stations_m[-1] - station_m
        if past_m < 0 or (
            name in STANDS and (self._moved.end_mps >= REST_MPS or past_m >= MAX_LENGTH_M)
        ):
            return
        before_m, steps = self._at.station_m, 0.0
        for after_m in stations_m:
            if after_m >= station_m:
                steps += clip((station_m - before_m) / max(after_m - before_m, 1e-9), 0.0, 1.0)
                break
            before_m, steps = after_m, steps + 1
        time_s, place = steps * self._step_s, len(self.events)
        while place and self.events[place - 1].time_s > time_s:
            place -= 1
        self.events.insert(place, Event(name, detail, lane_id, time_s))

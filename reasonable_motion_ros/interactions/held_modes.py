"""Turn a slowed pace into a `Mode`, whose events and lanes are those that it still reaches."""

from typing import Any, Final, final

from reasonable_motion_ros.core.labels import label_of
from reasonable_motion_ros.core.mode import Event, Mode, Story
from reasonable_motion_ros.core.numeric import Cursor, interpolate, norm, wrap, zeros
from reasonable_motion_ros.core.stable_model import StableModel
from reasonable_motion_ros.core.trajectory import REST_MPS, STANDS_WITHIN_M, Trajectory
from reasonable_motion_ros.interactions.futures import Future, Knots
from reasonable_motion_ros.interactions.retiming import Held
from reasonable_motion_ros.motion.stops import SLOWED_MPS
from reasonable_motion_ros.ranking.stands import CRAWL_MPS

# A halt that ends further than this from its place is not at its line.
STOPPED_WITHIN_M: Final = 1.0
# The details of the events that an order adds.
TRAFFIC: Final = "traffic"
LEADER: Final = "leader"
SLOWED_STEP: Final = 5  # of those events; after the steps of pace
AT_REST: Final = frozenset({"stop", "yield", "queue", "wait"})


@final
class _Retimed:
    """A mode before and after it is slowed. The vectors have the present, and then each step."""

    def __init__(self, future: Future, held: Held, knots: Knots) -> None:
        free, agent = future.mode.story.trajectory, future.body.agent
        self.times_s: Final = zeros(free.steps + 1)
        self.free_m: Final = zeros(free.steps + 1)
        self.along_m: Final = zeros(free.steps + 1)
        self.speeds_mps: Final = zeros(free.steps + 1)
        self.speeds_mps[0], x, y = held.speeds_mps[0], agent.x, agent.y
        for step in range(free.steps):
            self.free_m[step + 1] = self.free_m[step] + norm(free.x[step] - x, free.y[step] - y)
            x, y = free.x[step], free.y[step]
        cursor = Cursor(knots.times_s)
        for step in range(1, free.steps + 1):
            self.times_s[step] = float(step) * knots.step_s
            cursor.seek(self.times_s[step])
            self.speeds_mps[step] = cursor.read(held.speeds_mps)
            step_m = (self.speeds_mps[step - 1] + self.speeds_mps[step]) / 2 * knots.step_s
            self.along_m[step] = min(self.along_m[step - 1] + step_m, self.free_m[-1])
        if self.speeds_mps[-1] < REST_MPS:
            self.speeds_mps[-1] = 0.0

    def trajectory(self, future: Future) -> Trajectory:
        """With the poses that the mode had after as many metres."""
        free, agent = future.mode.story.trajectory, future.body.agent
        moved, cursor = Trajectory(free.steps), Cursor(self.free_m)
        for step in range(free.steps):
            cursor.seek(self.along_m[step + 1])
            after, share = cursor.before, cursor.share
            if after:
                x, y, z, yaw_rad = (
                    free.x[after - 1],
                    free.y[after - 1],
                    free.z[after - 1],
                    free.yaw_rad[after - 1],
                )
            else:
                x, y, z, yaw_rad = agent.x, agent.y, agent.z, agent.heading_rad
            moved.x[step], moved.y[step] = (
                x + share * (free.x[after] - x),
                y + share * (free.y[after] - y),
            )
            moved.z[step], moved.speed_mps[step] = (
                z + share * (free.z[after] - z),
                self.speeds_mps[step + 1],
            )
            moved.yaw_rad[step] = wrap(yaw_rad + share * wrap(free.yaw_rad[after] - yaw_rad))
        return moved

    def reached(self, event: Event) -> Event | None:
        """At its new time, if it is still true."""
        name, at_m = event.name, interpolate(event.time_s, self.times_s, self.free_m)
        end_m, end_mps = self.along_m[-1], self.speeds_mps[-1]
        if name in AT_REST and at_m > 0:
            # A queue may be longer than it was thought to be, but a line is where it is.
            holds = end_mps == 0 and (name == "queue" or at_m - end_m < STOPPED_WITHIN_M)
        elif name == "brake":
            holds = 0 < end_mps < self.speeds_mps[0]
        else:
            holds = at_m <= end_m and (name != "pull_away" or end_m > STANDS_WITHIN_M)
        cursor = Cursor(self.along_m)
        cursor.seek(min(at_m, end_m) - 1e-6)
        step = cursor.before + 1 if min(at_m, end_m) > 1e-6 else 0
        if not holds or (name == "run_stop" and self.speeds_mps[step] < SLOWED_MPS):
            return None
        time_s = self.times_s[step] if at_m >= self.along_m[step] else cursor.read(self.times_s)
        return Event(
            name, event.detail, event.node_id, self.times_s[-1] if name == "brake" else time_s
        )

    def with_stands(self, events: list[Event], is_behind: bool, lane_id: int) -> list[Event]:
        """With an event for each way in which slowing for another makes it stand, and no other."""
        has_moved, still_s, paused_s, stands_s = False, -1.0, -1.0, 0.0
        for step in range(len(self.times_s)):
            has_moved |= self.speeds_mps[step] > CRAWL_MPS
            if self.speeds_mps[step] >= REST_MPS:
                paused_s, stands_s = still_s, self.times_s[min(step + 1, len(self.times_s) - 1)]
            elif has_moved and still_s < 0:
                still_s = self.times_s[step]
        events = [event for event in events if paused_s >= 0 or event.name != "pause"]
        names, cause = {event.name for event in events}, LEADER if is_behind else TRAFFIC
        if paused_s >= 0 and "pause" not in names:
            events.append(Event("pause", cause, lane_id, paused_s))
        if self.speeds_mps[-1] == 0 and not names & (AT_REST | {"parked", "cannot_stop"}):
            events.append(Event("queue" if is_behind else "yield", cause, lane_id, stands_s))
        return events


def held_mode(future: Future, held: Held, knots: Knots) -> Mode:
    before, retimed = future.mode.story, _Retimed(future, held, knots)
    story, trace = Story(retimed.trajectory(future), before.label, before.fallback), before.trace
    story.costs, story.model_count = before.costs, before.model_count
    events = [own for event in before.events if (own := retimed.reached(event))]
    if trace:
        trace = trace._replace(
            end_station_m=trace.end_station_m - retimed.free_m[-1] + retimed.along_m[-1]
        )
        story.node_ids = trace.route.lanes_until(trace.end_station_m)
    if not before.fallback:
        events = retimed.with_stands(
            events, held.is_behind, story.node_ids[-1] if story.node_ids else 0
        )
    if len(events) > 1:
        events.sort(key=lambda event: event.time_s)
    if not before.fallback:
        story.label = label_of(events)
        trace = _with_atoms(trace, [event for event in events if event.detail in (TRAFFIC, LEADER)])
    story.events, story.trace = tuple(events), trace
    return future.mode.retold(story)


def _with_atoms(trace: Any, events: list[Event]) -> Any:
    """So that every event of a mode is in its stable model."""
    if not (events and trace.pace):
        return trace
    atoms, costs = trace.pace.model
    added = [f"event({event.name}({event.detail}),{SLOWED_STEP})" for event in events]
    return trace._replace(pace=trace.pace._replace(model=StableModel((*atoms, *added), costs)))

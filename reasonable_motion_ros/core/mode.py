"""One way in which a track may move, with the reasoning behind it."""

from typing import Any, Final, NamedTuple, cast, final

import numpy as np
from librt.vecs import extend, vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.mode_table import Events, ModeTable, Motion, Summaries
from reasonable_motion_ros.core.numeric import Vec, as_array, vector
from reasonable_motion_ros.core.stable_model import StableModel
from reasonable_motion_ros.core.trajectory import Trajectory

_ARRAY: Final[Any] = np.ndarray
_FLOAT: Final = np.dtype(float)


class Event(NamedTuple):
    """Something that a mode does within the horizon, such as `lane_change` to the `left`."""

    name: str
    detail: str
    node_id: int  # the map's id of the lane on which it happens; 0 off the map
    time_s: float  # from the stamp


@final
@mypyc_attr(acyclic=True)
class Story:
    """What a mode does, and where that comes from. `Mode` describes the fields."""

    def __init__(self, trajectory: Trajectory, label: str, fallback: str = "") -> None:
        self.trajectory = trajectory
        self.label = label
        self.fallback = fallback
        self.events: tuple[Event, ...] = ()
        self.node_ids: tuple[int, ...] = ()
        self.costs: tuple[int, int] = (0, 0)
        self.model_count = 0
        self.trace: Any = None


@mypyc_attr(allow_interpreted_subclasses=True)
class Mode:
    """One way in which a track may move. Its trajectory is `xy`, `z`, `yaw` and `speed`."""

    def __init__(
        self,
        probability: float,
        table: Story | ModeTable,
        row: int = 0,
        persistence: float = 0.0,
        regrouping: float = 0.0,
        way: int | None = None,
        interaction: float = 0.0,
    ) -> None:
        """From its story, or from a row of a table, which is how pickles hold it."""
        self.story: Final = table if isinstance(table, Story) else _story_at(table, row)
        self.probability = probability
        self.persistence = persistence  # the log-probability gained by being on top a tick ago
        self.regrouping = regrouping  # and that gained by the ranking of whole manoeuvres
        self.way = way  # equal for the modes of one manoeuvre; None if not grouped yet
        self.leads_way = False  # whether its manoeuvre's other modes are on its way
        self.interaction = interaction  # the log-probability gained by fitting the other tracks
        self.origin: Mode | None = None  # the mode that was slowed into this one, to keep an order
        self._points: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle leaves the rest of the tick behind."""
        trace = self.trace and self.trace._replace(ranking=None)
        terms = self.persistence, self.regrouping, self.way, self.interaction
        return Mode, (self.probability, table_of([self], [trace]), 0, *terms)

    def __repr__(self) -> str:
        names = "probability", "label", "events", "node_ids", "costs", "fallback"
        return f"Mode({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def retold(self, story: Story) -> "Mode":
        """A mode with this one's probability, and another trajectory."""
        mode = Mode(self.probability, story, 0, self.persistence, self.regrouping, self.way)
        mode.interaction, mode.origin = self.interaction, self
        return mode

    @property
    def label(self) -> str:
        """Such as "LC[L] INT[S]"."""
        return self.story.label

    @property
    def events(self) -> tuple[Event, ...]:
        return self.story.events

    @property
    def node_ids(self) -> tuple[int, ...]:
        """The map's own ids of the lanes, in the order driven."""
        return self.story.node_ids

    @property
    def costs(self) -> tuple[int, ...]:
        """Of its cheapest stable model, highest priority first."""
        return self.story.costs if self.story.model_count else ()

    @property
    def model_count(self) -> int:
        return self.story.model_count

    @property
    def models(self) -> tuple[StableModel, ...]:
        return self.trace.models if self.trace else ()

    @property
    def fallback(self) -> str:
        """Empty, or why the mode does not come from a stable model."""
        return self.story.fallback

    @property
    def trace(self) -> Any:
        """Where it comes from, for `explain` and `poses`. None if it has no route."""
        return self.story.trace

    @property
    def xy(self) -> Floats:
        return self._arrays()[0]

    @property
    def z(self) -> Floats:
        return self._arrays()[1]

    @property
    def yaw(self) -> Floats:
        return self._arrays()[2]

    @property
    def speed(self) -> Floats:
        return self._arrays()[3]

    def _arrays(self) -> Any:
        """NumPy gets the points when they are first read."""
        if self._points is None:
            own, steps = self.story.trajectory, int(self.story.trajectory.steps)
            flat = extend(
                extend(extend(_interleaved(own.x, own.y, 5), own.z), own.yaw_rad), own.speed_mps
            )
            memory = bytearray(cast(Any, flat))
            rows: Any = _ARRAY((5, steps), _FLOAT, memory)
            self._points = _ARRAY((steps, 2), _FLOAT, memory), rows[2], rows[3], rows[4]
        return self._points


def by_probability(modes: list[Mode]) -> None:
    """Sort a few modes in place, likeliest first. Equal ones keep their order."""
    for end in range(1, len(modes)):
        mode, place = modes[end], end
        while place and modes[place - 1].probability < mode.probability:
            modes[place] = modes[place - 1]
            place -= 1
        modes[place] = mode


def table_of(modes: list[Mode], traces: list[Any] | None = None) -> ModeTable:
    """One or more modes by column, in their order."""
    stories = [mode.story for mode in modes]
    points = len(stories) * stories[0].trajectory.steps
    x, y, z = vec[float](capacity=points), vec[float](capacity=points), vec[float](capacity=points)
    yaw_rad, speed_mps = vec[float](capacity=points), vec[float](capacity=points)
    for story in stories:
        own = story.trajectory
        x, y, z = extend(x, own.x), extend(y, own.y), extend(z, own.z)
        yaw_rad, speed_mps = extend(yaw_rad, own.yaw_rad), extend(speed_mps, own.speed_mps)
    rows, events = len(stories), [event for story in stories for event in story.events]
    return ModeTable(
        Motion(
            as_array(_interleaved(x, y)).reshape(rows, -1, 2),
            as_array(z).reshape(rows, -1),
            as_array(yaw_rad).reshape(rows, -1),
            as_array(speed_mps).reshape(rows, -1),
        ),
        Summaries(
            np.array([story.label for story in stories], dtype=object),
            np.array([story.fallback for story in stories], dtype=object),
            np.array([cost for story in stories for cost in story.costs]).reshape(rows, 2),
            np.array([story.model_count for story in stories]),
            np.array([len(story.events) for story in stories]),
            np.array([len(story.node_ids) for story in stories]),
        ),
        Events(
            np.array([event.name for event in events], dtype=object),
            np.array([event.detail for event in events], dtype=object),
            np.array([event.node_id for event in events], dtype=int),
            np.array([event.time_s for event in events], dtype=float),
        ),
        np.array([lane for story in stories for lane in story.node_ids], dtype=int),
        traces,
    )


def _story_at(table: ModeTable, row: int) -> Story:
    motion, summaries = table.motion, table.summaries
    trajectory = Trajectory(motion.xy.shape[1])
    columns = motion.xy[row, :, 0], motion.xy[row, :, 1], motion.z[row], motion.yaw[row]
    x, y, z, yaw_rad, speed_mps = [vector(own) for own in (*columns, motion.speed[row])]
    for step in range(trajectory.steps):
        trajectory.x[step], trajectory.y[step], trajectory.z[step] = x[step], y[step], z[step]
        trajectory.yaw_rad[step], trajectory.speed_mps[step] = yaw_rad[step], speed_mps[step]
    story = Story(trajectory, summaries.label[row], summaries.fallback[row])
    events, lanes = _span(summaries.events, row), _span(summaries.lanes, row)
    story.events = tuple(map(Event, *[column[events].tolist() for column in table.events]))
    story.node_ids = tuple(table.node_ids[lanes].tolist())
    story.costs = int(summaries.costs[row, 0]), int(summaries.costs[row, 1])
    story.model_count = int(summaries.models[row])
    story.trace = None if table.traces is None else table.traces[row]
    return story


def _span(counts: Any, row: int) -> slice:
    return slice(int(counts[:row].sum()), int(counts[: row + 1].sum()))


def _interleaved(x: Vec, y: Vec, columns: i64 = 2) -> Vec:
    """With room for so many columns in all."""
    xy = vec[float]([0.0] * (2 * len(x)), capacity=columns * len(x))
    for point in range(len(x)):
        xy[2 * point], xy[2 * point + 1] = x[point], y[point]
    return xy

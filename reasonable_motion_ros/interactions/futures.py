"""The modes of a scene's tracks that are in play, and the path that each manoeuvre sweeps."""

from math import cos, inf, pi, sin
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.mode import Mode
from reasonable_motion_ros.core.numeric import Cursor, norm, wrap, zeros
from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.core.trajectory import REST_MPS
from reasonable_motion_ros.domains.agent import Agent

# Of a manoeuvre that is reasoned about; the others keep what they have.
LEAST_PROBABILITY: Final = 0.1
KNOT_S: Final = 0.5  # between the times at which an order is checked
POINTS: Final = 16  # of a path
STANDS_M: Final = 0.3  # a path no longer than this
UNKNOWN_SIZE_M: Final = 0.5


@final
class Knots:
    """The times at which an order is checked, from the present to the horizon."""

    def __init__(self, steps: int, step_s: float) -> None:
        self.step_s: Final = step_s
        chosen = [*range(0, steps, max(round(KNOT_S / step_s), 1)), steps]
        self.steps: Final = vec[i64](chosen)
        self.times_s: Final = vec[float]([float(step) * step_s for step in self.steps])


@final
@mypyc_attr(acyclic=True)
class Body:
    def __init__(self, number: int, agent: Agent, can_slow: bool) -> None:
        self.number: Final = number  # among the tracks that are reasoned about
        self.agent: Final = agent
        self.can_slow: Final = can_slow  # or else it keeps its pace, whatever comes
        is_unsized = agent.kind == "unknown" and not agent.state.length_m > 0
        self.half_length_m: Final = (UNKNOWN_SIZE_M if is_unsized else agent.length_m) / 2
        self.half_width_m: Final = agent.width_m / 2
        self.walks: Final = agent.kind == "pedestrian"


@final
@mypyc_attr(acyclic=True)
class Future:
    """One mode."""

    def __init__(
        self, mode: Mode, body: Body, knots: Knots, manoeuvre: int, rank: int, place: int
    ) -> None:
        self.mode: Final = mode
        self.body: Final = body
        self.manoeuvre: Final = manoeuvre  # the number of its Sweep
        self.rank: Final[i64] = rank  # among that one's futures
        self.place: Final[i64] = place  # and among its track's
        self.probability = mode.probability
        moved, x, y = mode.story.trajectory, body.agent.x, body.agent.y
        self.knots_m: Final = zeros(len(knots.steps))  # from where the track is
        for knot in range(1, len(knots.steps)):
            next_x, next_y = moved.x[knots.steps[knot] - 1], moved.y[knots.steps[knot] - 1]
            self.knots_m[knot] = self.knots_m[knot - 1] + norm(next_x - x, next_y - y)
            x, y = next_x, next_y
        self.x: Final = x  # where it ends
        self.y: Final = y
        self.distance_m: Final = self.knots_m[-1]

    def apart_m(self, other: "Future") -> float:
        return norm(self.x - other.x, self.y - other.y)


@final
@mypyc_attr(acyclic=True)
class Sweep:
    """One manoeuvre: the path of its furthest mode, as evenly spaced poses from the track's own."""

    def __init__(self, futures: list[Future], knots: Knots) -> None:
        self.futures: Final = futures  # likeliest first
        self.number: Final = futures[0].manoeuvre
        self.body: Final = futures[0].body
        furthest = futures[0]
        for future in futures:
            furthest = future if future.distance_m > furthest.distance_m else furthest
        self.furthest: Final = furthest
        self.spacing_m: Final = furthest.distance_m / (POINTS - 1)
        self.stands: Final = furthest.distance_m < STANDS_M
        self.x: Final = zeros(POINTS)
        self.y: Final = zeros(POINTS)
        self.z: Final = zeros(POINTS)
        self.facing_x: Final = zeros(POINTS)  # along the body, in the direction of travel
        self.facing_y: Final = zeros(POINTS)
        self.west, self.east, self.south, self.north = inf, -inf, inf, -inf  # of the body on it

        agent, moved, cursor = (
            self.body.agent,
            furthest.mode.story.trajectory,
            Cursor(furthest.knots_m),
        )
        reach_m = norm(self.body.half_length_m, self.body.half_width_m)
        for point in range(len(self.x)):
            cursor.seek(float(point) * self.spacing_m)
            step, after, share = (
                knots.steps[cursor.before] - 1,
                knots.steps[cursor.before + 1] - 1,
                cursor.share,
            )
            if step < 0:
                x, y, z, yaw_rad = agent.x, agent.y, agent.z, agent.heading_rad
            else:
                x, y, z, yaw_rad = moved.x[step], moved.y[step], moved.z[step], moved.yaw_rad[step]
            x, y = x + share * (moved.x[after] - x), y + share * (moved.y[after] - y)
            yaw_rad += share * wrap(moved.yaw_rad[after] - yaw_rad) + (
                pi if agent.state.reversing else 0.0
            )
            self.x[point], self.y[point], self.z[point] = x, y, z
            self.facing_x[point], self.facing_y[point] = cos(yaw_rad), sin(yaw_rad)
            self.west, self.east = min(self.west, x - reach_m), max(self.east, x + reach_m)
            self.south, self.north = min(self.south, y - reach_m), max(self.north, y + reach_m)

    @property
    def probability(self) -> float:
        summed = 0.0
        for future in self.futures:
            summed += future.probability
        return summed

    def point_at(self, distance_m: float) -> float:
        """Among the points of its path."""
        return min(max(distance_m / max(self.spacing_m, 1e-6), 0.0), POINTS - 1.0)


@final
@mypyc_attr(acyclic=True)
class Party:
    """One track, with the modes that are in play."""

    def __init__(self, body: Body, prediction: Prediction, knots: Knots, first_sweep: int) -> None:
        self.body: Final = body
        self.prediction: Final = prediction
        self.modes: Final = prediction.modes
        self.sweeps: Final[list[Sweep]] = []
        self.futures: Final[list[Future]] = []  # of those, one after the other
        for modes in _in_play(self.modes):
            number, first = first_sweep + len(self.sweeps), len(self.futures)
            own = [
                Future(mode, body, knots, number, rank, first + rank)
                for rank, mode in enumerate(modes)
            ]
            self.sweeps.append(Sweep(own, knots))
            self.futures.extend(own)

    @property
    def likeliest(self) -> Future:
        best = self.futures[0]
        for future in self.futures:
            best = future if future.probability > best.probability else best
        return best


def _in_play(modes: list[Mode]) -> list[list[Mode]]:
    """The modes of the top mode's manoeuvre, and of each other that is likely enough.

    One that waits also keeps the manoeuvre that goes furthest, which shows whom it waits for.
    """
    grouped: dict[int | None, list[Mode]] = {}
    for mode in modes:
        grouped.setdefault(mode.way, []).append(mode)
    every = list(grouped.values())
    kept = every[:1] + [own for own in every[1:] if _probability(own) >= LEAST_PROBABILITY]
    top = modes[0].story
    if len(kept) < len(every) and top.trajectory.end_mps < REST_MPS and "PARKED" not in top.label:
        furthest = max(every[1:], key=lambda own: max([mode.story.trajectory.pace for mode in own]))
        if furthest not in kept:
            kept.append(furthest)
    return kept


def _probability(modes: list[Mode]) -> float:
    summed = 0.0
    for mode in modes:
        summed += mode.probability
    return summed

"""A track's recent samples, and the lines that fit them over four windows."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.numeric import square

SAMPLES: Final = 21  # the most that are kept
WINDOWS_S: Final = vec[float]([0.3, 0.5, 1.0, 2.0])
SHORTEST: Final = 0
SHORT: Final = 1
LONG: Final = 2
LONGEST: Final = 3
STAMP_JITTER_S: Final = 0.02
LONG_AGO_S: Final = 1000.0  # a new track's past is a copy of its first position, dated so far back


@final
@mypyc_attr(acyclic=True, serializable=True)
class Sample:
    """Angles are unwrapped, and flips by half a turn are undone."""

    def __init__(self, time_s: float, x: float, y: float) -> None:
        self.time_s, self.x, self.y = time_s, x, y
        self.vx = self.vy = self.speed_mps = self.course_rad = self.heading_rad = 0.0
        self.reckoned_x = self.reckoned_y = 0.0  # where the reported velocities alone lead
        self.position_wobble = self.velocity_wobble = 0.0  # estimates of the noise's variance

    @property
    def position(self) -> complex:
        return complex(self.x, self.y)


@final
@mypyc_attr(acyclic=True)
class Window:
    """Least-squares lines through the latest samples, of which it has at least the last two.

    The drift is the position less where the reported velocities lead.
    """

    def __init__(self, sums: "_Sums") -> None:
        self.count: Final = sums.count
        self.lead_s: Final = -sums.time_s / sums.count  # from their mean time until now
        spread_s2 = sums.time_s2 + self.lead_s * sums.time_s + 1e-9
        self.variance_s2: Final = spread_s2 / sums.count  # of their times
        self._sums: Final = sums.values[:]
        self._per_s2: Final = 1 / spread_s2

    def mean(self, column: i64) -> float:
        return self._sums[2 * column] / self.count

    def rate(self, column: i64) -> float:
        return (self._sums[2 * column + 1] + self.lead_s * self._sums[2 * column]) * self._per_s2

    def mean_xy(self, column: i64) -> complex:
        return complex(self.mean(column), self.mean(column + 1))

    def rate_xy(self, column: i64) -> complex:
        return complex(self.rate(column), self.rate(column + 1))


# The columns of a Window. The first four are pairs; position and drift are from the newest's.
POSITION: Final = 0
VELOCITY: Final = 2
RECKONED: Final = 4
DRIFT: Final = 6
DRIFT_SQUARED: Final = 8
SPEED: Final = 9
SPEED_SQUARED: Final = 10
HEADING: Final = 11
COURSE: Final = 12


@final
@mypyc_attr(acyclic=True)
class _Sums:
    def __init__(self) -> None:
        self.count = self.time_s = self.time_s2 = 0.0
        self.values: Final = vec[float](
            [0.0] * (2 * COURSE + 2)
        )  # of each column, and of it times time

    def add(self, sample: Sample, newest: Sample, gain_x: float, gain_y: float) -> None:
        time_s = sample.time_s - newest.time_s
        self.count += 1
        self.time_s += time_s
        self.time_s2 += time_s * time_s
        x, y = sample.x - newest.x, sample.y - newest.y
        led_x, led_y = sample.reckoned_x - newest.reckoned_x, sample.reckoned_y - newest.reckoned_y
        drift_x, drift_y = x - gain_x * led_x + gain_y * led_y, y - gain_x * led_y - gain_y * led_x
        self._add_pair(POSITION, time_s, x, y)
        self._add_pair(VELOCITY, time_s, sample.vx, sample.vy)
        self._add_pair(RECKONED, time_s, led_x, led_y)
        self._add_pair(DRIFT, time_s, drift_x, drift_y)
        self.values[2 * DRIFT_SQUARED] += square(drift_x) + square(drift_y)
        self._add_pair(SPEED, time_s, sample.speed_mps, square(sample.speed_mps))
        self._add_pair(HEADING, time_s, sample.heading_rad, sample.course_rad)

    def _add_pair(self, column: i64, time_s: float, one: float, other: float) -> None:
        self.values[2 * column] += one
        self.values[2 * column + 1] += one * time_s
        self.values[2 * column + 2] += other
        self.values[2 * column + 3] += other * time_s


def fit_windows(samples: list[Sample], gain: complex) -> list[Window]:
    """One for each of WINDOWS_S. `gain` takes a reported velocity to the true one."""
    windows: list[Window] = []
    sums, newest, unused = _Sums(), samples[-1], len(samples)
    for window_s in WINDOWS_S:
        while unused:
            sample = samples[unused - 1]
            reach_s = LONG_AGO_S / 2 if sums.count < 2 else window_s + STAMP_JITTER_S
            if newest.time_s - sample.time_s > reach_s:
                break
            sums.add(sample, newest, gain.real, gain.imag)
            unused -= 1
        windows.append(Window(sums))
    return windows


def measure_wobbles(samples: list[Sample]) -> None:
    """Of the newest of four or more samples: from the third difference of positions and the second
    of velocities, which steady braking does not have."""
    last, newest = samples[-4:], samples[-1]
    jerk_x = jerk_y = weights = 0.0
    for sample in last:
        weight = 1.0
        for other in last:
            if other is not sample:
                weight /= other.time_s - sample.time_s
        jerk_x += weight * (sample.x - newest.x)
        jerk_y += weight * (sample.y - newest.y)
        weights += weight * weight
    newest.position_wobble = (square(jerk_x) + square(jerk_y)) / (2 * weights)
    # A second difference has six times the variance of white noise, on each of two axes.
    bend_x, bend_y = (
        last[1].vx - 2 * last[2].vx + newest.vx,
        last[1].vy - 2 * last[2].vy + newest.vy,
    )
    newest.velocity_wobble = (square(bend_x) + square(bend_y)) / 12

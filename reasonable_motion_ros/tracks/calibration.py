"""What is learnt of the tracker as a whole, from the tracks that agree on it.

Twice a second, each track that has moved far enough says what it shows: the ratio of its true to
its reported velocity, a lag, an angle of its heading. A track has one vote, however long it lives,
and a correction needs several votes that agree.
"""

import cmath
import math
from collections.abc import Sequence
from statistics import median
from typing import Any, Final, Generic, NamedTuple, TypeVar, final

from mypy_extensions import mypyc_attr

REVIEW_S: Final = 0.5
REVIEWED_TRACKS: Final = 10  # at a time, in turn
VOTERS: Final = 32  # the latest that are remembered
VOTE_S: Final = 30.0  # and for how long
QUORUM: Final = 3
MAJORITY: Final = 2 / 3
MATURE_S: Final = 1.5  # a track's age at its first vote
# Its speed, and its travel against the positions' noise.
LEAST_MPS: Final = 0.8
LEAST_JITTERS: Final = 20.0
LEAST_CHANGE_MPS2: Final = 0.7  # that shows a lag
# Smaller faults are left alone.
LEAST_SCALE: Final = 0.08
LEAST_SKEW_RAD: Final = 0.07
LEAST_LAG_S: Final = 0.25
PLAIN_SKEW_RAD: Final = 0.2
MAX_LAG_S: Final = 1.5
JITTER_HZ: Final = 2.0  # times the jitter of positions, is the wander that it explains
MAX_WANDER_MPS: Final = 0.3  # so that a gross fault is always found
MAX_SCALE: Final = 10.0
STRAIGHT_RPS: Final = 0.05  # in a bend, the centre of a body slips
# In one metre per second.
KILOMETRES_PER_HOUR: Final = 3.6
MILES_PER_HOUR: Final = 2.237

Value = TypeVar("Value", float, complex)


class Witness(NamedTuple):
    """What one track shows. Pairs are over the last second, and the last two."""

    id: Any
    true: list[complex]  # the velocity of its positions
    stored: list[complex]  # as reported, with flips undone
    change: list[complex]  # of that, in m/s2
    heading_rad: float  # as stored, averaged over two seconds; NaN if it has none
    yaw_rate_rps: float
    jitter_m: float
    jitter_mps: float
    velocity_flipped: bool
    heading_flipped: bool
    contradicted: bool


@final
@mypyc_attr(serializable=True)
class Poll(Generic[Value]):
    """The latest vote of each of the latest tracks."""

    def __init__(self) -> None:
        self._votes: dict[object, tuple[float, Value]] = {}

    def cast(self, track_id: object, stamp: float, vote: Value) -> None:
        self._votes.pop(track_id, None)
        self._votes[track_id] = stamp, vote
        if len(self._votes) > VOTERS:
            del self._votes[next(iter(self._votes))]

    def votes(self, stamp: float) -> list[Value]:
        return [vote for then, vote in self._votes.values() if stamp - then < VOTE_S]


@final
@mypyc_attr(serializable=True)
class Calibration:
    """A stored velocity is the reported one times `velocity_sign`; the true one, that times `gain`.

    A stored heading is the reported one plus `heading_flip_rad`; the true one, that plus
    `heading_skew_rad`.
    """

    def __init__(self) -> None:
        self.velocity_sign, self.lag_s = 1.0, 0.0
        self.gain: complex = 1 + 0j
        self.heading_flip_rad, self.heading_skew_rad = 0.0, 0.0
        self.jitter_m: float | None = None  # of a typical track
        self.jitter_mps = 0.0
        self.wander_mps = 0.0  # by which the positions' velocity strays from the reported, and back
        self.warning = ""
        self._ratios, self._headings = Poll[complex](), Poll[complex]()
        self._lags_s, self._wanders_mps = Poll[complex](), Poll[float]()
        self._reviewed_at, self._turn = -math.inf, 0

    def is_due(self, stamp: float) -> bool:
        return stamp - self._reviewed_at > REVIEW_S - 0.01

    def whose_turn(self, rows: list[int]) -> list[int]:
        """The next few of the tracks that can vote."""
        if len(rows) <= REVIEWED_TRACKS:
            return rows
        self._turn += REVIEWED_TRACKS
        return [rows[(self._turn + place) % len(rows)] for place in range(REVIEWED_TRACKS)]

    def review(self, witnesses: Sequence[Witness], stamp: float) -> None:
        """Take these tracks' votes, and renew the corrections and the warning."""
        self._reviewed_at = stamp
        for witness in witnesses:
            self._hear(witness, stamp)
        if len(witnesses) >= QUORUM:
            self.jitter_m = median(witness.jitter_m for witness in witnesses)
            self.jitter_mps = median(witness.jitter_mps for witness in witnesses)
        wanders_mps = sorted(self._wanders_mps.votes(stamp))
        if len(wanders_mps) >= QUORUM:  # the upper quartile, but never the worst
            self.wander_mps = wanders_mps[3 * len(wanders_mps) // 4 - 1]

        ratio, ratio_votes = _consensus(self._ratios.votes(stamp), 1.0, 0.04)
        heading, heading_votes = _consensus(self._headings.votes(stamp), 1.0, 0.04)
        lag, lag_votes = _consensus(self._lags_s.votes(stamp), 0.0, 0.05)
        if ratio_votes >= QUORUM:
            self.velocity_sign, scale, skew_rad = _parts(ratio)
            self.gain = cmath.rect(scale, skew_rad)
        if heading_votes >= QUORUM:
            sign, _, self.heading_skew_rad = _parts(heading)
            self.heading_flip_rad = math.pi * (sign < 0)
        lag_s = lag.real if LEAST_LAG_S + abs(lag.imag) <= lag.real < MAX_LAG_S else 0.0
        if lag_votes >= QUORUM:
            self.lag_s = lag_s
        # Too few votes for a correction still give a warning, if the fault is plain.
        is_plain = any(witness.contradicted for witness in witnesses)
        self.warning = (
            _velocity_warning(ratio if is_plain or ratio_votes >= QUORUM else 1.0)
            or _heading_warning(
                heading if abs(heading - 1) > PLAIN_SKEW_RAD or heading_votes >= QUORUM else 1.0
            )
            or _lag_warning(lag_s if is_plain else self.lag_s)
            or _other_warning(witnesses)
        )

    def _hear(self, witness: Witness, stamp: float) -> None:
        (true_now, true), (stored_now, stored) = witness.true, witness.stored
        error_now, error = true_now - self.gain * stored_now, true - self.gain * stored
        change = self.gain * witness.change[1]
        lag = error / change if abs(change) > LEAST_CHANGE_MPS2 else None
        is_late = lag is not None and abs(lag.imag) < 0.3 * lag.real < 0.3 * MAX_LAG_S
        may_be_late = abs(error) < MAX_LAG_S * abs(change) and (error * change.conjugate()).real > 0
        if not (may_be_late or witness.contradicted):
            wander_mps = min(abs(error_now), abs(error_now - error)) - JITTER_HZ * witness.jitter_m
            self._wanders_mps.cast(witness.id, stamp, min(max(wander_mps, 0.0), MAX_WANDER_MPS))
        if abs(true) < max(LEAST_MPS, LEAST_JITTERS * witness.jitter_m / 2):
            return
        if lag is not None:
            self._lags_s.cast(witness.id, stamp, lag)

        if MAX_SCALE * min(abs(stored), abs(stored_now)) > abs(true) > abs(stored) / MAX_SCALE:
            ratio = true / stored
            is_steady = abs(true_now / stored_now - ratio) < 0.03 + 0.15 * abs(ratio - 1)
            if is_steady and not (is_late and abs(error) > LEAST_SCALE * abs(true) / 2):
                sign = -self.velocity_sign if witness.velocity_flipped else self.velocity_sign
                self._ratios.cast(witness.id, stamp, sign * ratio)

        # What still goes backwards may be reversing, and has no vote.
        skew = cmath.rect(1.0, cmath.phase(true) - witness.heading_rad)
        if skew.real > 0 and abs(witness.yaw_rate_rps) < STRAIGHT_RPS:
            flip_rad = self.heading_flip_rad + math.pi * witness.heading_flipped
            self._headings.cast(witness.id, stamp, skew * cmath.rect(1.0, flip_rad))


def _consensus(votes: Sequence[complex], sound: float, tolerance: float) -> tuple[complex, int]:
    """The median, and how many agree with it; or the sound value, if the votes are divided."""
    if not votes:
        return sound, 0
    middle = complex(median([v.real for v in votes]), median([v.imag for v in votes]))
    tolerance += 0.3 * abs(middle - sound)
    agreeing = sum(abs(vote - middle) < tolerance for vote in votes)
    return (middle, agreeing) if agreeing >= MAJORITY * len(votes) else (sound, len(votes))


def _parts(ratio: complex) -> tuple[float, float, float]:
    """Its sign, scale and skew, without those that are too small to mend."""
    sign = math.copysign(1.0, ratio.real)
    scale, skew_rad = cmath.polar(sign * ratio)
    return (
        sign,
        scale if abs(scale - 1) > LEAST_SCALE else 1.0,
        skew_rad if abs(skew_rad) > LEAST_SKEW_RAD else 0.0,
    )


def _velocity_warning(ratio: complex) -> str:
    sign, scale, skew_rad = _parts(ratio)
    faults = [_pointing(sign, skew_rad)] if sign < 0 or skew_rad else []
    if scale != 1:
        units = {"km/h": KILOMETRES_PER_HOUR, "mph": MILES_PER_HOUR}
        hints = [
            f", as if in {name}" for name, size in units.items() if abs(size * scale - 1) < 0.06
        ]
        faults.append(f"are {1 / scale:.2f} times what the positions show{''.join(hints)}")
    return f"the tracker's velocities {' and '.join(faults)}" if faults else ""


def _heading_warning(ratio: complex) -> str:
    sign, _, skew_rad = _parts(ratio)
    return f"the tracker's headings {_pointing(sign, skew_rad)}" if sign < 0 or skew_rad else ""


def _pointing(sign: float, skew_rad: float) -> str:
    if sign < 0:
        return f"point backwards, {180 - abs(math.degrees(skew_rad)):.0f} degrees from the motion"
    side = "right" if skew_rad > 0 else "left"
    return f"point {abs(math.degrees(skew_rad)):.0f} degrees to the {side} of the motion"


def _lag_warning(lag_s: float) -> str:
    return f"the tracker's velocities lag {lag_s:.1f} s behind its positions" if lag_s else ""


def _other_warning(witnesses: Sequence[Witness]) -> str:
    """For velocities that are mostly wrong, in no one way."""
    moving = [w for w in witnesses if w.contradicted or abs(w.true[1]) > LEAST_MPS]
    errors_mps = [abs(w.true[1] - w.stored[1]) for w in moving if w.contradicted]
    if len(errors_mps) < MAJORITY * len(moving) or not errors_mps:
        return ""
    return (
        f"the tracker's velocities differ from what the positions show by {median(errors_mps):.1f} "
        "m/s, in most tracks that are said or seen to move"
    )

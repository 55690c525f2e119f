"""A track's offset from its path while it goes round something: out, along it, and back."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import Vec, clip
from reasonable_motion_ros.routes.offsets import Offsets
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.surroundings.passing import Pass, swerve_m

NEVER_M: Final = 1e6  # where a swerve ends that outlasts the horizon
SHORTEST: Final = 0.125  # of an easy move out, for a track that is abreast already
GATHERED: Final = 1.2  # of its mean gain in speed, that a track has when it comes back in
LEAST_GAIN_MPS: Final = 0.1


@final
@mypyc_attr(acyclic=True)
class Swerve:
    """Distances are along the path, from where the track is."""

    def __init__(self, at: Placement, passing: Pass, mean_mps: float) -> None:
        other_mps, start_mps, scale = passing.speed_mps, at.speed_mps, at.agent.scale
        stretch = 1.0 + other_mps / max(mean_mps - other_mps, LEAST_GAIN_MPS)
        self._pass: Final = passing
        self._from_m = passing.from_m * stretch  # it is out between these two
        self._until_m = passing.until_m * stretch
        self._length_m: Final = swerve_m(max(start_mps, other_mps), scale)  # of an easy move out
        gathered_mps = start_mps + GATHERED * max(mean_mps - start_mps, 0.0)
        self._back_m: Final = swerve_m(max(gathered_mps, other_mps), scale)

    @property
    def shows_m(self) -> float:
        """Where it is a quarter of the way along its move out."""
        return self._begin_m() + 0.25 * clip(self._from_m, 0.0, self._length_m)

    def retime(self, along_m: Vec, times_s: Vec) -> None:
        """For a track that is this far along at these times, if what it passes moves."""
        passing = self._pass
        if passing.speed_mps > 0:
            self._until_m = NEVER_M
            for step in range(len(along_m) - 1, -1, -1):
                gained_m = along_m[step] - passing.speed_mps * times_s[step]
                if gained_m > passing.from_m:
                    self._from_m = along_m[max(step - 1, 0)]
                if gained_m > passing.until_m:
                    self._until_m = along_m[step]

    def bend(self, along_m: float, offset_m: float, slope: float) -> tuple[float, float]:
        """What becomes of an offset and its slope."""
        first_m, rest_m = (
            self._pass.first_lateral_m,
            self._pass.lateral_m - self._pass.first_lateral_m,
        )
        wide, wide_rate = _step(along_m, max(self._from_m, 0.0), max(self._pass.widening_m, 1e-3))
        out_m = clip(self._from_m, SHORTEST * self._length_m, self._length_m)
        out, out_rate = _step(along_m, self._begin_m(), out_m)
        back, back_rate = _step(along_m, self._until_m, self._back_m)
        share, rate = out * (1 - back), out_rate * (1 - back) - back_rate * out
        shift_m = first_m + wide * rest_m - offset_m
        return offset_m + share * shift_m, slope + rate * shift_m + share * (
            wide_rate * rest_m - slope
        )

    def _begin_m(self) -> float:
        """One that has begun goes on out at once, and not at the last easy moment."""
        return 0.0 if self._pass.swings_out else max(self._from_m - self._length_m, 0.0)


def line_at(offsets: Offsets, swerve: Swerve | None, along_m: float) -> tuple[float, float]:
    """A track's offset from its path, and the slope of that."""
    offset_m, slope = offsets.with_slope(along_m)
    return (offset_m, slope) if swerve is None else swerve.bend(along_m, offset_m, slope)


def _step(along_m: float, begin_m: float, length_m: float) -> tuple[float, float]:
    """A smooth step from 0 to 1, and its slope."""
    share = clip((along_m - begin_m) / length_m, 0.0, 1.0)
    return share * share * (3 - 2 * share), 6 * share * (1 - share) / length_m

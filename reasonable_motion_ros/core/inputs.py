"""What the predictor is told: tracks and signals, in the map frame and SI units."""

from dataclasses import dataclass
from numbers import Integral

from reasonable_motion_ros.core.errors import InputError

KINDS = ("car", "truck", "bus", "motorcycle", "bicycle", "pedestrian", "robot", "unknown")
COLOURS = ("red", "amber", "green", "unknown")
ARROWS = ("left", "straight", "right")


@dataclass(frozen=True, slots=True)
class Track:
    """One tracked object. What the tracker does not know is None, and is estimated."""

    id: str
    kind: str  # one of KINDS
    x: float
    y: float
    heading: float | None = None
    vx: float | None = None
    vy: float | None = None
    z: float | None = None
    length: float | None = None
    width: float | None = None


@dataclass(frozen=True, slots=True)
class Signal:
    """The state of one group of traffic lights."""

    id: int  # the map's id of the signal: in Lanelet2, of the regulatory element
    colour: str  # of the round light; one of COLOURS
    green_arrows: frozenset[str] = frozenset()  # of ARROWS
    amber_arrows: frozenset[str] = frozenset()
    red_arrows: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        if not isinstance(self.id, Integral):
            raise InputError(f"a signal's id is the map's, a whole number, not {self.id!r}")
        arrows = {*self.green_arrows, *self.amber_arrows, *self.red_arrows}
        for values, known in (({self.colour}, COLOURS), (arrows, ARROWS)):
            for value in values.difference(known):
                raise InputError(f"signal {self.id}: {value!r} is not one of {', '.join(known)}")


@dataclass(frozen=True, slots=True)
class Rejection:
    """A track that cannot be predicted, and why."""

    track_id: str
    reason: str

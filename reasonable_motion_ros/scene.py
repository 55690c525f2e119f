"""What the predictor is told: tracks and signals, in the map frame and SI units."""

from dataclasses import dataclass

KINDS = ("car", "truck", "bus", "motorcycle", "bicycle", "pedestrian", "robot", "unknown")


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
    colour: str  # of the round light: "red", "amber", "green" or "unknown"
    green_arrows: frozenset[str] = frozenset()  # of "left", "straight" and "right"
    amber_arrows: frozenset[str] = frozenset()
    red_arrows: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class Rejection:
    """A track that cannot be predicted, and why."""

    track_id: str
    reason: str

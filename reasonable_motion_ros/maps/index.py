"""Find the segments near a point, and where on them it lies."""

from math import inf
from typing import Any, Final, NamedTuple, final

import numpy as np
from librt.vecs import append, vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.arrays import Floats, Ints
from reasonable_motion_ros.core.numeric import angle, as_array, between, clip, norm, vector
from reasonable_motion_ros.maps.boxes import BoxIndex
from reasonable_motion_ros.maps.road_map import DRIVEN, WAYS, Lane
from reasonable_motion_ros.maps.segments import POINTS, Segments

CHORDS: Final[i64] = POINTS - 1


@final
@mypyc_attr(acyclic=True)
class Segment:
    """The geometry of one node."""

    def __init__(self, segments: Segments, node: int, lane: Lane) -> None:
        self.node: Final = node
        self.is_road: Final = lane.kind in DRIVEN
        self.is_way: Final = lane.kind in WAYS
        self.length_m: Final = float(segments.length_m[node])
        centre, widths_m = segments.centre[node].T, segments.width_m[node].T
        self.x: Final = vector(centre[0])
        self.y: Final = vector(centre[1])
        self.z: Final = vector(centre[2])
        self.left_m: Final = vector(widths_m[0])  # from the centre to the bound
        self.right_m: Final = vector(widths_m[1])
        self.heading_rad: Final = vec[float](  # of each chord
            [angle(self.x[n + 1] - self.x[n], self.y[n + 1] - self.y[n]) for n in range(CHORDS)]
        )
        widest_m = max(max(self.left_m), max(self.right_m))
        self._west: Final = min(self.x) - widest_m
        self._east: Final = max(self.x) + widest_m
        self._south: Final = min(self.y) - widest_m
        self._north: Final = max(self.y) + widest_m

    def may_be_near(self, x: float, y: float, within_m: float) -> bool:
        return (
            self._west - within_m <= x <= self._east + within_m
            and self._south - within_m <= y <= self._north + within_m
        )

    def project(self, x: float, y: float) -> "LanePosition":
        chord: i64 = 0
        least, along, aside, chord_m = inf, 0.0, 0.0, 0.0  # in lengths of a chord, but the last
        for index in range(CHORDS):
            dx, dy = self.x[index + 1] - self.x[index], self.y[index + 1] - self.y[index]
            if dx * dx + dy * dy < 1e-18:
                dx = 1e-9
            from_x, from_y, per_m2 = x - self.x[index], y - self.y[index], 1 / (dx * dx + dy * dy)
            ahead, left = (from_x * dx + from_y * dy) * per_m2, (from_y * dx - from_x * dy) * per_m2
            outside = ahead - clip(ahead, 0.0, 1.0)
            if outside * outside + left * left < least:
                least = outside * outside + left * left
                chord, along, aside, chord_m = index, ahead, left, norm(dx, dy)
        # Only the first and the last chord run on past their ends.
        share = clip(along, -inf if chord == 0 else 0.0, inf if chord == CHORDS - 1 else 1.0)
        station_m = (float(chord) + share) * self.length_m / float(CHORDS)
        return LanePosition(self, chord, station_m, aside * chord_m, clip(along, 0.0, 1.0))


@final
@mypyc_attr(acyclic=True)
class LanePosition:
    """A point in the coordinates of a segment."""

    def __init__(
        self, segment: Segment, chord: i64, station_m: float, lateral_m: float, share: float
    ) -> None:
        self.segment: Final = segment
        self.node: Final = segment.node
        self.station_m: Final = station_m  # beyond the segment's ends, along the end's tangent
        self.lateral_m: Final = lateral_m  # positive to the left of the centre
        # Outside the nearer bound, so negative in the lane; and before its start or past its end.
        self.beside_m: Final = max(
            lateral_m - segment.left_m[chord], -lateral_m - segment.right_m[chord]
        )
        self.beyond_m: Final = max(max(-station_m, station_m - segment.length_m), 0.0)
        self.heading_rad: Final = segment.heading_rad[chord]  # these two are the lane's
        self.z: Final = between(segment.z, chord, share)

    @property
    def outside_m(self) -> float:
        return max(self.beside_m, self.beyond_m)

    @property
    def half_width_m(self) -> float:
        """Of the lane, on the point's side of its centre."""
        return abs(self.lateral_m) - self.beside_m


class LanePositions(NamedTuple):
    """Many of those as arrays, for audits."""

    point: Ints
    node: Ints
    station_m: Floats
    lateral_m: Floats
    beside_m: Floats
    beyond_m: Floats
    heading_rad: Floats
    z: Floats


@final
class SegmentIndex:
    """`lanes` is by node. A node's Segment is made when it is first asked for."""

    def __init__(self, segments: Segments, lanes: list[Lane]) -> None:
        self._segments: Final = segments
        self._lanes: Final = lanes
        reach_m = segments.width_m.max(axis=(1, 2))[:, None]
        low = segments.centre[..., :2].min(axis=1) - reach_m
        high = segments.centre[..., :2].max(axis=1) + reach_m
        self.extent: Final[tuple[float, ...]] = (*low.min(0).tolist(), *high.max(0).tolist())
        self._boxes: Final = BoxIndex(low, high)
        self._made: Final[list[Segment | None]] = [None] * len(lanes)

    def __reduce__(self) -> tuple[Any, ...]:
        return SegmentIndex, (self._segments, self._lanes)

    def segment(self, node: int) -> Segment:
        segment = self._made[node]
        if segment is None:
            segment = self._made[node] = Segment(self._segments, node, self._lanes[node])
        return segment

    def around(self, x: float, y: float, within_m: float) -> list[Segment]:
        """Those whose boxes come this near, by node."""
        segments = [self.segment(node) for node in self._boxes.around(x, y, within_m)]
        return [segment for segment in segments if segment.may_be_near(x, y, within_m)]

    def near(self, x: float, y: float, within_m: float) -> list[LanePosition]:
        """The point on each segment whose lane is within this distance of it, by node."""
        positions = [segment.project(x, y) for segment in self.around(x, y, within_m)]
        return [position for position in positions if position.outside_m <= within_m]

    def is_on_road(self, x: float, y: float) -> bool:
        return any(position.segment.is_road for position in self.near(x, y, 0.0))

    def project(self, xy: Floats, point: Ints, node: Ints) -> LanePositions:
        """Where each xy[point[i]] lies on segment node[i]."""
        x, y, values = (
            vector(xy[point, 0]),
            vector(xy[point, 1]),
            vec[float](capacity=6 * len(node)),
        )
        nodes: list[int] = node.tolist()
        for row in range(len(x)):
            at = self.segment(nodes[row]).project(x[row], y[row])
            values = append(append(append(values, at.station_m), at.lateral_m), at.beside_m)
            values = append(append(append(values, at.beyond_m), at.heading_rad), at.z)
        return LanePositions(point, node, *np.ascontiguousarray(as_array(values).reshape(-1, 6).T))

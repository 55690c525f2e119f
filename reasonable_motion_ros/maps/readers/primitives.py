"""What a Lanelet2 map is made of, whether it comes as XML or as a binary archive."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, row_starts
from reasonable_motion_ros.maps.road_map import Note

Tags = Mapping[str, str]


class Relation(NamedTuple):
    """A lanelet or a regulatory element."""

    id: int
    tags: Tags
    members: dict[str, list[int]]  # ids, by role


@dataclass(eq=False)
class Primitives:
    xyz: Floats  # (points, 3); NaN where a point has no position. The last point is such a one.
    line_ids: list[int]
    line_tags: list[Tags]
    line_points: Ints  # indices into xyz, line after line; -1 for a point that the map lacks
    line_counts: Ints
    lanelets: list[Relation]
    rules: list[Relation]
    projection: str
    skipped: list[Note] = field(default_factory=list)

    @cached_property
    def line_index(self) -> dict[int, int]:
        return dict(zip(self.line_ids, range(len(self.line_ids)), strict=True))

    @cached_property
    def line_starts(self) -> Ints:
        return row_starts(self.line_counts)

    def points_of(self, line: int) -> Ints:
        start = self.line_starts[line]
        return self.line_points[start : start + self.line_counts[line]]

    def shape_of(self, line_id: int) -> Floats | None:
        """The positions along the line with this id, or None if it is absent or broken."""
        if line_id not in self.line_index:
            return None
        xyz = self.xyz[self.points_of(self.line_index[line_id])]
        return xyz if len(xyz) and np.isfinite(xyz).all() else None

    def tags_of(self, line_id: int) -> Tags:
        return self.line_tags[self.line_index[line_id]] if line_id in self.line_index else {}

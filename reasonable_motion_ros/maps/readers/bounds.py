"""Find each lanelet's two bounds, and turn them to run in its direction."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints, expand_rows, row_starts
from reasonable_motion_ros.core.errors import MapError
from reasonable_motion_ros.maps.readers.limits import MAX_LANE_LENGTH_M, no_lanes
from reasonable_motion_ros.maps.readers.polylines import Polylines
from reasonable_motion_ros.maps.readers.primitives import Primitives, Relation
from reasonable_motion_ros.maps.road_map import Note


class Side(NamedTuple):
    """The left or the right bound of every lanelet."""

    shape: Polylines  # in the lanelet's direction
    line: Ints  # index of the line whose tags hold
    inverted: Bools  # whether that line runs against the lanelet
    ends: Ints  # (lanelets, 2) index of the first and of the last point


def find_bounds(
    source: Primitives, lanelets: list[Relation], skipped: list[Note]
) -> tuple[list[Relation], Side, Side]:
    """The lanelets that have sound bounds, and those bounds. The rest go to `skipped`."""
    index, counts = source.line_index, source.line_counts.tolist()
    starts = source.line_starts.tolist()
    pools, pooled = [source.line_points], len(source.line_points)
    kept, spans = [], []  # spans: start and count in the pool, and line, of left then right
    for lanelet in lanelets:
        found: list[int] = []
        for role in ("left", "right"):
            ids = lanelet.members.get(role, ())
            line = index.get(ids[0], -1) if len(ids) == 1 else -1
            if line >= 0 and counts[line]:
                found += starts[line], counts[line], line
                continue
            try:
                points, line = _chain(source, list(ids))
            except MapError as error:
                skipped.append(Note(lanelet.id, f"its {role} bound {error}"))
                break
            found += pooled, len(points), line
            pools.append(points)
            pooled += len(points)
        else:
            kept.append(lanelet)
            spans += found
    start, count, lines = np.array(spans, dtype=int).reshape(-1, 3).T
    if not kept:
        raise no_lanes(skipped)

    # A bound of one point, as on the inside of a tight turn, gets that point twice.
    bound, column = expand_rows(np.maximum(count, 2))
    points = np.concatenate(pools)[start[bound] + np.minimum(column, count[bound] - 1)]
    xyz, first = source.xyz.take(points, axis=0), row_starts(np.maximum(count, 2))
    is_broken = np.logical_or.reduceat(np.isnan(xyz[:, 0] + xyz[:, 1] + xyz[:, 2]), first)
    shapes = Polylines(np.nan_to_num(xyz) if is_broken.any() else xyz, np.maximum(count, 2))
    longer_m = shapes.length_m.reshape(-1, 2).max(axis=1)
    faults = {
        "a bound has a point that is absent or has no usable position": is_broken[::2]
        | is_broken[1::2],
        f"it is over {MAX_LANE_LENGTH_M / 1000:.0f} km long": longer_m > MAX_LANE_LENGTH_M,
        "it has no length": longer_m < 1e-3,
        "its left and right bounds are the same line": start[::2] == start[1::2],
    }
    is_sound = np.ones(len(kept), dtype=bool)
    for reason, has_fault in faults.items():
        skipped += [Note(kept[n].id, reason) for n in np.flatnonzero(has_fault & is_sound)]
        is_sound &= ~has_fault
    sound = np.flatnonzero(is_sound)
    if not len(sound):
        raise no_lanes(skipped)

    # As in Lanelet2, the direction is the one that has the left bound on the left.
    middles = _middles(shapes).reshape(-1, 2, 3)[:, ::-1].reshape(-1, 3)
    side_m = shapes.side_of(middles)
    ends = points[np.column_stack([shapes.first, shapes.last])]
    sides = []
    for rows, sign in ((2 * sound, 1), (2 * sound + 1, -1)):
        inverted = sign * side_m[rows] > 0
        oriented = np.where(inverted[:, None], ends[rows, ::-1], ends[rows])
        sides.append(Side(shapes.take(rows, inverted), lines[rows], inverted, oriented))
    return [kept[n] for n in sound.tolist()], sides[0], sides[1]


def _middles(lines: Polylines) -> Floats:
    halfway = (lines.xyz[lines.first] + lines.xyz[lines.last]) / 2
    return np.where(lines.counts[:, None] > 2, lines.xyz[lines.first + lines.counts // 2], halfway)


def _chain(source: Primitives, ids: list[int]) -> tuple[Ints, int]:
    """The points of a bound made of several lines, in the direction of the line also returned."""
    if not ids:
        raise MapError("is missing")
    parts = {}
    for line_id in ids:
        line = source.line_index.get(line_id)
        if line is None or not source.line_counts[line]:
            raise MapError(f"refers to way {line_id}, which is absent or empty")
        parts[line] = source.points_of(line).tolist()
    main = max(parts, key=lambda line: len(parts[line]))
    chain = parts.pop(main)
    while parts:
        for line, part in parts.items():  # noqa: B007
            if chain[-1] in (part[0], part[-1]):
                chain += part[1:] if part[0] == chain[-1] else part[-2::-1]
                break
            if chain[0] in (part[0], part[-1]):
                chain[:0] = part[:-1] if part[-1] == chain[0] else part[:0:-1]
                break
        else:
            raise MapError("is made of ways that do not join")
        del parts[line]
    return np.array(chain), main

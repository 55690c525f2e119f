"""Crosswalks that a map gives as two lines, and not as a lanelet."""

from collections import defaultdict
from itertools import chain, count, pairwise

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import Floats, least_per_group
from reasonable_motion_ros.maps.components import components
from reasonable_motion_ros.maps.readers.polylines import (
    Polylines,
    cross,
    dot,
    near_pairs,
    plan_length,
)
from reasonable_motion_ros.maps.readers.primitives import Primitives
from reasonable_motion_ros.maps.readers.sections import cross_sections
from reasonable_motion_ros.maps.readers.tags import SUBTYPES
from reasonable_motion_ros.maps.readers.two_way import opposite
from reasonable_motion_ros.maps.road_map import Lane, LaneKind, Note, RoadMap

PAINT = ("zebra", "zebra_marking", "pedestrian_marking")
MIN_WIDTH_M, MAX_WIDTH_M = 1.0, 9.0
MIN_LENGTH_M = 2.5
CORNER_M = 0.7  # a line that bends further than this borders two crosswalks
PARALLEL = 0.96  # cosine
MIN_OVERLAP = 0.6  # of the shorter line


def add_crosswalks(road_map: RoadMap, pairs: list[tuple[int, Floats, Floats]]) -> None:
    """Add both directions for each id and its two lines, which may run either way."""
    ids, left, right = [], [], []
    for own_id, one, other in pairs:
        if dot(one[-1] - one[0], other[-1] - other[0]) < 0:
            other = other[::-1]
        side = cross(
            one[-1] - one[0] + other[-1] - other[0], one[0] + one[-1] - other[0] - other[-1]
        )
        if abs(side) < 1e-6:
            road_map.skipped.append(Note(own_id, "it has no area"))
            continue
        ids.append(own_id)
        left.append(one if side > 0 else other)
        right.append(other if side > 0 else one)
    if not ids:
        return
    sections = cross_sections(Polylines.of(left), Polylines.of(right))
    for own_id, *shape in zip(ids, *(lines.split() for lines in sections), strict=True):
        lane = Lane(own_id, *SUBTYPES["crosswalk"], *shape)
        lane.two_way, lane.tags = True, {"subtype": "crosswalk"}
        road_map.lanes += [lane, opposite(lane)]


def add_painted_crosswalks(source: Primitives, road_map: RoadMap) -> None:
    """Pair up parallel painted lines, in a map that has no crosswalk lanelets."""
    if any(lane.kind is LaneKind.CROSSWALK for lane in road_map.lanes):
        return
    ids, chords = _painted_chords(source)
    if not ids:
        return
    lines = shapely.linestrings(chords)
    one, other = shapely.STRtree(lines).query(lines, predicate="dwithin", distance=MAX_WIDTH_M)
    step = chords[:, 1] - chords[:, 0]
    length_m = plan_length(step)
    ahead = step / length_m[:, None]
    offset = chords[other] - chords[one, :1]
    width_m = np.abs(cross(ahead[one], offset.mean(axis=1)))
    overlap_m = np.ptp(np.clip(dot(ahead[one, None], offset), 0, length_m[one, None]), axis=1)
    fits = np.abs(dot(ahead[one], ahead[other])) > PARALLEL
    fits &= (width_m > MIN_WIDTH_M) & (width_m < MAX_WIDTH_M)
    fits &= overlap_m > MIN_OVERLAP * np.minimum(length_m[one], length_m[other])
    best = np.flatnonzero(fits)[least_per_group(one[fits], width_m[fits])]
    partner = dict(zip(one[best].tolist(), other[best].tolist(), strict=True))
    paired = {a for a, b in partner.items() if partner.get(b) == a}
    # Number a crosswalk after one of its lines; a bent line lends its id only once.
    pairs: dict[int, tuple[int, Floats, Floats]] = {}
    for a, b in sorted((a, partner[a]) for a in paired if a < partner[a]):
        own_id = next(n for n in chain((ids[a], ids[b]), count(max(ids) + 1)) if n not in pairs)
        pairs[own_id] = own_id, chords[a], chords[b]
    add_crosswalks(road_map, list(pairs.values()))
    reason = "a crosswalk line has no parallel partner"
    road_map.skipped += [Note(own_id, reason) for n, own_id in enumerate(ids) if n not in paired]


def _painted_chords(source: Primitives) -> tuple[list[int], Floats]:
    """The ids and (n, 2, 3) ends of the straight painted lines, joined where they carry on."""
    ids, pieces = [], []
    for line_id, tags in zip(source.line_ids, source.line_tags, strict=True):
        if tags.get("type") in PAINT and (xyz := source.shape_of(line_id)) is not None:
            outline = shapely.simplify(shapely.linestrings([*xyz, xyz[-1]]), CORNER_M)
            for piece in pairwise(shapely.get_coordinates(outline, include_z=True)):
                if plan_length(piece[1] - piece[0]) > 0.1:
                    ids.append(line_id)
                    pieces.append(piece)
    if not pieces:
        return [], np.empty((0, 2, 3))
    ends = np.reshape(pieces, (-1, 3))
    outward = ends - ends[np.arange(len(ends)) ^ 1]
    outward /= plan_length(outward)[:, None]
    one, other = near_pairs(ends, ends, 0.3)
    carries_on = dot(outward[one], outward[other]) < -PARALLEL
    links = np.column_stack([one, other])[carries_on] // 2
    runs: dict[int, list[int]] = defaultdict(list)
    for n, run in enumerate(components(len(ids), links.tolist()).tolist()):
        runs[run] += [2 * n, 2 * n + 1]
    chords = {}
    for run, points in runs.items():
        order = np.argsort(dot(ends[points], outward[2 * run + 1]))
        chord = ends[points][order[[0, -1]]]
        if plan_length(chord[1] - chord[0]) >= MIN_LENGTH_M:
            chords[run] = chord
    return [ids[run] for run in chords], np.array(list(chords.values()))

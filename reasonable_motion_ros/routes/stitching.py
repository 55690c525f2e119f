"""Join the centrelines of a path's nodes into one line, and average the lines of a group."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from reasonable_motion_ros.core.numeric import Vec, angle, cross, dot, norm, size, zeros
from reasonable_motion_ros.maps.index import CHORDS, Segment
from reasonable_motion_ros.routes.line import Line, end_to_end
from reasonable_motion_ros.routes.paths import bezier

MAX_GAP_M: Final = 0.2
REACH_PER_GAP: Final = 5.0
MAX_BRIDGED_BEND_RAD: Final = 0.4  # a longer bridge would cut across the road's own bend


def stitch(
    segments: list[Segment], first_step: int, reach_m: dict[int, tuple[float, float]]
) -> Line:
    """The segments as one line, with Bézier bridges over the gaps between them.

    `reach_m` says how far the bridge into a step reaches back and ahead; by default that scales
    with the gap.
    """
    runs: list[list[Line]] = [[_centre(segments[0], first_step, 0)]]
    reaches_m: list[tuple[float, float]] = []
    for index in range(1, len(segments)):
        last, segment, step = segments[index - 1], segments[index], first_step + index
        gap_m = norm(segment.x[0] - last.x[-1], segment.y[0] - last.y[-1])
        if gap_m > MAX_GAP_M:
            runs.append([_centre(segment, step, 0)])
            reaches_m.append(reach_m.get(step, (REACH_PER_GAP * gap_m, REACH_PER_GAP * gap_m)))
        else:
            runs[-1].append(_centre(segment, step, 1))
    line = end_to_end(runs[0])
    for index, (back_m, ahead_m) in enumerate(reaches_m):
        line = _bridged(line, end_to_end(runs[index + 1]), back_m, ahead_m)
    return line


def average(lines: list[Line], spacing_m: float) -> Line:
    """The mean of lines with a common start, at equal arc lengths, over the length they share.

    The first line gives all but x and y.
    """
    common_m = min([line.stations_m()[-1] for line in lines])
    count = max(3, round(common_m / spacing_m))
    sampled = [line.sampled(line.stations_m(), 0.0, common_m, count) for line in lines]
    x, y = zeros(count), zeros(count)
    for line in sampled:
        for point in range(len(x)):
            x[point] += line.x[point] / len(lines)
            y[point] += line.y[point] / len(lines)
    return sampled[0].through(x, y)


def _centre(segment: Segment, step: int, first: i64) -> Line:
    """From this point on."""
    half_width_m, progress = zeros(CHORDS + 1 - first), zeros(CHORDS + 1 - first)
    for point in range(first, CHORDS + 1):
        half_width_m[point - first] = min(segment.left_m[point], segment.right_m[point])
        progress[point - first] = step + float(point) / float(CHORDS)
    return Line(segment.x[first:], segment.y[first:], segment.z[first:], half_width_m, progress)


def _bridged(first: Line, second: Line, back_m: float, ahead_m: float) -> Line:
    before_m, backwards = _anchor(first, len(first) - 1, -1, back_m)
    after_m, onwards = _anchor(second, 0, 1, ahead_m)
    leave, land = len(first) - len(before_m), len(after_m)
    start, end = first.point(leave), second.point(land - 1)
    handle_m = size(end - start) / 3
    count = max(4, round(2 * handle_m))
    x, y = bezier(start, start - handle_m * backwards, end - handle_m * onwards, end, count)
    # All else keeps its place along the road, or a stop line would shift.
    gap_m = max(dot(second.point(0) - first.point(len(first) - 1), onwards), 1e-6)
    stations_m = vec[float]([-before_m[-1 - point] for point in range(len(before_m))])
    for along_m in after_m:
        stations_m = append(stations_m, gap_m + along_m)
    replaced = end_to_end([first.part(leave, len(first)), second.part(0, land)])
    bridge = replaced.sampled(stations_m, stations_m[0], stations_m[-1], count).through(x, y)
    return end_to_end([first.part(0, leave), bridge, second.part(land, len(second))])


def _anchor(line: Line, point: i64, step: i64, reach_m: float) -> tuple[Vec, complex]:
    """Follow a line from one end about this far, or until it bends much.

    Returns the distance to each point on the way, and the tangent at the last.
    """
    along_m, opening = vec[float]([0.0]), line.point(point + step) - line.point(point)
    chord = opening
    while 0 <= point + step < len(line):
        chord = line.point(point + step) - line.point(point)
        bend_rad = angle(dot(opening, chord), cross(opening, chord))
        if along_m[-1] + size(chord) > reach_m or abs(bend_rad) >= MAX_BRIDGED_BEND_RAD:
            break
        along_m, point = append(along_m, along_m[-1] + size(chord)), point + step
    return along_m, chord / size(chord) if chord else 1 + 0j

"""From a route and a distance or a halt on it, to a trajectory."""

from math import inf
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.numeric import Cursor, Vec, arctan, between, clip, norm, zeros
from reasonable_motion_ros.core.trajectory import Trajectory
from reasonable_motion_ros.motion.clock import Clock
from reasonable_motion_ros.motion.pacing import Case
from reasonable_motion_ros.motion.speed import MAX_BRAKING_MPS2, Limits
from reasonable_motion_ros.motion.stops import Halt
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.surroundings.swerves import Swerve, line_at

LEAST_STRETCH: Final = 0.3
# Shares of a distance, to measure it at.
KNOTS: Final = vec[float]([(knot / 16) ** 1.5 for knot in range(17)])


@final
@mypyc_attr(acyclic=True)
class Plan:
    def __init__(self, case: Case, distance_m: float) -> None:
        self.case: Final = case
        self.distance_m: Final = distance_m  # along the path, at the horizon
        self.halt: Halt | None = None  # to which it brakes, within the horizon or not
        self.sign_m = inf  # where it slows to a crawl
        self.swerve: Swerve | None = None


def roll_out(ahead: Ahead, limits: Limits, plan: Plan) -> Trajectory:
    """Its yaw is that of the motion, and its height that of the path."""
    clock, halt, case = limits.clock, plan.halt, plan.case
    along_m = halt.distance_m if halt else plan.distance_m
    stretch, driven_m = _stretch(ahead, plan.swerve, max(along_m, 1e-3))
    distance_m = driven_m[-1] * along_m / max(along_m, 1e-3)

    braking_mps2 = max(halt.speed_mps / halt.duration_s if halt else 0.0, MAX_BRAKING_MPS2)
    if along_m == 0:
        wanted_mps = zeros(len(clock.times_s))
    elif halt:
        wanted_mps = halt.speeds_mps(distance_m, clock.times_s)
    else:
        wanted_mps = limits.fit_distance(case.free_mps, case.gain, distance_m)
    wanted_mps[0] = ahead.at.speed_mps
    if plan.sign_m < along_m and not halt:
        wanted_mps = limits.slowing_for(wanted_mps, case.gain, plan.sign_m)
    speeds_mps = limits.within(wanted_mps, braking_mps2)
    if not halt:
        limits.no_further(speeds_mps, distance_m)

    path_mps, cursor = clock.distances_m(speeds_mps), Cursor(driven_m)
    for step in range(len(path_mps)):
        cursor.seek(path_mps[step])
        path_mps[step] = speeds_mps[step] / cursor.read(stretch)
    if plan.swerve:
        plan.swerve.retime(clock.distances_m(path_mps), clock.times_s)
    return _driven(ahead, plan.swerve, clock, speeds_mps, path_mps)


def _stretch(ahead: Ahead, swerve: Swerve | None, distance_m: float) -> tuple[Vec, Vec]:
    """At the KNOTS: the metres driven for each metre of path, and the metres driven until there.

    They differ on the inside or outside of a bend, and while the offset changes.
    """
    at, count = ahead.at, len(KNOTS)
    headings_rad, stretch, driven_m = zeros(count), zeros(count), zeros(count)
    for knot in range(count):
        headings_rad[knot] = at.path.heading_at(at.station_m + KNOTS[knot] * distance_m)
    for knot in range(count):
        before, after = max(knot - 1, i64(0)), min(knot + 1, count - 1)
        turned_rad = headings_rad[after] - headings_rad[before]
        curvature = turned_rad / ((KNOTS[after] - KNOTS[before]) * distance_m)
        offset_m, slope = line_at(ahead.offsets, swerve, KNOTS[knot] * distance_m)
        stretch[knot] = max(norm(1.0 - curvature * offset_m, slope), LEAST_STRETCH)
        step_m = (KNOTS[knot] - KNOTS[before]) * distance_m
        driven_m[knot] = driven_m[before] + step_m * (stretch[before] + stretch[knot]) / 2
    return stretch, driven_m


def _driven(
    ahead: Ahead, swerve: Swerve | None, clock: Clock, speeds_mps: Vec, path_mps: Vec
) -> Trajectory:
    path, offsets, moved = ahead.at.path, ahead.offsets, Trajectory(clock.points)
    along_m, before_mps = 0.0, path_mps[0]
    for point in range(moved.steps):
        step, later = clock.step_before[point], clock.share_after[point]
        now_mps = between(path_mps, step, later)
        along_m, before_mps = along_m + (before_mps + now_mps) * clock.point_step_s / 2, now_mps
        offset_m, slope = line_at(offsets, swerve, along_m)
        station_m, fading = ahead.at.station_m + along_m, 1 / (1 + along_m)
        chord, share = path.chord(station_m)
        x, y, heading_rad = path.pose_on(chord, share, offset_m)
        moved.x[point] = x + offsets.misplaced_x * fading
        moved.y[point] = y + offsets.misplaced_y * fading
        moved.z[point] = between(path.z, chord, clip(share, 0.0, 1.0))
        moved.yaw_rad[point] = heading_rad + arctan(slope) + offsets.misaligned_rad * fading
        moved.speed_mps[point], moved.station_m[point] = between(speeds_mps, step, later), station_m
    return moved

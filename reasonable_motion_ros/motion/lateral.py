"""The track's offset from its path: it starts as observed, in place and direction, and settles."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats, Ints, wrap_angle
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.motion.following import Trajectories
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.routes.paths import EASY_SPEED, HEADING, Z
from reasonable_motion_ros.tracks.estimation import States

LANE_CHANGE_S = 2.8  # in which the offset falls to a third
STEERING_S = 2.0
STEERING_MPS2 = 3.5  # sideways, to steer out a heading error
MAX_SWERVE_M = 1.5
KEPT_AT_MOST_M = 1.0
SETTLING_STEPS = np.linspace(0, 2, 21)[:, None]
CYCLISTS_KEEP = 0.95  # they hold their line at the lane's edge


class Offsets(NamedTuple):
    """One row for each route. The two fading parts are Gaussian in the distance along it."""

    kept_m: Floats
    fading_m: Floats
    settling_m: Floats
    slope: Floats
    steering_m: Floats

    @staticmethod
    def of(states: States, options: RouteBatch) -> "Offsets":
        gait, lateral_m = options.domain.gait, options.lateral_m
        speed_mps = states.speed_mps[options.track]
        here = options.paths.at(np.arange(len(lateral_m)), options.station_m)
        path_rad = here.value(HEADING)
        error_rad = np.clip(wrap_angle(states.course_rad[options.track] - path_rad), -1.1, 1.1)
        changes = options.layout.routes["start_side"] != 0

        kept_m = gait.kept_offset * lateral_m
        if gait.kept_offset < 0.5:
            kept_m = np.clip(kept_m, -KEPT_AT_MOST_M, KEPT_AT_MOST_M)
        kept_m = (
            np.where(options.kind == KINDS.index("bicycle"), CYCLISTS_KEEP * lateral_m, kept_m)
            * ~changes
        )
        room_m = options.layout.routes["abreast_until_m"] - options.station_m
        change_m = np.maximum(np.minimum(LANE_CHANGE_S * speed_mps, room_m / 1.3), 1.6 * speed_mps)
        settling_m = np.where(
            changes, np.maximum(change_m, 9.0), np.maximum(gait.settling_m, 3 * speed_mps)
        )
        # Steer a heading error out at leisure where the lane has room, and else briskly.
        slope = np.tan(error_rad)
        swerve = 0.43 * np.maximum(np.abs(slope), 1e-6)  # sideways, for each metre of steering
        spare_m = np.clip(
            options.half_width_m - 0.5 - np.sign(slope) * lateral_m, 0, MAX_SWERVE_M * gait.scale
        )
        leisurely_m = np.maximum(gait.steering_m, STEERING_S * speed_mps)
        brisk_m = 2 * np.abs(error_rad) * speed_mps**2 / STEERING_MPS2
        steering_m = np.maximum(np.minimum(leisurely_m, spare_m / swerve), brisk_m)
        # A drift towards the new lane goes on; it is not steered out.
        drifts = changes & (error_rad * lateral_m < 0)
        arrival_m = np.abs(lateral_m) / np.maximum(np.abs(slope), 1e-6)
        steering_m = np.where(
            drifts, np.maximum(steering_m, np.minimum(settling_m, arrival_m)), steering_m
        )
        # Be on the path before a hairpin, round which an offset would swing wide or fold over.
        bend_m = here.value(EASY_SPEED) ** 2 * (0.15 + gait.scale)
        settling_m = np.minimum(settling_m, np.maximum(bend_m, 1.5 * np.abs(lateral_m) + 0.1))
        steering_m = np.maximum(
            np.minimum(steering_m, np.maximum(bend_m, brisk_m)), gait.steering_m / 3
        )
        return Offsets(kept_m, lateral_m - kept_m, settling_m, slope, steering_m)

    def lane_left_m(self, options: RouteBatch) -> Floats:
        """How far the track has gone when it crosses into the neighbour that a route starts on."""
        side = options.layout.routes["start_side"]
        rows = np.flatnonzero(side)
        along_m = SETTLING_STEPS * self.settling_m[rows]
        moved_m = (self.at(rows, along_m)[0] - options.lateral_m[rows]) * side[rows]
        over = moved_m >= options.to_line_m[rows]
        over[-1] = True
        left_m = np.zeros(len(side))
        left_m[rows] = along_m[over.argmax(axis=0), np.arange(len(rows))]
        return left_m

    def at(self, rows: Ints, along_m: Floats) -> tuple[Floats, Floats]:
        """The offset this far along these routes, and its slope, as precise as the distances."""
        columns = np.array(self, dtype=along_m.dtype).take(rows, axis=1)
        kept_m, fading_m, settling_m, slope, steering_m = columns
        settled, steered = np.square(along_m / settling_m), np.square(along_m / steering_m)
        fading_m = fading_m * np.exp(-settled.clip(0, 30))
        slope = slope * np.exp(-steered.clip(0, 30))
        return (
            kept_m + fading_m + slope * along_m,
            slope * (1 - 2 * steered) - fading_m * along_m * (2 / settling_m**2),
        )


def points(options: RouteBatch, offsets: Offsets, rows: Ints, along_m: Floats) -> Complexes:
    places = options.paths.at(rows, options.station_m[rows] + along_m)
    return places.xy(places.value(HEADING), offsets.at(rows, along_m)[0])


def drive(
    states: States,
    options: RouteBatch,
    offsets: Offsets,
    rows: Ints,
    along_m: Floats,
    speed_mps: Floats,
) -> Trajectories:
    """The trajectories at these distances along these routes.

    Both arrays are (times, modes), and begin at t = 0.
    """
    station_m = options.station_m[rows] + along_m
    places = options.paths.at(rows, station_m)
    heading_rad = places.value(HEADING)
    along_m = along_m.astype(np.float32)  # twice as fast, and the offset is still good to a micron
    lateral_m, slope = offsets.at(rows, along_m)
    xy = places.xy(heading_rad, lateral_m)
    course_rad = heading_rad + np.arctan(slope)
    # Start exactly at the track, whatever is left over from locating it on the path.
    track, fading = options.track[rows], 1 / (1 + along_m)
    xy += (states.position[track] - xy[0]) * fading
    course_rad += wrap_angle(states.course_rad[track] - course_rad[0]) * fading
    others = places.value(Z), course_rad, speed_mps, station_m
    return Trajectories(xy[1:].T, *(own[1:].T for own in others))

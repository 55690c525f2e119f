"""The yaw of a long vehicle, whose rear axle rolls after its centre and cannot slide sideways.

With the axle d behind the centre, the body turns by sin(course - yaw) / d in each metre. So that
sine trails the path's curvature, and settles at d / R in a bend of radius R.
"""

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, wrap_angle

LONG_M = 6.0  # a shorter vehicle's box is turned with its path
AXLE_SHARE = 0.25  # of the length, from the centre back to the rear axle
MAX_LAG = 0.95  # the sine of the most that a body can lie across its course
MAX_EXPONENT = 600.0  # within a float's range


def trailing_yaw_rad(
    step_m: Floats, course_rad: Floats, first_yaw_rad: Floats, length_m: Floats
) -> Floats:
    """(vehicles, poses) from each centre's course, and the (vehicles, poses - 1) steps between."""
    axles = step_m / (AXLE_SHARE * length_m[:, None])
    axles = np.minimum(np.maximum(axles, 1e-9), MAX_EXPONENT / axles.shape[1])
    # Each step's turn adds to the lag, and all that was added fades with the distance since.
    added = np.empty(course_rad.shape)
    added[:, 0] = np.sin(course_rad[:, 0] - first_yaw_rad)
    added[:, 1:] = wrap_angle(course_rad[:, 1:] - course_rad[:, :-1]) * -np.expm1(-axles) / axles
    growth = np.ones(course_rad.shape)
    growth[:, 1:] = np.exp(axles.cumsum(axis=1))
    lag = (added * growth).cumsum(axis=1) / growth
    return course_rad - np.arcsin(np.minimum(np.maximum(lag, -MAX_LAG), MAX_LAG))

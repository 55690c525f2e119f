"""Whatever a test starts, its ROS traffic stays on this machine and out of the default domain."""

import os
import tempfile

import pytest

from reasonable_motion_ros.reasoning import solver

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 40)
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"

# Nor does it store routes in the user's own cache. Workers and child processes share this one.
if "PYTEST_XDIST_WORKER" not in os.environ:
    _cache = tempfile.TemporaryDirectory(prefix="routes_", ignore_cleanup_errors=True)
    os.environ["XDG_CACHE_HOME"] = _cache.name


@pytest.fixture(autouse=True)
def grounding_afresh():
    """Or earlier tests would decide whether this one's solves start a child process."""
    solver.grounded.atoms = 0

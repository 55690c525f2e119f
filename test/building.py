"""For tests that build a copy of the package."""

import os
import subprocess
import sys


def unswitched():
    """An environment that neither chooses the tick nor has been warned about it."""
    return {k: v for k, v in os.environ.items() if not k.startswith("REASONABLE_MOTION_")}


def build_wheel(source, environment):
    """Into `dist`. Returns what the build said."""
    job = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    done = subprocess.run(
        [sys.executable, "-c", job], cwd=source, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stderr

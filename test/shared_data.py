"""Real data, which lives outside the repository. A test that needs it skips without it."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("REASONABLE_MOTION_DATA", Path(__file__).parents[2] / "shared" / "data"))


def shared(relative):
    path = DATA / relative
    if not path.exists():
        pytest.skip(f"{relative} is absent; point REASONABLE_MOTION_DATA at the real data")
    return path


def shared_files(pattern):
    """Parameters for every matching file, or one that skips with the reason."""
    found = [
        pytest.param(path, id=str(path.relative_to(DATA))) for path in sorted(DATA.glob(pattern))
    ]
    reason = f"no {pattern}; point REASONABLE_MOTION_DATA at the real data"
    return found or [pytest.param(None, marks=pytest.mark.skip(reason=reason))]

"""Release 0.2.0, unpacked from git, so that a benchmark can run it beside this checkout."""

import os
import subprocess
import sys
from pathlib import Path

COMMIT = "acf0fbd"
ROOT = Path(__file__).resolve().parents[1]
CACHE = os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache")


def release_folder() -> Path:
    folder = ROOT / "build" / f"release_{COMMIT}"
    if not (folder / "setup.py").exists():
        archive = subprocess.run(["git", "-C", ROOT, "archive", COMMIT], capture_output=True)
        if archive.returncode:
            sys.exit(f"this needs a clone with commit {COMMIT}: {archive.stderr.decode().strip()}")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "COLCON_IGNORE").touch()
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def versions() -> dict[str, Path]:
    return {COMMIT: release_folder(), "now": ROOT}


def environment(folder: Path) -> dict[str, str]:
    """For a Python that is to import the package from this folder. Start it there, too.

    The release stores its routes in a folder of its own, so that neither evicts the other's.
    """
    paths = [str(folder), *filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))]
    own = {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"}
    own["XDG_CACHE_HOME"] = CACHE if folder == ROOT else str(folder / "cache")
    return {**os.environ, **own}

"""Find the data folders that sit at the root of the repository, wherever the package runs."""

from pathlib import Path
from typing import Literal


def data_folder(name: Literal["asp", "msg"]) -> Path:
    """The rules (`asp`) or the message definitions (`msg`).

    pip and colcon put them in the package's `share` folder. In a checkout, and after
    `colcon build --symlink-install`, this file resolves to a place beside the originals.
    """
    package = Path(__file__).resolve().parents[1]
    installed = package / "share" / name
    return installed if installed.is_dir() else package.parent / name

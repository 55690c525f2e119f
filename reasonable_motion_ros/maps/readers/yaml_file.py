"""The small YAML files that Autoware keeps beside a map."""

import codecs
from pathlib import Path
from typing import Any

import yaml

from reasonable_motion_ros.core.errors import MapError


def read_yaml(path: Path) -> Any:
    """What counts in them is ASCII, so a comment in some code page must not stop the reading."""
    try:
        data = path.read_bytes()
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
        return yaml.safe_load(text.replace("\N{NO-BREAK SPACE}", " "))
    except OSError as error:
        cause = error.strerror
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = f"line {mark.line + 1} is not valid YAML" if mark else "it is not YAML text"
    raise MapError(f"{path.name} beside it cannot be read: {cause}")

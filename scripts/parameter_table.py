"""Rewrite the table of parameters in docs/node.md from their declarations."""

import json
import re
from pathlib import Path

from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.config_fields import declared
from reasonable_motion_ros.ros.node_config import NodeConfig

HEAD = "| Parameter | Default | Allowed | Meaning |"


def table() -> str:
    rows = [HEAD, "|---|---|---|---|"]
    for item in declared(NodeConfig) + declared(Config):
        allowed = ", ".join(f"`{choice}`" for choice in item.choices)
        if item.within:
            allowed = "{:,} to {:,}".format(*item.within)
        meaning = item.description + (" Read only at the start." if item.read_only else "")
        rows.append(f"| `{item.name}` | `{json.dumps(item.default)}` | {allowed} | {meaning} |")
    return "\n".join(rows) + "\n"


if __name__ == "__main__":
    page = Path(__file__).parents[1] / "docs" / "node.md"
    old_table = re.escape(HEAD) + r"\n(\|.*\n)*"
    page.write_text(re.sub(old_table, lambda _: table(), page.read_text()))

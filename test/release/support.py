"""The fixtures, and the two internals that these tests need, whose imports may follow a move."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

from reasonable_motion_ros import Track
from reasonable_motion_ros.cli import main
from reasonable_motion_ros.ros.loopback import private_domain

__all__ = ["main", "private_domain"]

ROOT = Path(__file__).parents[2]
FIXTURES = Path(__file__).parent / "fixtures"
COMMAND = ["-m", main.__module__]
NORTH = math.pi / 2


def recorded(name):
    return json.loads((FIXTURES / name).read_text())


def environment(root=ROOT, **more):
    """In which a child process imports the package from `root`."""
    path = os.pathsep.join(filter(None, [str(root), os.environ.get("PYTHONPATH")]))
    return {**os.environ, "PYTHONPATH": path, **more}


def run_program(*words, root=ROOT):
    """What a Python program prints, as JSON."""
    command = [sys.executable, *map(str, words)]
    done = subprocess.run(
        command, env=environment(root), capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def moving(x, y, speed=10.0, heading=0.0, kind="car", id="a"):
    return Track(id, kind, x, y, heading, speed * math.cos(heading), speed * math.sin(heading))


def watch(predictor, *tracks, signals=()):
    """Show the tracks arriving at a steady velocity, for the second up to the stamp 10."""
    predictor.reset()
    for tick in range(10, -1, -1):
        ago = tick / 10
        then = [
            Track(t.id, t.kind, t.x - ago * t.vx, t.y - ago * t.vy, t.heading, t.vx, t.vy)
            for t in tracks
        ]
        predictor.observe(then, 10 - ago, signals)
    return predictor


def modes_of(predictor, *tracks, signals=()):
    """Of the first track."""
    return watch(predictor, *tracks, signals=signals).predict([tracks[0].id])[0].modes


def events_of(modes):
    return {(event.name, event.detail) for mode in modes for event in mode.events}


def shape_of(value, path=""):
    """Each path through a JSON document, with the type found there."""
    found = {f"{path}: {type(value).__name__}"}
    if isinstance(value, dict):
        return found.union(*(shape_of(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return found.union(*(shape_of(item, f"{path}[]") for item in value))
    return found


def attributes_of(item):
    """Every documented attribute of a Mode or a Prediction, as JSON holds it."""

    def named(owner, names):
        return {name: getattr(owner, name) for name in names.split()}

    if hasattr(item, "modes"):
        values = named(item, "track_id stamp time_step_s")
        values["track"] = named(item.track, "id kind x y heading vx vy z length width")
        values["modes"] = [attributes_of(mode) for mode in item.modes]
    else:
        values = named(item, "probability label node_ids costs model_count fallback")
        values |= {name: array.tolist() for name, array in named(item, "xy z yaw speed").items()}
        values["events"] = [named(event, "name detail node_id time_s") for event in item.events]
        values["models"] = [named(model, "atoms costs") for model in item.models]
    return json.loads(json.dumps(values))

import ast
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from building import build_wheel, unswitched

from reasonable_motion_ros.cli import main
from reasonable_motion_ros.compiled import SLOWDOWN

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "reasonable_motion_ros"


def test_a_wheel_carries_every_file_and_predicts_without_ros_or_a_compiler(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "*build", "out", "*.egg-info")
    for name in ("reasonable_motion_ros", "asp", "msg"):
        shutil.copytree(ROOT / name, source / name, ignore=unwanted)
    for name in ("setup.py", "pyproject.toml", "package.xml", "MANIFEST.in"):
        shutil.copy(ROOT / name, source)
    wanted = {
        str(path.relative_to(source))
        for path in source.glob("*/**/*")
        if path.is_file() and path.suffix != ".md"
    }
    shutil.copytree(ROOT / "scripts", source / "scripts", ignore=unwanted)
    environment = {**unswitched(), "CC": "no-such-compiler"}
    said = build_wheel(source, environment)
    assert "no C compiler" in said and f"{SLOWDOWN} times slower" in said
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(site)
        carried = {name.removeprefix("reasonable_motion_ros/share/") for name in wheel.namelist()}
    assert wanted - carried == set()

    job = """
import sys
sys.modules["rclpy"] = None  # as though ROS were absent
import reasonable_motion_ros as motion
from reasonable_motion_ros.cli import main
from reasonable_motion_ros.demo.town import Town
from reasonable_motion_ros.core.resources import data_folder
open("town.osm", "w").write(Town().osm.text())
predictor = motion.Predictor(motion.load_map("town.osm"))
predictor.observe([motion.Track("7", "car", -30, -1.75, 0, 10, 0)], 0)
print(data_folder("asp"), *(mode.label for mode in predictor.predict()[0].modes))
sys.exit(main(["node"]))
"""
    environment["PYTHONPATH"] = f"{site}:{os.environ.get('PYTHONPATH', '')}"
    done = subprocess.run(
        [sys.executable, "-c", job], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.stdout.startswith(str(site)) and "INT[L]" in done.stdout, done.stderr
    warning, error = done.stderr.splitlines()
    assert f"uncompiled, which is about {SLOWDOWN} times slower: there is no build" in warning
    assert done.returncode == 1 and error.startswith("reasonable-motion: this needs ROS 2")


def test_only_the_node_imports_rclpy():
    importers = set()
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom) and " rclpy" in ast.unparse(node):
                importers.add(path.parent.name)
    assert importers == {"ros"}


def test_make_names_the_tools_that_are_missing(tmp_path):
    for tool in ("sh", "make"):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    command = ["make", "demo", f"VENV={tmp_path}/venv", "PYTHON=python3"]
    done = subprocess.run(
        command, cwd=ROOT, env={"PATH": str(tmp_path)}, capture_output=True, text=True
    )
    assert done.returncode != 0 and not (tmp_path / "venv").exists()
    assert all(name in done.stderr for name in ("Python 3.10", "CMake", "C++ compiler"))


def test_the_installed_programs_start_no_threads_for_numpy():
    job = f"""
import atexit, runpy
atexit.register(lambda: print(open("/proc/self/status").read()))
runpy.run_path({shutil.which("reasonable-motion")!r}, run_name="__main__")
"""
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    command = [sys.executable, "-c", job, "--version"]
    assert "Threads:\t1\n" in subprocess.check_output(command, env=environment, text=True)


def test_the_command_gives_the_version_of_the_package(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert capsys.readouterr().out == f"reasonable-motion {version}\n"

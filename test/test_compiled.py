"""The build and its loading, on a copy of the package in which two toy modules are compiled."""

import os
import shutil
import subprocess
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import pytest
from building import build_wheel, unswitched

from reasonable_motion_ros import __version__, compiled
from reasonable_motion_ros.compiled import NAME, SLOWDOWN, SWITCH

pytestmark = pytest.mark.xdist_group("compiled")

ROOT = Path(__file__).parents[1]
TOY = {
    "__init__.py": "",
    "units.py": "from typing import Final\nSTEP_S: Final = 0.5\n",
    "step.py": f"""
from {NAME}.toy.units import STEP_S
def step(x: float, speed: float) -> float:
    return x + speed * STEP_S
""",
    "drive.py": f"""
from librt.vecs import append, vec
from mypy_extensions import i64
from {NAME}.toy.step import step
def drive(count: i64) -> vec[float]:
    path = vec[float]([0.0])
    for _ in range(count):
        path = append(path, step(path[-1], 2.0))
    return path
""",
}
DRIVE = f"""
from {NAME}.toy import drive, step
print(list(drive.drive(2)), type(drive.drive).__name__, type(step.step).__name__)
"""
NATIVE = "[0.0, 1.0, 2.0] builtin_function_or_method builtin_function_or_method\n"
INTERPRETED = "[0.0, 1.0, 2.0] function function\n"
NO_LIBRT = "import sys; sys.modules.update(librt=None, mypy_extensions=None)\n"


def python(root, *words, **variables):
    environment = unswitched() | {"CFLAGS": "-O0"} | variables
    return subprocess.run(
        [sys.executable, "-B", *words], cwd=root, env=environment, capture_output=True, text=True
    )


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    root = tmp_path_factory.mktemp("built")
    for name in (NAME, "asp", "msg", "scripts"):
        unwanted = shutil.ignore_patterns("__pycache__", "_build")
        shutil.copytree(ROOT / name, root / name, ignore=unwanted)
    for name in ("setup.py", "pyproject.toml", "package.xml", "MANIFEST.in", "Makefile"):
        shutil.copy(ROOT / name, root)
    (root / NAME / "toy").mkdir()
    for name, text in TOY.items():
        (root / NAME / "toy" / name).write_text(text)
    with (root / NAME / "compiled.py").open("a") as listing:
        listing.write('COMPILED, EXCLUDED = ("toy",), ("toy/units.py",)\n')
    done = python(root, "scripts/compile.py")
    assert done.returncode == 0, done.stdout + done.stderr
    return root


@pytest.fixture
def root(built, tmp_path):
    return Path(shutil.copytree(built, tmp_path / "copy"))


def test_every_listed_module_runs_as_the_status_says():
    assert compiled.is_compiled() or os.environ.get(SWITCH) != "1"
    for name, source in compiled.modules().items():
        module = import_module(name)
        assert Path(module.__file__).resolve() == source
        assert ("__cached__" not in vars(module)) == compiled.is_compiled(), name


def test_the_list_names_only_what_exists():
    assert all((compiled.PACKAGE / e).exists() for e in (*compiled.COMPILED, *compiled.EXCLUDED))


def test_a_build_is_used_in_silence_and_not_made_twice(built):
    done = python(built, "-c", DRIVE, **{SWITCH: "1"})
    assert (done.stdout, done.stderr) == (NATIVE, "")
    again = python(built, "scripts/compile.py")
    assert (again.returncode, again.stdout) == (0, "")


def test_the_source_runs_on_request_in_silence(built):
    done = python(built, "-c", DRIVE, **{SWITCH: "0"})
    assert (done.stdout, done.stderr) == (INTERPRETED, "")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("step.py", "speed * STEP_S", "speed"), ("units.py", "0.5", "1.0")],
    ids=["a compiled module", "a constant that it imports"],
)
def test_an_edit_takes_effect_at_once_and_is_said_once(root, name, old, new):
    edit(root / NAME / "toy" / name, old, new)
    with_a_child = (
        f"{DRIVE}import subprocess, sys; subprocess.run([sys.executable, '-c', {DRIVE!r}])"
    )
    done = python(root, "-c", with_a_child)
    assert done.stdout == "[0.0, 2.0, 4.0] function function\n" * 2
    (warning,) = done.stderr.splitlines()
    assert "have changed" in warning and "make compile" in warning

    insisting = python(root, "-c", f"import {NAME}", **{SWITCH: "1"})
    assert insisting.returncode == 1 and "have changed" in insisting.stderr


def test_a_new_build_replaces_the_stale_one(root):
    edit(root / NAME / "toy" / "units.py", "0.5", "1.0")
    assert python(root, "scripts/compile.py").returncode == 0
    assert python(root, "-c", DRIVE).stdout == NATIVE.replace("1.0, 2.0", "2.0, 4.0")
    assert len(list((root / NAME / "_build").iterdir())) == 1


def test_a_new_function_leaves_the_other_modules_objects_alone(root):
    def objects(module):
        return {path.name for path in root.glob(f"build/*/*___{module}.*.o")}

    before = objects("drive"), objects("step")
    edit(root / NAME / "toy" / "drive.py", "def drive", 'def name() -> str: return "a"\ndef drive')
    assert python(root, "scripts/compile.py").returncode == 0
    assert objects("drive") != before[0] and objects("step") == before[1] != set()
    assert python(root, "-c", f"{DRIVE}print(drive.name())").stdout == f"{NATIVE}a\n"


def test_an_edit_elsewhere_keeps_the_build(root):
    edit(root / NAME / "cli.py", "say why", "tell why")
    assert python(root, "-c", DRIVE).stdout == NATIVE


def test_a_damaged_build_gives_way_to_the_source(root):
    next((root / NAME / "_build").iterdir()).write_bytes(b"")
    done = python(root, "-c", DRIVE)
    assert done.stdout == INTERPRETED and "cannot be loaded" in done.stderr


def test_the_source_runs_without_librt_and_mypy_extensions(built):
    done = python(built, "-c", NO_LIBRT + DRIVE)
    assert done.stdout == INTERPRETED and "librt" in done.stderr


def test_the_stand_in_for_vec_does_as_the_real_one(built):
    job = f"""
import {NAME}, numpy
from librt.vecs import append, extend, pop, remove, vec
from mypy_extensions import i32, i64, mypyc_attr, trait
for kind, items in ((float, [0.5, 1.5, 2.5]), (i64, [1, 2, 3]), (i32, [1, 2, 3]), (str, "abc")):
    empty = vec[kind]()
    some = extend(append(empty, items[0]), items)
    some[1] = items[2]
    some, last = pop(remove(some, items[1]))
    print(list(empty), list(some), last, list(some[1:]), list(vec[kind](some, capacity=9)))
print(numpy.frombuffer(vec[float]([1.0, 2.0])), i64(2.7), mypyc_attr(acyclic=True)(trait(int)))
"""
    real, stood_in = (python(built, "-c", start + job) for start in ("", NO_LIBRT))
    assert real.returncode == 0 and stood_in.stdout == real.stdout, real.stderr + stood_in.stderr


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"CC": "no-such-compiler"}, "no C compiler"),
        ({"CC": "false"}, "false failed"),
        ({"PYTHONPATH": "old"}, 'pip install "mypy~='),
    ],
    ids=["no compiler", "a broken compiler", "an old mypy"],
)
def test_an_install_goes_on_without_the_tools_unless_it_insists(root, variables, cause):
    shutil.rmtree(root / NAME / "_build")
    (root / "old" / "mypy").mkdir(parents=True)
    (root / "old" / "mypy" / "__init__.py").touch()
    (root / "old" / "mypy" / "version.py").write_text('__version__ = "1.9.0"')
    done = python(root, "scripts/compile.py", "--optional", **variables)
    assert done.returncode == 0 and f"{SLOWDOWN} times slower" in done.stderr
    assert cause in done.stderr.replace(" --user", "")
    assert python(root, "-c", DRIVE).stdout == INTERPRETED
    insisting = python(root, "scripts/compile.py", "--optional", **variables, **{SWITCH: "1"})
    assert insisting.returncode == 1


@pytest.mark.parametrize(
    ("switch", "said"), [("", "tick: compiled\n"), ("0", "tick: uncompiled, which is about")]
)
def test_the_version_says_which_is_running(built, switch, said):
    done = python(built, "-m", f"{NAME}.cli", "--version", **{SWITCH: switch})
    assert (done.returncode, done.stdout) == (0, f"reasonable-motion {__version__}\n")
    assert done.stderr.startswith(said)


def test_a_wheel_is_compiled(root, tmp_path):
    build_wheel(root, unswitched() | {"CFLAGS": "-O0"})
    (path,) = root.glob("dist/*.whl")
    with zipfile.ZipFile(path) as wheel:
        wheel.extractall(tmp_path / "site")
    assert not path.name.endswith("any.whl")
    assert python(tmp_path / "site", "-c", DRIVE).stdout == NATIVE


def test_the_solvers_process_loads_neither_the_build_nor_numpy():
    job = f"import sys, {NAME}.reasoning.process; print(*sys.modules)"
    loaded = python(ROOT, "-c", job).stdout.split()
    assert "clingo" in loaded and not {compiled.LIBRARY, "numpy"} & set(loaded)

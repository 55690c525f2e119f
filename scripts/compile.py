"""Compile the modules that `reasonable_motion_ros/compiled.py` lists into one library.

`make`, pip and colcon all run this. Within the library, modules call each other natively. Each is a
C file of its own, so that all cores are used and an unchanged one is not compiled again. `CC`,
`CFLAGS` and `LDFLAGS` are obeyed.
"""

import fcntl
import os
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
from argparse import ArgumentParser
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import SimpleNamespace

import c_units

ROOT = Path(__file__).resolve().parents[1]
compiled = SimpleNamespace(**runpy.run_path(str(ROOT / "reasonable_motion_ros" / "compiled.py")))

MYPY = "2.5"  # as in pyproject.toml: the loader in compiled.py depends on the library's layout
C_FLAGS = [
    *("-O2", "-g0", "-fPIC", "-fwrapv", "-fvisibility=hidden", "-DNDEBUG"),
    *("-flto=auto", "-finline-limit=1000"),  # error paths make small functions look large
    "-ffp-contract=off",  # no fused multiply-add, so that results equal those of the source
    *("-fno-math-errno", "-fno-semantic-interposition", "-Werror=implicit-function-declaration"),
]
# Other packages count as untyped, so that a build is the same in pip's empty environment.
MYPY_FLAGS = [
    *("--config-file=", "--no-site-packages", "--ignore-missing-imports"),
    *("--follow-imports=silent", f"--cache-dir={os.devnull}"),
]


class BuildError(Exception):
    pass


def compiler() -> list[str]:
    """`CC`, or else the compiler that built Python, or else the system's."""
    usual = [sysconfig.get_config_var("CC") or "cc", "cc"]
    for command in map(shlex.split, [os.environ["CC"]] if os.environ.get("CC") else usual):
        if shutil.which(command[0]):
            return command
    raise BuildError("there is no C compiler; install gcc")


def check_tools() -> str:
    """Raise for what is missing, and return the version of mypy."""
    compiler()
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        raise BuildError("Python's headers are missing; install python3-dev")
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        raise BuildError("a free-threaded Python is not supported")
    try:
        from mypy.version import __version__ as version
    except ImportError:
        version = ""
    if not version.startswith(f"{MYPY}."):
        pip = f"{sys.executable} -m pip install"
        if sys.prefix == sys.base_prefix:
            pip = f"PIP_BREAK_SYSTEM_PACKAGES=1 {pip} --user"
        raise BuildError(f'mypy {MYPY} is missing; add it with: {pip} "mypy~={MYPY}.0"')
    return version


def generate_c(folder: Path) -> tuple[list[Path], list[str]]:
    """The library's C files, and the folders of their headers."""
    # mypyc ends each module's `__file__` with the first, and makes no other use of it here.
    EXTENSION_SUFFIXES.insert(0, ".py")
    os.environ["MYPYPATH"] = str(ROOT / "scripts" / "stubs")
    from mypyc.build import mypycify

    shutil.rmtree(folder, ignore_errors=True)
    sources = [str(path.relative_to(ROOT)) for path in compiled.modules().values()]
    # Through the package's own `__init__.py`, mypy would check all of it.
    shadow = ["--shadow-file", f"{compiled.NAME}/__init__.py", os.devnull]
    try:
        library, *_shims = mypycify(
            [*MYPY_FLAGS, *shadow, *sources],
            multi_file=True,
            group_name=compiled.NAME,
            target_dir=str(folder),
        )
    except SystemExit:
        raise BuildError("mypyc refuses the source") from None
    return c_units.separate(list(map(Path, library.sources)), folder), sorted(library.include_dirs)


def run(command: list[str]) -> None:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        print(done.stderr[-3000:], end="", file=sys.stderr)
        raise BuildError(f"{command[0]} failed")


def compile_c(command: list[str], sources: list[Path], work: Path, tools: str) -> list[Path]:
    """An object file is named by a digest of all that it was made from, and reused."""
    headers = b"".join(path.read_bytes() for path in sorted((work / "c").glob("__native*.h")))

    def object_of(source: Path) -> Path:
        text = source.read_bytes()
        key = sha256(tools.encode() + text + (headers if b'#include "__native' in text else b""))
        target = work / f"{source.stem}.{key.hexdigest()[:16]}.o"
        if not target.exists():
            run([*command, "-c", str(source), "-o", f"{target}.part"])
            Path(f"{target}.part").replace(target)
        return target

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    longest_first = sorted(sources, key=lambda path: (-path.stat().st_size, path))
    with ThreadPoolExecutor(cores) as pool:
        objects = list(pool.map(object_of, longest_first))
    for unused in set(work.glob("*.o")) - set(objects):
        unused.unlink()
    return objects


def build(out: Path, work: Path) -> None:
    """Leave in `out` the library that fits the sources, and no other for this Python."""
    mypy_version = check_tools()
    command = [*compiler(), *C_FLAGS, *shlex.split(os.environ.get("CFLAGS", ""))]
    link = ["-shared", *shlex.split(os.environ.get("LDFLAGS", ""))]
    if sys.platform == "darwin":
        link += ["-undefined", "dynamic_lookup"]
    tools = repr([sys.version, mypy_version, command, link, MYPY_FLAGS])
    name, stamp = compiled.library_name(), work / "tools"
    if (out / name).is_file() and stamp.is_file() and stamp.read_text() == tools:
        return

    print(f"Compiling {len(compiled.modules())} modules ...", flush=True)
    sources, includes = generate_c(work / "c")
    if compiled.library_name() != name:
        raise BuildError("a source was edited while mypyc read it; build again")
    includes += [sysconfig.get_path("include"), sysconfig.get_path("platinclude")]
    objects = compile_c([*command, *(f"-I{folder}" for folder in includes)], sources, work, tools)
    out.mkdir(parents=True, exist_ok=True)
    run([*command, *map(str, objects), *link, "-lm", "-o", str(out / f"{name}.part")])
    (out / f"{name}.part").replace(out / name)  # a running process keeps the file that it has
    stamp.write_text(tools)
    for older in set(out.glob(f"*{compiled.SUFFIX}")) - {out / name}:
        older.unlink()


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=compiled.BUILDS, help="gets the library")
    parser.add_argument("--work", type=Path, default=ROOT / "build", help="keeps C and objects")
    parser.add_argument(
        "--optional",
        action="store_true",
        help=f"only warn if it cannot be built, unless {compiled.SWITCH} is 1",
    )
    arguments = parser.parse_args()
    switch = os.environ.get(compiled.SWITCH)
    if switch == "0":
        return 0
    out = arguments.out.resolve()
    work = arguments.work.resolve() / f"compile-{sys.implementation.cache_tag}"
    work.mkdir(parents=True, exist_ok=True)
    os.chdir(ROOT)
    try:
        with (work / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            build(out, work)
    except BuildError as error:
        print(f"reasonable-motion: cannot compile the tick: {error}", file=sys.stderr)
        if not arguments.optional or switch == "1":
            return 1
        print(f"It runs uncompiled, about {compiled.SLOWDOWN} times slower.", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())

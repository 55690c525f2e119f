"""Which modules mypyc compiles, and whether this process runs their build or their source.

`scripts/compile.py` puts them all in one library, named by a digest of the sources that it was
made from. The library is imported only if the sources still have that digest. That script reads
this file before any dependency is installed, so it imports only the standard library.
"""

import os
import re
import sys
from collections.abc import Iterable
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, ModuleSpec
from importlib.util import module_from_spec, source_hash
from pathlib import Path
from types import ModuleType

# Files and whole folders of the package. An `__init__.py` is never compiled.
COMPILED = (
    *("core/cache.py", "core/labels.py", "core/mode.py", "core/numeric.py", "core/trajectory.py"),
    *("core/ways.py", "maps/barriers.py", "maps/boxes.py", "maps/index.py"),
    *("reasoning/gate_kinds.py", "reasoning/pace.py", "reasoning/pace_facts.py"),
    *("tracks", "domains", "routes", "surroundings", "motion", "ranking", "profiles"),
    "interactions",
)
EXCLUDED = (
    # Programs may subclass, replace or pickle what is in these.
    *("tracks/scene.py", "routes/route.py", "routes/additions.py", "ranking/provenance.py"),
    *("domains/domain.py", "domains/driving.py", "domains/walking.py", "domains/indoor.py"),
    *("motion/layers.py", "motion/influences.py", "ranking/features.py", "ranking/fitted.py"),
    # These wait for clingo, a file or NumPy.
    *("domains/trial.py", "routes/search.py", "routes/site.py", "routes/store.py"),
    *("routes/store_key.py", "interactions/given.py"),
)

SLOWDOWN = 25  # the CPU of an uncompiled tick over that of a compiled one; see docs/speed.md
SWITCH = "REASONABLE_MOTION_COMPILED"  # 0 runs the source, and 1 insists on the build

NAME = "reasonable_motion_ros"
PACKAGE = Path(__file__).resolve().parent
BUILDS = Path(__file__).parent / "_build"  # not resolved: colcon may link to the sources
LIBRARY = f"{NAME}__mypyc"  # the name that mypyc gives it as a module
SUFFIX = EXTENSION_SUFFIXES[0]

_SAID = "REASONABLE_MOTION_SAID_UNCOMPILED"  # keeps child processes from saying it again
_IMPORT = re.compile(rf"^ *(?:from|import) {NAME}\b([\w.]*)", re.MULTILINE)


def _files(entries: Iterable[str]) -> set[Path]:
    paths = [PACKAGE / entry for entry in entries]
    return {file for path in paths for file in (path.rglob("*.py") if path.is_dir() else [path])}


def modules() -> dict[str, Path]:
    """The source of each module that is to be compiled, by its full name."""
    return {
        ".".join([NAME, *path.relative_to(PACKAGE).with_suffix("").parts]): path
        for path in sorted(_files(COMPILED) - _files(EXCLUDED))
        if path.stem.isidentifier() and path.stem != "__init__"
    }


def library_name() -> str:
    """The file name of the build that fits the sources as they are now.

    All that the compiled modules import from the package counts too, since mypyc builds its
    constants and types into them.
    """
    listed = modules()
    texts: dict[Path, str] = {}
    pending = list(listed.values())
    while pending:
        path = pending.pop()
        if path not in texts and path.is_file():
            texts[path] = path.read_text(encoding="utf-8", errors="replace")
            for name in _IMPORT.findall(texts[path]):
                target = PACKAGE.joinpath(*name.split("."))
                pending += target.glob("*.py") if target.is_dir() else [target.with_suffix(".py")]
    whole = "\0".join([*listed, *(texts[path] for path in sorted(texts))])
    return bytes(source_hash(whole.encode())).hex() + SUFFIX


@cache
def _library() -> ModuleType | str:
    """The build, or else why it is not used. A process decides once."""
    if os.environ.get(SWITCH) == "0":
        return f"{SWITCH} is 0"
    path = BUILDS / library_name()
    if not path.is_file():
        is_stale = any(BUILDS.glob(f"*{SUFFIX}"))
        why = "the sources have changed since the build" if is_stale else "there is no build"
        is_checkout = BUILDS.parent.with_name("Makefile").is_file()
        return f"{why}; {'run `make compile`' if is_checkout else 'see docs/install.md'}"
    if not hasattr(sys.modules["librt.vecs"], "_C_API"):
        return "the build needs librt, which is not installed; see docs/install.md"
    loader = ExtensionFileLoader(LIBRARY, str(path))
    try:
        library = module_from_spec(ModuleSpec(LIBRARY, loader, origin=str(path)))
    except ImportError as error:
        return f"the build cannot be loaded: {error}"
    # Each module derives its `__file__` from this one, and so names its own source.
    library.__file__ = str(PACKAGE.with_name(path.name))
    return sys.modules.setdefault(LIBRARY, library)


def is_compiled() -> bool:
    return not isinstance(_library(), str)


def status() -> str:
    """Which is running, for `--version` and the diagnostics."""
    if is_compiled():
        return "compiled"
    return f"uncompiled, which is about {SLOWDOWN} times slower: {_library()}"


def _warn_once() -> None:
    if os.environ.get(SWITCH) != "0" and os.environ.get(_SAID) != status():
        import logging

        os.environ[_SAID] = status()
        logging.getLogger(NAME).warning("reasonable-motion: the tick runs %s", status())


class CompiledModules:
    """Answers the import of a listed module from the library, which is loaded only then."""

    def __init__(self) -> None:
        self._sources = modules()
        if os.environ.get(SWITCH) == "1" and not is_compiled():
            raise ImportError(f"{SWITCH} is 1, but {_library()}")

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        if name not in self._sources:
            return None
        if not is_compiled():
            _warn_once()
            return None
        return ModuleSpec(name, self, origin=str(self._sources[name]))  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        """Call the module's initialiser in the library, which also runs the module's body."""
        from ctypes import PYFUNCTYPE, c_char_p, c_void_p, py_object, pythonapi

        key = f"init_{spec.name.replace('.', '___')}"
        pointer_in = PYFUNCTYPE(c_void_p, py_object, c_char_p)(("PyCapsule_GetPointer", pythonapi))
        address = pointer_in(getattr(_library(), key), f"{LIBRARY}.{key}".encode())
        return PYFUNCTYPE(py_object)(address)()

    def exec_module(self, module: ModuleType) -> None:
        """Nothing is left to do."""

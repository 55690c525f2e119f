"""Keep the import paths of earlier releases working, for programs and for pickles."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

PACKAGE = "reasonable_motion_ros."
MOVED = {  # a module that is not listed went with its folder
    "arrays": "core.arrays",
    "config": "core.config",
    "errors": "core.errors",
    "events": "ranking.events",
    "graph": "maps",
    "history": "tracks.history",
    "labels": "core.labels",
    "modes": "ranking.modes",
    "motion.paths": "routes.paths",
    "motion.stitching": "routes.stitching",
    "parameters": "ranking.fitted",
    "prediction": "core.prediction",
    "ranking.stops": "motion.stops",
    "resources": "core.resources",
    "routing": "routes",
    "scene": "core.inputs",
    "screening": "tracks.screening",
    "settings": "core.config_fields",
    "situation": "domains.situation",
    "transforms": "messages.transforms",
}


class MovedModules(MetaPathFinder, Loader):
    """Answers an import of an old path with the very module that has the new one."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        new = _new_name(name)
        return ModuleSpec(name, self, loader_state=new) if new and find_spec(new) else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def _new_name(name: str) -> str | None:
    if not name.startswith(PACKAGE):
        return None
    old = name.removeprefix(PACKAGE)
    if old in MOVED:
        return PACKAGE + MOVED[old]
    folder, _, module = old.partition(".")
    return f"{PACKAGE}{MOVED[folder]}.{module}" if folder in MOVED else None

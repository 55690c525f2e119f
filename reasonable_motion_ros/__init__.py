"""Predicts where tracked road users and robots will go, and says why."""

import sys
from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# The generated `msg` and `srv` subpackages live in the install space, which a checkout would hide.
__path__ = extend_path(__path__, __name__)

from reasonable_motion_ros import stand_ins
from reasonable_motion_ros.compiled import CompiledModules

# Before any module that may be compiled is imported.
stand_ins.supply()
sys.meta_path.insert(0, CompiledModules())

from reasonable_motion_ros.core.errors import InputError, MapError, RulesError
from reasonable_motion_ros.core.version import VERSION
from reasonable_motion_ros.moved import MovedModules

if TYPE_CHECKING:
    from reasonable_motion_ros.core.config import Config
    from reasonable_motion_ros.core.ego import Ego
    from reasonable_motion_ros.core.inputs import Signal, Track
    from reasonable_motion_ros.core.prediction import Event, Manoeuvre, Mode, Prediction
    from reasonable_motion_ros.core.world import Group, Relation, World
    from reasonable_motion_ros.explain.audit.result import Audit, Finding
    from reasonable_motion_ros.maps.load import load_map
    from reasonable_motion_ros.predictor import Predictor

sys.meta_path.insert(0, MovedModules())

__version__ = VERSION
__all__ = [
    "Audit",
    "Config",
    "Ego",
    "Event",
    "Finding",
    "Group",
    "InputError",
    "Manoeuvre",
    "MapError",
    "Mode",
    "Prediction",
    "Predictor",
    "Relation",
    "RulesError",
    "Signal",
    "Track",
    "World",
    "load_map",
]
# These load on first use, so that a solver's process starts without NumPy, Shapely and the tick.
_MODULE_OF = {
    "Config": "core.config",
    "Ego": "core.ego",
    **dict.fromkeys(("Signal", "Track"), "core.inputs"),
    **dict.fromkeys(("Group", "Relation", "World"), "core.world"),
    "load_map": "maps.load",
    "Predictor": "predictor",
    **dict.fromkeys(("Audit", "Finding"), "explain.audit.result"),
    **dict.fromkeys(("Event", "Manoeuvre", "Mode", "Prediction"), "core.prediction"),
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

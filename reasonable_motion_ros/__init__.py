"""Predicts where tracked road users and robots will go, and says why."""

import sys
from pkgutil import extend_path

# The generated `msg` and `srv` subpackages live in the install space, which a checkout would hide.
__path__ = extend_path(__path__, __name__)

from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.errors import InputError, MapError, RulesError
from reasonable_motion_ros.core.inputs import Signal, Track
from reasonable_motion_ros.core.prediction import Event, Mode, Prediction
from reasonable_motion_ros.maps.load import load_map
from reasonable_motion_ros.moved import MovedModules
from reasonable_motion_ros.predictor import Predictor

sys.meta_path.insert(0, MovedModules())

__version__ = "0.1.0"  # as in package.xml
__all__ = [
    "Config",
    "Event",
    "InputError",
    "MapError",
    "Mode",
    "Prediction",
    "Predictor",
    "RulesError",
    "Signal",
    "Track",
    "load_map",
]

"""An example in a docstring that shows its result does give that result."""

import doctest
from importlib import import_module

import pytest

MODULES = [
    "messages.cdr",
    "messages.columns",
    "reasoning.batching",
    "reasoning.packing",
    "reasoning.process",
    "reasoning.scene",
    "reasoning.solver",
    "core.config_fields",
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_of(name):
    module = import_module(f"reasonable_motion_ros.{name}")
    failed, attempted = doctest.testmod(module, optionflags=doctest.IGNORE_EXCEPTION_DETAIL)
    assert attempted and not failed

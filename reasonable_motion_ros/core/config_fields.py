"""Declare a setting once; ROS parameters, command options and the docs' table derive from it.

>>> @dataclass(frozen=True)
... class Example:
...     rate_hz: float = setting(10.0, "How often to predict.", within=(0.1, 100.0))
>>> declared(Example)[0].checked(500)
Traceback (most recent call last):
InputError: rate_hz must be between 0.1 and 100.0, not 500.0
"""

from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from os import PathLike
from typing import Any, TypeVar

from reasonable_motion_ros.core.errors import InputError

T = TypeVar("T")

_TYPE_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    tuple: "a list of texts",
}


@dataclass(frozen=True)
class Setting:
    """One setting. Its type is that of its default: bool, int, float, str or tuple of str."""

    name: str
    default: Any
    description: str
    within: tuple[float, float] | None
    choices: tuple[str, ...]
    read_only: bool  # cannot change while the node runs

    def checked(self, value: Any) -> Any:
        """The value in the setting's type, or an InputError that names the setting."""
        value = self._typed(value)
        if self.within and not self.within[0] <= value <= self.within[1]:
            low, high = self.within
            raise InputError(f"{self.name} must be between {low} and {high}, not {value}")
        if self.choices and value not in self.choices:
            raise InputError(f"{self.name} must be one of {', '.join(self.choices)}, not {value!r}")
        return value

    def _typed(self, value: Any) -> Any:
        wanted = type(self.default)
        if wanted is tuple:
            items = value if isinstance(value, list | tuple) else [value]
            if all(isinstance(item, str | PathLike) for item in items):
                return tuple(str(item) for item in items if str(item))
        else:
            accepted: Any = {bool: bool, int: Integral, float: Real, str: str | PathLike}[wanted]
            if isinstance(value, accepted) and isinstance(value, bool) == (wanted is bool):
                return wanted(value)
        raise InputError(f"{self.name} must be {_TYPE_NAMES[wanted]}, not {value!r}")


def setting(
    default: T,
    description: str,
    *,
    within: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    read_only: bool = False,
) -> T:
    """A dataclass field that carries its own description and limits."""
    limits = {"within": within, "choices": choices, "read_only": read_only}
    return field(default=default, metadata={"description": description, **limits})


def declared(settings: Any) -> list[Setting]:
    """The settings of a dataclass, or of an instance of one, in the order declared."""
    return [Setting(item.name, item.default, **item.metadata) for item in fields(settings)]


def check(settings: Any) -> None:
    """Check and convert every field of a frozen dataclass; call it from `__post_init__`."""
    for item in declared(settings):
        object.__setattr__(settings, item.name, item.checked(getattr(settings, item.name)))

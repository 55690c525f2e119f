"""What the uncompiled tick needs of `librt` and `mypy_extensions`, where they are missing.

pip installs both, but rosdep has no key for librt, and Ubuntu's mypy_extensions is too old.
"""

import sys
from array import array
from collections.abc import Callable, Iterable
from importlib import import_module
from types import ModuleType
from typing import Any

_INTEGERS = ("i64", "i32", "i16", "i8", "u64", "u32", "u16", "u8")


class _Floats(array):
    """An array, so that NumPy reads it as a buffer, as it does a real `vec`."""

    code = "d"

    def __new__(cls, items: Iterable[Any] = (), *, capacity: int = 0) -> Any:
        return super().__new__(cls, cls.code, items)

    def __init__(self, items: Iterable[Any] = (), *, capacity: int = 0) -> None:
        pass


class _Objects(list):
    def __init__(self, items: Iterable[Any] = (), *, capacity: int = 0) -> None:
        super().__init__(items)


_ARRAYS = {"float": _Floats} | {
    name: type(name, (_Floats,), {"code": code})
    for name, code in zip(_INTEGERS, "qihbQIHB", strict=True)
}


class _Vec:
    def __class_getitem__(cls, item: Any) -> type:
        return _ARRAYS.get(getattr(item, "__name__", ""), _Objects)


def _extend(items: Any, more: Iterable[Any]) -> Any:
    items = items or items[:]  # an empty `vec` has no storage, so it may be shared
    items.extend(more)
    return items


def _append(items: Any, item: Any) -> Any:
    return _extend(items, (item,))


def _remove(items: Any, item: Any) -> Any:
    items.remove(item)
    return items


def _pop(items: Any, index: int = -1) -> tuple[Any, Any]:
    return items, items.pop(index)


def _integer(name: str) -> type:
    return type(name, (), {"__new__": lambda _, *value: int(*value)})


def _unchanged(cls: type) -> type:
    return cls


def _mypyc_attr(*_: object, **__: object) -> Callable[[type], type]:
    return _unchanged


def _complete(name: str, **members: object) -> None:
    try:
        module = import_module(name)
    except ImportError:
        module = sys.modules[name] = ModuleType(name)
    for key, member in members.items():
        vars(module).setdefault(key, member)


def supply() -> None:
    """Add only the names that are missing."""
    integers = {name: _integer(name) for name in _INTEGERS}
    _complete("mypy_extensions", trait=_unchanged, mypyc_attr=_mypyc_attr, **integers)
    _complete("librt.vecs", vec=_Vec, append=_append, extend=_extend, remove=_remove, pop=_pop)

"""A memo that forgets what was used least recently, to stay within a size."""

from collections import OrderedDict
from collections.abc import Hashable, Iterator
from typing import Any, Generic, TypeVar

from mypy_extensions import mypyc_attr

Value = TypeVar("Value")


@mypyc_attr(serializable=True)
class Cache(Generic[Value]):
    def __init__(self, capacity_bytes: int) -> None:
        self._capacity_bytes = capacity_bytes
        self._entries: OrderedDict[Hashable, tuple[Value, int]] = OrderedDict()
        self.size_bytes = 0

    def __len__(self) -> int:
        return len(self._entries)

    def get(self, key: Hashable) -> Value | None:
        entry = self._entries.get(key)
        if entry is None:
            return None
        self._entries.move_to_end(key)
        return entry[0]

    def items(self) -> Iterator[tuple[Any, Value]]:
        return ((key, value) for key, (value, _) in self._entries.items())

    def forget(self, key: Hashable) -> None:
        self.size_bytes -= self._entries.pop(key, (None, 0))[1]

    def put(self, key: Hashable, value: Value, size_bytes: int) -> None:
        self.forget(key)
        self._entries[key] = (value, size_bytes)
        self.size_bytes += size_bytes
        while self.size_bytes > self._capacity_bytes:
            self.size_bytes -= self._entries.popitem(last=False)[1][1]

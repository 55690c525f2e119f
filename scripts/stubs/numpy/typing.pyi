from typing import Any, TypeAlias, TypeVar

_Scalar = TypeVar("_Scalar")

NDArray: TypeAlias = Any | _Scalar  # generic, or mypy refuses an alias of `NDArray[...]`

def __getattr__(name: str) -> Any: ...

# All of NumPy is untyped when the tick is compiled, so that its version makes no difference.
from typing import Any

def __getattr__(name: str) -> Any: ...

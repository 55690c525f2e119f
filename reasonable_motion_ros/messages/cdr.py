"""Write messages straight in CDR, the format in which ROS 2 sends and stores them.

A message object for every point would cost more than the prediction itself; this way a path is one
copy from NumPy. The tests read every writer's bytes back with rclpy.

>>> out = CdrWriter()
>>> out.text("hi")  # std_msgs/String
>>> out.finish().hex(" ", 4)
'00010000 03000000 68690000'
"""

from functools import lru_cache
from struct import Struct, calcsize

import numpy as np
from numpy.typing import ArrayLike

from reasonable_motion_ros.messages.stamps import NS_PER_S

LITTLE_ENDIAN = b"\0\1\0\0"  # alignment counts from the end of this prefix
PADDING = [bytes(count) for count in range(8)]


@lru_cache(maxsize=1024)
def layouts(codes: str) -> list[Struct]:
    """The fields with their padding, for each of the eight offsets at which they may start."""
    found = []
    for offset in range(8):
        layout = "<"
        for code in codes:
            layout += "x" * (-(offset + calcsize(layout)) % calcsize("<" + code)) + code
        found.append(Struct(layout))
    return found


def encoded(text: str) -> bytes:
    data = text.replace("\0", "").encode(errors="replace") + b"\0"
    return len(data).to_bytes(4, "little") + data


class CdrWriter:
    """Append a message's fields in the order of its definition."""

    def __init__(self) -> None:
        self.data = bytearray()

    def put(self, codes: str, *values: float) -> None:
        """Numbers, with one `struct` code for each. A sequence starts with its count, an `I`."""
        data = self.data
        data += layouts(codes)[len(data) & 7].pack(*values)

    def raw(self, block: bytes | memoryview, alignment: int) -> None:
        data = self.data
        data += PADDING[-len(data) % alignment]
        data += block

    def text(self, text: str) -> None:
        data = self.data
        data += PADDING[-len(data) & 3]
        data += encoded(text)

    def doubles(self, values: ArrayLike) -> None:
        """A fixed-size array, or consecutive float64 fields."""
        self.raw(np.asarray(values, "<f8").tobytes(), 8)

    def rows(self, rows: ArrayLike, dtype: str = "<f8") -> None:
        """A sequence of messages whose fields all have one type, such as Point[] from (n, 3)."""
        array = np.asarray(rows, dtype)
        self.put("I", len(array))
        if len(array):
            self.raw(array.tobytes(), array.itemsize)

    def time(self, time_ns: int) -> None:
        self.put("iI", *divmod(time_ns, NS_PER_S))

    def header(self, stamp_ns: int, frame: str) -> None:
        self.time(stamp_ns)
        self.text(frame)

    def finish(self) -> bytes:
        self.raw(b"", 4)
        return LITTLE_ENDIAN + self.data

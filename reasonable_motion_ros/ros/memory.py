"""Keep the allocator and the garbage collector from adding to a tick."""

import ctypes
import gc
from contextlib import suppress

YOUNG_OBJECTS = 200_000  # more than a tick makes, so that no collection starts within one
KEPT_BYTES = 32 << 20
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # of glibc's mallopt


def prepare_for_ticks() -> None:
    gc.set_threshold(YOUNG_OBJECTS)
    # glibc would hand a tick's arrays back to the kernel, and to fault them in again takes 10 ms.
    with suppress(AttributeError):  # another C library
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_TRIM_THRESHOLD, 2 * KEPT_BYTES)
        mallopt(M_MMAP_THRESHOLD, KEPT_BYTES)


def collect_between_ticks() -> None:
    """What survives is frozen, or the collector would walk every cached route each time."""
    gc.collect()
    gc.freeze()


def collect_everything() -> None:
    """Also what has died since it was frozen, such as an old map."""
    gc.unfreeze()
    collect_between_ticks()
    give_back()


def give_back() -> None:
    """Hand the allocator's free memory to the kernel, before another process needs it."""
    with suppress(AttributeError):  # another C library
        ctypes.CDLL(None).malloc_trim(0)

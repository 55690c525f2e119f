"""Write a long sequence of messages in CDR, a field of all of them at a time.

>>> out = CdrWriter()
>>> write(out, [texts(np.array(["a", "b"])), numbers([1, 2], "<i4")]).hex(" ", 4)[9:]
'02000000 61000000 01000000 02000000 62000000 02000000'

The unit is the 4-byte word, so a field must not end within one that the next begins in.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from reasonable_motion_ros.core.arrays import Ints, Texts, row_starts
from reasonable_motion_ros.messages.cdr import PADDING, CdrWriter, encoded


class Field(NamedTuple):
    """One field of each of several messages."""

    words: NDArray[np.uint32]  # (messages, words), or all in one row where their lengths differ
    lengths: Ints
    is_wide: bool = False  # whether it starts on a multiple of 8 bytes


class Repeated(NamedTuple):
    """Fields that come a number of times in each message. They have a row for each time."""

    counts: Ints
    fields: Sequence["Field | Repeated"]


def numbers(values: ArrayLike, dtype: str) -> Field:
    """One number for each message, or a row of them."""
    array = np.ascontiguousarray(values, dtype)
    words = (array[:, None] if array.ndim == 1 else array).view("<u4")
    return Field(words, np.full(len(words), words.shape[1]), array.itemsize == 8)


def runs(values: ArrayLike, counts: Ints, dtype: str) -> Field:
    """So many numbers for each message."""
    array = np.ascontiguousarray(values, dtype)
    return Field(array.ravel().view("<u4"), counts * (array.itemsize // 4), array.itemsize == 8)


def blocks(data: Sequence[bytes]) -> Field:
    """Whole words that have been written already."""
    lengths = np.fromiter(map(len, data), int, len(data)) // 4
    return Field(np.frombuffer(b"".join(data), "<u4"), lengths)


def texts(values: Texts) -> Field:
    """A text ends its last word, so the field after it must be at least a word wide."""
    return blocks(list(map(whole_words, values.tolist())))


def write(out: CdrWriter, fields: Sequence[Field | Repeated]) -> bytes:
    """The finished message: what `out` has, and then all these messages one after the other."""
    start = np.frombuffer(out.finish(), "<u4")
    per_message = _slot_counts(fields)
    placed = list(_slots(fields, row_starts(per_message)))
    lengths, is_wide = np.zeros(per_message.sum(), dtype=int), np.zeros(per_message.sum(), bool)
    for field, slots in placed:
        lengths[slots], is_wide[slots] = field.lengths, field.is_wide
    # A wide field takes a word of padding if an odd number of words lie between it and the last.
    wide = np.flatnonzero(is_wide & (lengths > 0))
    unpadded = len(start) - 1 + row_starts(lengths)[wide]
    padded = lengths.copy()
    padded[wide] += np.diff(unpadded, prepend=0) & 1
    offsets = len(start) + padded.cumsum() - lengths

    words = np.zeros(len(start) + padded.sum(), "<u4")
    words[: len(start)] = start
    for field, slots in placed:
        _place(field, offsets[slots], words)
    return words.tobytes()


def _slot_counts(fields: Sequence[Field | Repeated]) -> Ints:
    """How many single fields each message has."""
    first = fields[0]
    total = np.zeros(len(first.lengths if isinstance(first, Field) else first.counts), dtype=int)
    for field in fields:
        total += 1 if isinstance(field, Field) else _sums(_slot_counts(field.fields), field.counts)
    return total


def _slots(fields: Sequence[Field | Repeated], first: Ints) -> Iterator[tuple[Field, Ints]]:
    """Each field with its places in the order of all fields, given each message's first place."""
    for field in fields:
        if isinstance(field, Field):
            yield field, first
            first = first + 1
        else:
            inner = _slot_counts(field.fields)
            taken = _sums(inner, field.counts)
            shift = (first - row_starts(taken)).repeat(field.counts)
            yield from _slots(field.fields, row_starts(inner) + shift)
            first = first + taken


def _sums(values: Ints, counts: Ints) -> Ints:
    """Of each run of so many values."""
    running, ends = np.concatenate([[0], values.cumsum()]), counts.cumsum()
    return running[ends] - running[ends - counts]


def _place(field: Field, offsets: Ints, words: NDArray[np.uint32]) -> None:
    if field.words.ndim == 1:
        shift = (offsets - row_starts(field.lengths)).repeat(field.lengths)
        words[np.arange(len(shift)) + shift] = field.words
    elif field.words.shape[1] == 1:
        words[offsets] = field.words[:, 0]
    elif field.words.size:
        sliding_window_view(words, field.words.shape[1], writeable=True)[offsets] = field.words


@lru_cache(maxsize=4096)
def whole_words(text: str) -> bytes:
    data = encoded(text)
    return data + PADDING[-len(data) & 3]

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
from numpy.typing import ArrayLike, NDArray

from reasonable_motion_ros.core.arrays import Ints, Texts, row_starts
from reasonable_motion_ros.messages.cdr import PADDING, CdrWriter, encoded


class Field(NamedTuple):
    """One field of each of several messages."""

    words: NDArray[np.uint32]  # (messages or 1, words), or flat where their lengths differ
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
    return Field(words, _equal_lengths(*words.shape), array.itemsize == 8)


def constant(data: bytes, count: int) -> Field:
    """The same whole words in each of so many messages."""
    return Field(np.frombuffer(data, "<u4")[None], _equal_lengths(count, len(data) // 4))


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
    lengths = np.zeros(per_message.sum(), dtype=int)
    is_wide = np.zeros(len(lengths), dtype=bool)
    for field, slots in placed:
        lengths[slots] = field.lengths
        if field.is_wide:
            is_wide[slots] = True
    # A wide field takes a word of padding if an odd number of words lie between it and the last.
    wide = (is_wide & (lengths > 0)).nonzero()[0]
    unpadded = len(start) - 1 + row_starts(lengths)[wide]
    padded = lengths.copy()
    padded[wide] += (unpadded - np.concatenate([[0], unpadded])[:-1]) & 1
    offsets = len(start) + padded.cumsum() - lengths

    words = np.zeros(len(start) + padded.sum(), "<u4")
    words[: len(start)] = start
    for field, slots in placed:
        _place(field, offsets[slots], words)
    return words.tobytes()


def _slot_counts(fields: Sequence[Field | Repeated]) -> Ints:
    """How many single fields each message has."""
    first = fields[0]
    repeated = [field for field in fields if isinstance(field, Repeated)]
    count = len(first.lengths if isinstance(first, Field) else first.counts)
    sums = (_sums(_slot_counts(field.fields), field.counts) for field in repeated)
    return sum(sums, _equal_lengths(count, len(fields) - len(repeated)))


@lru_cache(maxsize=256)
def _equal_lengths(count: int, length: int) -> Ints:
    """Shared, so it must not be changed."""
    return np.full(count, length)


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
    elif len(offsets) and (width := field.words.shape[1]):
        # Every run of so many words, as NumPy's sliding_window_view gives but far sooner.
        np.ndarray((len(words) - width + 1, width), "<u4", words, 0, (4, 4))[offsets] = field.words


@lru_cache(maxsize=4096)
def whole_words(text: str) -> bytes:
    data = encoded(text)
    return data + PADDING[-len(data) & 3]

"""An XML document as NumPy columns.

Python's XML parsers call back for each element, which takes four times as long as Lanelet2's whole
load. So expat only checks the document, and NumPy then finds every element and attribute at once.
"""

import re
from contextlib import suppress
from html import unescape
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints
from reasonable_motion_ros.core.errors import MapError

WIDTH = 32  # no number in a map is longer, and no keyword
CHUNK_BYTES = 1 << 18  # other threads run between chunks
NO_ID = np.iinfo(np.int64).min


class XmlTable:
    """Elements are numbered in document order; so are attributes, with -1 for an absent one."""

    def __init__(self, text: bytes) -> None:
        """`text` is UTF-8, whatever it declares."""
        body = text[_check(text) :]
        if not self._scan(body):
            self._scan(_rewritten(body))

    def _scan(self, body: bytes) -> bool:
        """False unless the layout is what map tools write: one kind of quote, and no comments."""
        self.text = b" " * 8 + body + b" " * WIDTH
        self._bytes = data = np.frombuffer(self.text, dtype=np.uint8)
        self._words: np.ndarray = np.ndarray((len(data) - 7,), "<u8", self.text, strides=(1,))
        quote = re.search(rb"[\"']|$", body)[0] or b'"'  # type: ignore[index]
        marks = np.flatnonzero((data == ord("<")) | (data == ord(quote)))
        is_element = data[marks] == ord("<")
        self.element_at = marks[is_element]
        quotes = np.flatnonzero(~is_element)
        self._start, self._end = marks[quotes[::2]] + 1, marks[quotes[1::2]]
        self._element = quotes[::2] - np.arange(0, len(quotes), 2) - 1
        self._element_word = self._words[self.element_at + 1]
        self._name_word = self._words[self._start - 10]
        other = b"'" if quote == b'"' else b'"'
        return bool(
            len(self._start) == len(self._end)
            and (data[self._start - 2] == ord("=")).all()
            and (data[self._start - 3] > ord(" ")).all()
            and not np.isin(data[self.element_at + 1], list(b"!?")).any()
            and not (other in body and re.search(rb"=\s*" + other, body))
        )

    def elements(self, name: str) -> Ints:
        """Those with this name, of which the first seven letters count."""
        key = name.encode()[:7]
        found = np.flatnonzero(self._element_word & _low_bytes(len(key)) == _word(key))
        after = self._bytes[self.element_at[found] + 1 + len(name)]
        return found[(after <= ord(" ")) | (after == ord("/")) | (after == ord(">"))]

    def attribute(self, name: str) -> Ints:
        """For each element, its attribute with this name of at most seven letters."""
        found = np.flatnonzero(
            self._name_word >> np.uint64(64 - 8 * len(name)) == _word(name.encode())
        )
        found = found[self._bytes[self._start[found] - 3 - len(name)] <= ord(" ")]
        by_element = np.full(len(self.element_at), -1)
        by_element[self._element[found]] = found
        return by_element

    def equals(self, attributes: Ints, value: str) -> Bools:
        """Whether these have this value of at most eight letters."""
        start, length = self._spans(attributes)
        word = self._words[start] & _low_bytes(len(value))
        return (length == len(value)) & (word == _word(value.encode()))

    def string(self, attribute: int) -> str:
        if attribute < 0:
            return ""
        return unescape(self.text[self._start[attribute] : self._end[attribute]].decode()).strip()

    def keywords(self, attributes: Ints) -> list[str]:
        """The values of attributes that have few distinct ones."""
        values = self._fixed_width(attributes).tolist()
        decoded = {value: value.decode(errors="replace").strip() for value in set(values)}
        return [decoded[value] for value in values]

    def floats(self, attributes: Ints) -> Floats:
        """NaN where there is no number. A decimal comma counts as a point."""
        values = self._fixed_width(attributes)
        numbers = np.full(len(values), np.nan)
        given = np.flatnonzero(values != b"")
        try:
            numbers[given] = values[given].astype(float)
        except ValueError:
            for index in given.tolist():
                with suppress(ValueError):
                    numbers[index] = float(values[index].replace(b",", b"."))
        return numbers

    def ids(self, attributes: Ints) -> Ints:
        """NO_ID where there is no 64-bit integer."""
        values = self._fixed_width(attributes)
        try:
            return values.astype(np.int64)
        except (ValueError, OverflowError):
            numbers = np.full(len(values), NO_ID)
            for index, value in enumerate(values.tolist()):
                with suppress(ValueError, OverflowError):
                    numbers[index] = int(value)
            return numbers

    def _spans(self, attributes: Ints) -> tuple[Ints, Ints]:
        if not len(self._start):  # as in an empty tile
            return (np.zeros(len(attributes), dtype=int),) * 2
        start = self._start[attributes]
        return start, np.where(attributes < 0, 0, self._end[attributes] - start)

    def _fixed_width(self, attributes: Ints) -> np.ndarray:
        start, length = self._spans(attributes)
        width = int(np.clip(length.max(initial=1), 1, WIDTH))
        letters = sliding_window_view(self._bytes, width)[start]
        letters *= np.arange(width) < length[:, None]
        return letters.view(f"S{width}").ravel()


def _word(letters: bytes) -> np.uint64:
    return np.uint64(int.from_bytes(letters, "little"))


def _low_bytes(count: int) -> np.uint64:
    return _word(b"\xff" * count)


def _check(text: bytes) -> int:
    """Refuse all but a well-formed <osm> document. Returns where its root begins."""
    parser = expat.ParserCreate("utf-8")
    root_at = 0

    def refuse_entities(*_: object) -> None:
        raise MapError("it declares XML entities, which no map needs and which can exhaust memory")

    def find_root(name: str, _: object) -> None:
        nonlocal root_at
        if name != "osm":
            raise MapError(f"it is XML, but its root is <{name}>, not the <osm> of a Lanelet2 map")
        root_at = parser.CurrentByteIndex
        parser.StartElementHandler = None

    parser.EntityDeclHandler = refuse_entities
    parser.StartElementHandler = find_root
    # Older expat rescans an unfinished token at each chunk, so bound the number of chunks.
    size = max(CHUNK_BYTES, len(text) // 64)
    try:
        for start in range(0, len(text), size):
            parser.Parse(text[start : start + size], False)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        if not text[parser.ErrorByteIndex : parser.ErrorByteIndex + 1].isascii():
            raise MapError(
                f"line {error.lineno} is not UTF-8, and no other encoding is declared"
            ) from None
        raise MapError(f"its XML is broken or cut off: {error}") from None
    return root_at


def _rewritten(body: bytes) -> bytes:
    """The same elements in the plain layout, as far down as a map goes."""
    try:
        root = ElementTree.fromstring(body)
    except ElementTree.ParseError as error:
        raise MapError(f"its XML is broken: {error}") from None
    for element in list(root.iter()):
        element.tag = element.tag.rpartition("}")[2]
        element.text = element.tail = None
    for element in root.findall("*/*"):
        del element[:]
    return ElementTree.tostring(root, encoding="unicode").encode()

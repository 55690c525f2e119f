"""Keep what was solved: in a file if one is open and can be written, and else in memory.

The file is an SQLite table of byte strings, each with a checksum. It is only a cache, so whatever
goes wrong with it is reported and worked round, and never raised.
"""

import logging
import os
import sqlite3
import weakref
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from time import time
from zlib import crc32

from reasonable_motion_ros.core.cache import Cache

SUFFIX = ".routes"
KEY = "key"  # the entry that says what the file is for
BYTES_PER_ENTRY = 250  # in memory, besides its value
PASSING_BYTES = 1 << 20
PAGE_BYTES = 4096
LOCK_WAIT_S = 0.02  # for another process that shares the file
MAX_WAITING = 2000  # entries that wait for such a lock

_log = logging.getLogger("reasonable_motion_ros")


def store_folder(store_path: str) -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    # Unlike Path's own method, this does not raise where there is no home.
    return Path(os.path.expanduser(store_path or f"{cache}/reasonable_motion_ros"))  # noqa: PTH111


class RouteStore:
    def __init__(self, memory_bytes: int) -> None:
        self.path: Path | None = None  # of the file, while it is open
        self.problem = ""  # the latest with the file
        self.losses = 0  # how often a damaged file was emptied
        self._memory_bytes = memory_bytes
        self._memory: Cache[bytes] = Cache(memory_bytes)
        self._passing: Cache[bytes] = Cache(PASSING_BYTES)
        self._database: sqlite3.Connection | None = None
        self._waiting: dict[str, bytes] = {}
        self._key, self._limit_bytes, self._is_writable = "", 0, False
        self._others: list[tuple[float, int, Path]] = []  # age, size and path; oldest first

    def __reduce__(self) -> tuple:
        """A copy starts empty."""
        return RouteStore, (self._memory_bytes,)

    @property
    def is_saving(self) -> bool:
        """Whether all that was put since `open` is in the file, or is about to be."""
        return self._is_writable

    @property
    def size_bytes(self) -> int:
        """Of the file."""
        with suppress(OSError, ValueError):
            return self.path.stat().st_size if self.path else 0
        return 0

    def open(self, folder: Path, key: str, limit_bytes: int) -> None:
        """Use the file for this key. All the files in the folder are kept within the limit."""
        self.close()
        self.path, self._key, self._limit_bytes = folder / f"{key[:32]}{SUFFIX}", key, limit_bytes
        self._guarded(self._connect)
        self._save(dict(self._memory.items()))

    def close(self) -> None:
        if self._database:
            self._database.close()
        self._database, self.path, self._is_writable = None, None, False

    def detach(self) -> None:
        """In a forked process: only read the file, and not through the parent's connection."""
        is_open, self._database, self._is_writable = self._database is not None, None, False
        path, self.path = self.path, None  # so that damage does not have it deleted
        if is_open and path:
            with suppress(sqlite3.Error):
                self._database = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)

    def get(self, name: str) -> bytes | None:
        value = self._memory.get(name) or self._passing.get(name)
        if value is None and self._database:
            try:
                return self._read(name)
            except sqlite3.Error as error:
                self._recover(error)
        return value

    def put(self, entries: Mapping[str, bytes], lasting: bool = True) -> None:
        """What is not `lasting` stays out of the file."""
        if not (lasting and self._save(entries)):
            memory = self._memory if lasting else self._passing
            for name, value in entries.items():
                memory.put(name, value, len(value) + BYTES_PER_ENTRY)

    def verify(self) -> None:
        """Read the whole file, so that damage shows now and not in a tick."""
        if self._database:
            self._guarded(self._read_all)

    def _connect(self) -> None:
        assert self.path is not None
        self.path.parent.mkdir(parents=True, exist_ok=True)
        found_bytes = self.size_bytes
        if not found_bytes and self.path.exists() and time() - self.path.stat().st_mtime > 1.0:
            raise sqlite3.DatabaseError("it is empty")  # and not because it is just being made
        if found_bytes > self._limit_bytes:
            raise sqlite3.DatabaseError("it is larger than store_mb")
        self._database = database = sqlite3.connect(self.path, 1.0, check_same_thread=False)
        weakref.finalize(self, database.close)
        # A power cut may then damage the file, but no tick ever waits for the disk.
        database.execute("PRAGMA synchronous = OFF")
        database.execute(f"PRAGMA max_page_count = {self._limit_bytes // PAGE_BYTES}")
        if not found_bytes:
            _log.info("%s: nothing is stored for this map, rules, settings and version", self.path)
            database.executescript(
                "BEGIN IMMEDIATE; CREATE TABLE IF NOT EXISTS entries"
                "(name TEXT PRIMARY KEY, checksum INTEGER, value BLOB)"
            )
            self._write({KEY: self._key.encode()})
        if self._read(KEY) != self._key.encode():
            raise sqlite3.DatabaseError("it is for another map, rules, settings or version")
        database.execute(f"PRAGMA busy_timeout = {LOCK_WAIT_S * 1000:.0f}")
        self._is_writable = True
        with suppress(OSError):
            os.utime(self.path)
        self._others = sorted(_described(set(self.path.parent.glob(f"*{SUFFIX}")) - {self.path}))
        self._make_room()

    def _read(self, name: str) -> bytes | None:
        assert self._database is not None
        query = "SELECT name, checksum, value FROM entries WHERE name = ?"
        rows = self._database.execute(query, (name,)).fetchall()
        return _checked(name, *rows[0][1:]) if rows else None

    def _read_all(self) -> None:
        assert self._database is not None
        if self._database.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
            raise sqlite3.DatabaseError("its index is damaged")
        for row in self._database.execute("SELECT name, checksum, value FROM entries"):
            _checked(*row)

    def _write(self, entries: Mapping[str, bytes]) -> None:
        assert self._database is not None
        rows = [(name, _checksum(name, value), value) for name, value in entries.items()]
        with self._database:
            self._database.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?)", rows)

    def _save(self, entries: Mapping[str, bytes]) -> bool:
        if not self._is_writable:
            return False
        self._waiting |= entries
        if is_saved := self._guarded(lambda: self._write(self._waiting)):
            self._make_room()
        elif len(self._waiting) > MAX_WAITING:
            self._stop_saving("another process keeps it locked")
        if is_saved or not self._is_writable:
            self._waiting = {}
        return is_saved

    def _make_room(self) -> None:
        """Delete the other files that were opened longest ago."""
        while self._others and self._folder_bytes() > self._limit_bytes:
            with suppress(OSError):
                self._others.pop(0)[2].unlink()

    def _folder_bytes(self) -> int:
        return self.size_bytes + sum(size for _, size, _ in self._others)

    def _guarded(self, action: Callable[[], None]) -> bool:
        try:
            action()
        except (OSError, sqlite3.Error, ValueError) as error:
            self._recover(error)
            return False
        return True

    def _recover(self, error: Exception) -> None:
        reason = getattr(error, "strerror", None) or str(error)
        if "locked" in reason and self._is_writable:
            return  # a read counts as a miss, and a write is tried again with the next
        if not self.path or not _is_damage(error):
            self._stop_saving(
                "store_mb is reached, or the disk is full" if "full" in reason else reason
            )
            return
        path = self.path
        self.close()
        self.losses += 1
        self._report(f"{path}: the stored routes are solved anew: {reason}")
        try:
            path.unlink(missing_ok=True)
            self.path = path
            self._connect()
        except (OSError, sqlite3.Error) as again:
            self._stop_saving(getattr(again, "strerror", None) or str(again), path)
            self.close()

    def _stop_saving(self, reason: str, path: Path | None = None) -> None:
        self._report(f"{path or self.path}: new routes are kept in memory only: {reason}")
        self._is_writable = False
        if not self.size_bytes:
            self.close()

    def _report(self, problem: str) -> None:
        if problem != self.problem:
            _log.warning(problem)
        self.problem = problem


def _is_damage(error: Exception) -> bool:
    """Before Python 3.11, only its message says what an error of SQLite is."""
    passing = ("locked", "full", "readonly", "unable to open", "I/O")
    is_of_content = isinstance(error, sqlite3.Error | UnicodeError)
    return is_of_content and not any(word in str(error) for word in passing)


def _checksum(name: str, value: bytes) -> int:
    return crc32(value, crc32(name.encode()))


def _checked(name: object, checksum: object, value: object) -> bytes:
    if isinstance(name, str) and isinstance(value, bytes) and checksum == _checksum(name, value):
        return value
    raise sqlite3.DatabaseError("an entry is damaged")


def _described(paths: Iterable[Path]) -> Iterable[tuple[float, int, Path]]:
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            yield status.st_mtime, status.st_size, path

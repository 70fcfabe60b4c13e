"""The file of corrections. Each change adds a line of JSON, and no line is ever rewritten.

Entries are numbered, so a reader can tell three things apart. A gap in the numbers is damage. A
broken line without a gap is a write that was cut short, and so was never reported as saved. A
number that comes again is a write that lost a race, where the file system has no locks.
"""

import json
import os
import re
import zlib
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

from gputrack.errors import GputrackError
from gputrack.store.container.location import LocalFolder, Location

JOURNAL = "corrections/journal.jsonl"  # its key within a result
FORMAT_VERSION = 2

Entry = dict[str, Any]  # as docs/formats.md lists it

_LINE_START = re.compile(rb'\{"crc":"([0-9a-f]{8})",')  # the checksum covers the rest of the line
_TO_THE_END = 2**62  # bytes


class Journal:
    """Reads a result's journal bit by bit as it grows, and adds to it.

    Attributes
    ----------
    latest : int
        The number of the last entry that has been read, or 0.
    ends_unfinished : bool
        Whether the file ends in a part of an entry.
    """

    def __init__(self, location: Location) -> None:
        self.location = location
        self.latest = 0
        self.ends_unfinished = False
        self._bytes_read = 0
        self._ends_in_mid_line = False
        self._ends_in_broken_line = False
        self._missing: set[int] = set()

    @property
    def damaged(self) -> list[int]:
        """The numbers of the entries that cannot be read, unless a later entry gives them up."""
        last = {self.latest + 1} if self._ends_in_broken_line else set()
        return sorted(self._missing | last)

    @property
    def why_read_only(self) -> str | None:
        """None if it can be added to."""
        if not isinstance(self.location, LocalFolder):
            return f"{self.location} is in a bucket; copy it to a disk to correct it"
        path = self.location.path / JOURNAL
        nearest = next(place for place in (path, *path.parents) if place.exists())
        if not os.access(nearest, os.W_OK):
            return f"{self.location} is read-only; copy it to correct it"
        return None

    def read_on(self) -> list[Entry]:
        """The entries that have been added since the last call, by anyone."""
        unread = self._unread().replace(b"\r", b"\n")  # any line end, and the same length
        *lines, rest = unread.split(b"\n")
        self._bytes_read += sum(map(len, lines)) + len(lines)
        self._ends_in_mid_line = bool(rest)
        entries = []
        for line in lines:
            if entry := self._parsed(line):
                entries.append(entry)
                self._ends_in_broken_line = False
            elif line.strip():
                self._ends_in_broken_line = True
        if entry := self._parsed(rest):  # whole but for its line end; read again, it is a repeat
            entries.append(entry)
            self._ends_in_broken_line = False
        self.ends_unfinished = bool(rest.strip()) and not entry
        return [entry for entry in entries if self._counts(entry)]

    def _unread(self) -> bytes:
        if not self._bytes_read:
            return self.location.read(JOURNAL) or b""
        # The last line end is read again, to see that this is still the same file.
        span = range(self._bytes_read - 1, _TO_THE_END)
        with suppress(FileNotFoundError):
            [data] = self.location.read_spans(JOURNAL, [span])
            if data.startswith((b"\n", b"\r")):
                return data[1:]
        raise GputrackError(
            f"the corrections of {self.location} have been replaced or removed; open it again"
        )

    def _parsed(self, line: bytes) -> Entry | None:
        line = line.removeprefix(BOM_UTF8).strip()
        start = _LINE_START.match(line)
        if not start or zlib.crc32(line[start.end() :]) != int(start[1], 16):
            return None
        entry = json.loads(line)
        if entry["version"] > FORMAT_VERSION:
            raise GputrackError(
                f"the corrections of {self.location} have format version {entry['version']}, and "
                f"this gputrack reads up to {FORMAT_VERSION}; upgrade gputrack"
            )
        return entry

    def _counts(self, entry: Entry) -> bool:
        number = entry["entry"]
        if number <= self.latest:
            return False
        self._missing.update(range(self.latest + 1, number))
        self._missing.difference_update(entry.get("lost", ()))
        self.latest = number
        return True

    @contextmanager
    def locked(self) -> Iterator[None]:
        """A context that waits for other writers, and keeps them out where there are locks."""
        if reason := self.why_read_only:
            raise GputrackError(reason)
        assert isinstance(self.location, LocalFolder)
        path = self.location.path / JOURNAL
        path.parent.mkdir(exist_ok=True)
        with path.open("ab") as self._file:
            with suppress(ImportError, OSError):  # Windows and some Lustre mounts lack flock
                import fcntl

                fcntl.flock(self._file, fcntl.LOCK_EX)
            yield

    def append(self, content: Entry) -> str:
        """Durably add an entry. The caller must be `locked`, and have read on to the end.

        Returns the entry's `id`. It counts only if `read_on` then gives an entry with that id.
        """
        entry = {
            "version": FORMAT_VERSION,
            "entry": self.latest + 1 + self._ends_in_broken_line,
            "id": os.urandom(6).hex(),
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            **content,
        }
        rest = json.dumps(entry, separators=(",", ":"), allow_nan=False).encode().removeprefix(b"{")
        fresh_line = b"\n" if self._ends_in_mid_line else b""
        self._file.write(b'%b{"crc":"%08x",%b\n' % (fresh_line, zlib.crc32(rest), rest))
        self._file.flush()
        self.location.flush([JOURNAL])
        return str(entry["id"])


def journal_to_copy(source: Location | None, target: Location) -> bytes | None:
    """The journal that `target` needs to be a copy of `source`, or None if it needs no other.

    Raises GputrackError if each has corrections that the other lacks.
    """
    offered = (source.read(JOURNAL) if source else None) or b""
    present = target.read(JOURNAL) or b""
    if present.startswith(offered):
        return None
    if not offered.startswith(present):
        raise GputrackError(
            f"{target} has corrections of its own, which would be lost; choose another output"
        )
    return offered

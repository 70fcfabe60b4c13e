"""Which file a cell names. A table outlives moves and conversions of its audio, so this is lax."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gputrack.formats.tables.account import Account
from gputrack.formats.text import from_cell

_SUFFIX = re.compile(r"\.[a-z][a-z0-9]{1,3}$")
_AUDIO_NAME = re.compile(
    r".\.(wav|wave|flac|aiff?|aifc|mp3|ogg|opus|w64|rf64|caf|au|m4a|wac|w4v|sud|dtg)$",
    re.IGNORECASE,
)
_TABLE_SUFFIXES = (".txt", ".csv")
_WORD_START = re.compile(r"(?<![^\W_])")  # no letter or digit comes before
_WORD_END = re.compile(r"(?![^\W_])")  # no letter or digit follows
_SHORTEST_INNER_STEM = 6  # characters; a shorter one may be within a table's name by chance
_LONGEST_NAME = 255  # characters of a table's name that are searched for a stem


class _PlainPath(NamedTuple):
    """A path from any system, in lower case."""

    name: str
    folders: tuple[str, ...]  # from the file's own upwards

    @classmethod
    def parse(cls, path: str) -> "_PlainPath":
        plain = unicodedata.normalize("NFC", from_cell(path)).lower()
        *folders, name = re.split(r"[\\/]+", plain)
        upwards = tuple(folder for folder in reversed(folders) if folder not in ("", "."))
        return cls(name, upwards)

    @property
    def stem(self) -> str:
        return _SUFFIX.sub("", self.name)

    def shared_folders(self, other: "_PlainPath") -> int:
        """How many folders agree, from the file's own up to the first that differs."""
        count = 0
        for mine, theirs in zip(self.folders, other.folders, strict=False):
            if mine != theirs:
                break
            count += 1
        return count


def is_audio_name(cell: str) -> bool:
    """Whether it ends in the suffix of an audio file."""
    return _AUDIO_NAME.search(cell) is not None


def base_name(path: str) -> str:
    """The last part of a path from any system."""
    return re.split(r"[\\/]", path)[-1]


class FileNames:
    """Some files, to be found by their stems. Folders and suffixes only tell namesakes apart.

    A file's number is its position among the `paths`.
    """

    def __init__(self, paths: Sequence[str]) -> None:
        self._paths = [_PlainPath.parse(path) for path in paths]
        self._files_by_stem: dict[str, list[int]] = defaultdict(list)
        for file, path in enumerate(self._paths):
            self._files_by_stem[path.stem].append(file)

    def __len__(self) -> int:
        return len(self._paths)

    def find(self, cell: str) -> list[int]:
        """The files that fit the cell best. The name of a table stands for that table's audio."""
        wanted = _PlainPath.parse(cell)
        if not wanted.name:
            return []
        if wanted.name.endswith(_TABLE_SUFFIXES):
            return self._find_in_name_of(wanted)
        # The whole name is tried first, since what looks like a suffix may be part of a stem.
        namesakes = self._files_by_stem.get(wanted.name) or self._files_by_stem.get(wanted.stem, [])
        return self._closest(namesakes, wanted)

    def named_in(self, table: Path) -> list[int]:
        """The files that a table is named after, as rec.Table.1.selections.txt is after rec.wav."""
        return self._find_in_name_of(_PlainPath.parse(str(table.absolute())))

    def resolve(self, cells: Sequence[str], account: Account) -> list[int | None]:
        """The file that each of a table's distinct names means, or None if it is none of these.

        Raises ValueError if a name fits several files equally well.
        """
        cells_by_file: dict[int, list[str]] = defaultdict(list)
        for cell in cells:
            found = self.find(cell)
            if len(found) > 1:
                raise ValueError(
                    f"several files are called {cell}; put the folder before each name in the table"
                )
            if found:
                cells_by_file[found[0]].append(cell)
        file_by_cell = {
            cell: file
            for file, rivals in cells_by_file.items()
            for cell in _cells_that_mean(self._paths[file], rivals, account)
        }
        return [file_by_cell.get(cell) for cell in cells]

    def _find_in_name_of(self, table: _PlainPath) -> list[int]:
        """The files whose stem is in the name, as whole words: the first stem, at its longest."""
        name = table.name[:_LONGEST_NAME]
        starts = [match.start() for match in _WORD_START.finditer(name)]
        ends = [match.start() for match in _WORD_END.finditer(name)]
        for start in starts:
            shortest = 1 if start == 0 else _SHORTEST_INNER_STEM
            for end in reversed(ends):
                stem = name[start:end]
                if len(stem) >= shortest and stem in self._files_by_stem:
                    return self._closest(self._files_by_stem[stem], table)
        return []

    def _closest(self, namesakes: list[int], wanted: _PlainPath) -> list[int]:
        """Those that share the most folders with the wanted path, and then its suffix."""

        def closeness(file: int) -> tuple[int, bool]:
            path = self._paths[file]
            return path.shared_folders(wanted), path.name == wanted.name

        best = max(map(closeness, namesakes), default=None)
        return [file for file in namesakes if closeness(file) == best]


def _cells_that_mean(file: _PlainPath, rivals: list[str], account: Account) -> list[str]:
    """Of the cells that have a file's stem, those whose folders do not point elsewhere.

    A table of several sites may hold north/1.wav and south/1.wav, when only one of them is here.
    """
    paths = {cell: _PlainPath.parse(cell) for cell in rivals}
    most_shared = max(map(file.shared_folders, paths.values()))
    kept = []
    cell_by_folder = {}
    for cell, path in paths.items():
        shared = file.shared_folders(path)
        all_its_folders_agree = shared == len(path.folders)
        if shared == most_shared or all_its_folders_agree:
            kept.append(cell)
            if path.folders:
                cell_by_folder[path.folders[0]] = cell
    if len(cell_by_folder) > 1:
        one, another, *_ = cell_by_folder.values()
        account.remarks.append(
            f"{one} and {another} are taken for one file; if they are not, give the audio's "
            "folder the name that it has in the table"
        )
    return kept

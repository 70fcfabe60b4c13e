"""Which file a cell names. Tables outlive moves and conversions of their audio."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gputrack.formats.tables.account import Account
from gputrack.formats.text import from_cell

_SUFFIX = re.compile(r"\.[a-z][a-z0-9]{1,3}$")
_AUDIO = re.compile(
    r".\.(wav|wave|flac|aiff?|aifc|mp3|ogg|opus|w64|rf64|caf|au|m4a|wac|w4v|sud|dtg)$",
    re.IGNORECASE,
)
_TABLE_SUFFIXES = (".txt", ".csv")
_WORD_START = re.compile(r"(?<![^\W_])")
_WORD_END = re.compile(r"(?![^\W_])")
_TELLING_STEM = 6  # characters; a shorter one may be within a table's name by chance
_LONGEST_NAME = 255


class _Path(NamedTuple):
    name: str
    folders: tuple[str, ...]  # from the file's own upwards

    @property
    def stem(self) -> str:
        return _SUFFIX.sub("", self.name)

    def shared_folders(self, other: "_Path") -> int:
        pairs = list(zip(self.folders, other.folders, strict=False))
        return next((n for n, (mine, theirs) in enumerate(pairs) if mine != theirs), len(pairs))


def is_audio_name(cell: str) -> bool:
    return _AUDIO.search(cell) is not None


def base_name(path: str) -> str:
    return re.split(r"[\\/]", path)[-1]


def _parsed(path: str) -> _Path:
    plain = unicodedata.normalize("NFC", from_cell(path)).lower()
    *folders, name = re.split(r"[\\/]+", plain)
    return _Path(name, tuple(folder for folder in reversed(folders) if folder not in ("", ".")))


class FileNames:
    """Some files, which are found by stem. Folders and suffixes only tell namesakes apart."""

    def __init__(self, paths: Sequence[str]) -> None:
        self._paths = [_parsed(path) for path in paths]
        self._by_stem: dict[str, list[int]] = defaultdict(list)
        for number, path in enumerate(self._paths):
            self._by_stem[path.stem].append(number)

    def __len__(self) -> int:
        return len(self._paths)

    def find(self, cell: str) -> list[int]:
        """The files that fit it best. The name of a table stands for that table's audio."""
        wanted = _parsed(cell)
        if wanted.name.endswith(_TABLE_SUFFIXES):
            return self._within(wanted)
        namesakes = self._by_stem.get(wanted.name) or self._by_stem.get(wanted.stem, [])
        return self._closest(namesakes, wanted) if wanted.name else []

    def named_in(self, table: Path) -> list[int]:
        """The files that a table is named after, as rec.Table.1.selections.txt is after rec.wav."""
        return self._within(_parsed(str(table.absolute())))

    def _within(self, table: _Path) -> list[int]:
        """Those whose stem comes first in the name, as whole words; of these, the longest."""
        name = table.name[:_LONGEST_NAME]
        ends = [match.start() for match in _WORD_END.finditer(name)]
        for start in (match.start() for match in _WORD_START.finditer(name)):
            shortest = _TELLING_STEM if start else 1
            for stem in (name[start:end] for end in reversed(ends) if end - start >= shortest):
                if stem in self._by_stem:
                    return self._closest(self._by_stem[stem], table)
        return []

    def _closest(self, numbers: list[int], wanted: _Path) -> list[int]:
        def fit(number: int) -> tuple[int, bool]:
            path = self._paths[number]
            return path.shared_folders(wanted), path.name == wanted.name

        best = max(map(fit, numbers), default=None)
        return [number for number in numbers if fit(number) == best]

    def resolve(self, cells: Sequence[str], account: Account) -> list[int | None]:
        """The file of each of a table's distinct names, if it is one of these."""
        claims: dict[int, list[str]] = defaultdict(list)
        for cell in cells:
            found = self.find(cell)
            if len(found) > 1:
                raise ValueError(
                    f"several files are called {cell}; put the folder before each name in the table"
                )
            if found:
                claims[found[0]].append(cell)
        files = {
            cell: number
            for number, rivals in claims.items()
            for cell in _rightful(self._paths[number], rivals, account)
        }
        return [files.get(cell) for cell in cells]


def _rightful(file: _Path, rivals: list[str], account: Account) -> list[str]:
    """A table of several sites may hold north/1.wav and south/1.wav, when only one is here."""
    paths = {cell: _parsed(cell) for cell in rivals}
    shared = {cell: file.shared_folders(path) for cell, path in paths.items()}
    best = max(shared.values())
    kept = [cell for cell, path in paths.items() if shared[cell] in (best, len(path.folders))]
    by_folder = {paths[cell].folders[0]: cell for cell in kept if paths[cell].folders}
    if len(by_folder) > 1:
        one, another, *_ = by_folder.values()
        account.remarks.append(
            f"{one} and {another} are taken for one file; if they are not, give the audio's "
            "folder the name that it has in the table"
        )
    return kept

"""Whether a reference holds boxes or contours, which are read and scored in different ways."""

from pathlib import Path

from gputrack.formats.tables.columns.names import suits_role
from gputrack.formats.tables.options import TableOptions, role_in
from gputrack.formats.tables.references.frame_rows import find_sheet_of_frames
from gputrack.formats.tables.references.praat import is_pitchtier
from gputrack.formats.tables.references.silbido import is_silbido
from gputrack.formats.tables.rows.cells import is_word
from gputrack.formats.tables.rows.encodings import TableText
from gputrack.formats.tables.rows.layout import head_of
from gputrack.formats.tables.rows.sheets import Sheet, cells_of
from gputrack.formats.tables.selections.headed import find_sheet_of_selections
from gputrack.formats.tables.selections.lists.entries import BAND_SIGN
from gputrack.formats.text import decode

_HEAD_BYTES = 2**16  # of the file, by which it is judged
_VOICING_FLAGS = ("true", "false")  # some trackers write these beside each frame


def holds_boxes(path: Path, options: TableOptions | None = None) -> bool:
    """Whether a file is a table of selections, and not one for `read_reference`.

    If `options` choose a column that only one of the two has, that decides.
    """
    options = options or TableOptions()
    chosen_roles = {role_in(option) for option in options.columns}
    if chosen_roles & {"time", "f0"}:
        return False
    if chosen_roles & {"start", "end", "duration"}:
        return True

    with path.open("rb") as file:
        text = TableText(decode(file.read(_HEAD_BYTES)).text)
    is_binary = "\0" in text.content
    if is_silbido(path) or is_pitchtier(text.content) or is_binary:
        return False
    if find_sheet_of_selections(text, {}):
        return True
    sheet = find_sheet_of_frames(text, {})
    if not sheet or any(suits_role(name, "f0") for name in sheet.names):
        return False
    return _has_labels_or_bands(sheet)


def _has_labels_or_bands(sheet: Sheet) -> bool:
    """Rows that begin with two numbers may be frames, or Audacity's labels, or an audit's."""
    for line in head_of(sheet.text):
        if line.number < sheet.first_row_line:
            continue
        cells = cells_of(line.text.strip(), sheet.separator)
        if cells and cells[0] == BAND_SIGN:
            return True
        if _has_label(cells):
            return True
    return False


def _has_label(cells: list[str]) -> bool:
    if len(cells) <= 2:
        return False
    first, _, third, *_ = cells
    is_comment = first.startswith("#")
    return not is_comment and is_word(third) and third.lower() not in _VOICING_FLAGS

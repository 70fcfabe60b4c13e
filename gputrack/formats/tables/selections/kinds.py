"""The programs that write tables of selections: how each is known, and what it fixes."""

import re

from gputrack.formats.tables.columns.names import FROM_ZERO
from gputrack.formats.tables.columns.roles import Columns
from gputrack.formats.tables.selections.base import TableKind
from gputrack.formats.tables.times.table_times import TimeHabit

_JOINED = TimeHabit("joined")
_PER_FILE = TimeHabit("joined", is_per_file=True)
_OWN_JOINED = TimeHabit("joined", is_gputrack=True)
_OWN_TIMELINE = TimeHabit("timeline", is_gputrack=True)

RAVEN = TableKind("a Raven table", _JOINED)
CSV = TableKind("a CSV table", TimeHabit("timeline"))
AUDACITY = TableKind("Audacity labels", _JOINED)
AUDIT = TableKind("a DTAG audit", TimeHabit("cue"))
CHIRP_MASKS = TableKind("chirp's masks", _JOINED)
BIRDNET = TableKind("a BirdNET table", _PER_FILE)
KALEIDOSCOPE = TableKind("a Kaleidoscope table", _PER_FILE)
WARBLER = TableKind("a warbleR table", _PER_FILE)
OPENSOUNDSCAPE = TableKind("an opensoundscape table", _PER_FILE)
OWN_RAVEN = TableKind("gputrack's Raven table", _OWN_JOINED, ends_on_frames=True)
OWN_AUDACITY = TableKind("gputrack's Audacity labels", _OWN_JOINED, ends_on_frames=True)
OWN_CALLS = TableKind("gputrack's calls", _OWN_TIMELINE, ends_on_frames=True)
OWN_SELECTIONS = TableKind("gputrack's selections", _OWN_TIMELINE)

# A table is of the first kind here for which it has columns of all the plain names.
_SIGNATURES = [
    (OWN_RAVEN, ["begintime", "timelinetime"]),
    (OWN_RAVEN, ["begintime", "component", "contour", "call"]),
    (OWN_CALLS, ["call", "start", "end", "components", "contours"]),
    (OWN_SELECTIONS, ["selection", "found", "contours", "start", "end"]),
    (KALEIDOSCOPE, ["infile", "offset", "duration"]),
    (WARBLER, ["soundfiles", "selec"]),
    (OPENSOUNDSCAPE, ["audiofile", "annotationfile"]),
    (OPENSOUNDSCAPE, ["audiofile", "lowf", "highf"]),
    (BIRDNET, ["commonname", "speciescode", "confidence"]),
    (BIRDNET, ["commonname", "scientificname", "confidence"]),
    (AUDIT, ["cue"]),
    (RAVEN, ["begintime"]),
    (RAVEN, ["selection", "view"]),
]

SECOND_LABEL = "second label"  # the role of a column that labels the rows which have no other
AUDIT_BOUND = "the start or the end of auditing"  # as a reason for skipping a row


def is_audit_bound(label: str) -> bool:
    """Whether a row of a DTAG audit marks the start (soa) or the end (eoa) of auditing."""
    first_word, _, _ = label.lower().partition(" ")
    return first_word in ("soa", "eoa")


def is_birdnet_name(table_name: str) -> bool:
    """Whether it is like rec.BirdNET.results.csv. Tables of many files begin BirdNET_ instead."""
    return re.search(r".\.birdnet\.", table_name, re.IGNORECASE) is not None


def recognise(columns: Columns, table_name: str) -> TableKind:
    """The kind of a table with a header. One that is not known counts as CSV."""
    fitting = (kind for kind, names in _SIGNATURES if columns.has_names(*names))
    kind = next(fitting, CSV)
    if kind == AUDIT and not _starts_are_cues(columns):
        kind = CSV
    if kind in (RAVEN, CSV) and is_birdnet_name(table_name):
        return BIRDNET
    return kind


def _starts_are_cues(columns: Columns) -> bool:
    """Whether no free column is a better start than the one that is called "cue"."""
    return columns.suited_to("start")[:1] == columns.named("cue")[:1]


def take_fixed_columns(columns: Columns, kind: TableKind) -> None:
    """Give the roles that the program's format settles, before any are told by name or value."""
    if kind == KALEIDOSCOPE:
        _take_kaleidoscope_columns(columns)
    elif kind == OPENSOUNDSCAPE and not columns.only_filled(columns.suited_to("file")):
        # The annotations came from tables, whose names stand for their audio.
        columns.take("file", columns.only_filled(columns.named("annotationfile")))
    elif kind == OWN_CALLS:
        columns.take("selection", columns.named("call"))
    if kind.habit.is_gputrack:
        columns.take("label")  # even if it is empty, as no other column holds labels


def _take_kaleidoscope_columns(columns: Columns) -> None:
    columns.take("start", columns.named("offset"))
    columns.take("channel")
    columns.assume_unit("channel", FROM_ZERO)
    if "label" in columns.wished_roles:
        return
    # What a person has typed corrects what was found automatically, so it comes first.
    for role in ("label", SECOND_LABEL):
        identities = columns.named("manualid", "autoid", "top1match")
        columns.take(role, columns.only_filled(identities))


def has_bounds_in_khz(columns: Columns, kind: TableKind) -> bool:
    """Whether the format's rule is that frequency bounds with no unit are in kHz."""
    if kind == KALEIDOSCOPE:
        return columns.has_names("fc")  # its table for bats has this, and that of clusters not
    names = {columns[role].plain_name for role in ("low", "high") if role in columns}
    return bool(names & {"bottomfreq", "topfreq"})  # warbleR's names

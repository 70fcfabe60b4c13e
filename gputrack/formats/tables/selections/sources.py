"""Which program wrote a table with a header, and what that fixes about its columns."""

import re

from gputrack.formats.tables.columns.names import FROM_ZERO
from gputrack.formats.tables.columns.roles import Columns
from gputrack.formats.tables.selections.base import AUDIT, Source
from gputrack.formats.tables.times.table_times import Habit

_PER_FILE = Habit("joined", is_per_file=True)
RAVEN = Source("a Raven table", Habit("joined"))
CSV = Source("a CSV table", Habit("timeline"))
BIRDNET = Source("a BirdNET table", _PER_FILE)
KALEIDOSCOPE = Source("a Kaleidoscope table", _PER_FILE)
WARBLER = Source("a warbleR table", _PER_FILE)
OPENSOUNDSCAPE = Source("an opensoundscape table", _PER_FILE)
OWN_RAVEN = Source("gputrack's Raven table", Habit("joined", is_own=True), ends_on_frames=True)
OWN_CALLS = Source("gputrack's calls", Habit("timeline", is_own=True), ends_on_frames=True)
OWN_SELECTIONS = Source("gputrack's selections", Habit("timeline", is_own=True))

_SIGNATURES = [  # plain names that a table has all of; the first that fits counts
    (OWN_RAVEN, "begintime timelinetime"),
    (OWN_RAVEN, "begintime component contour call"),
    (OWN_CALLS, "call start end components contours"),
    (OWN_SELECTIONS, "selection found contours start end"),
    (KALEIDOSCOPE, "infile offset duration"),
    (WARBLER, "soundfiles selec"),
    (OPENSOUNDSCAPE, "audiofile annotationfile"),
    (OPENSOUNDSCAPE, "audiofile lowf highf"),
    (BIRDNET, "commonname speciescode confidence"),
    (BIRDNET, "commonname scientificname confidence"),
    (AUDIT, "cue"),
    (RAVEN, "begintime"),
    (RAVEN, "selection view"),
]


def is_birdnet_name(table_name: str) -> bool:
    """As in rec.BirdNET.results.csv. Its tables of many files are called BirdNET_… instead."""
    return re.search(r".\.birdnet\.", table_name, re.IGNORECASE) is not None


def recognise(columns: Columns, table_name: str) -> Source:
    fitting = (source for source, names in _SIGNATURES if columns.has(*names.split()))
    source = next(fitting, CSV)
    if source == AUDIT and columns.called("start")[:1] != columns.named("cue")[:1]:
        source = CSV
    return BIRDNET if source in (RAVEN, CSV) and is_birdnet_name(table_name) else source


def take_fixed_columns(columns: Columns, source: Source) -> None:
    """Those that the program's own format settles, before any are told by name or value."""
    if source == KALEIDOSCOPE:
        columns.take("start", columns.named("offset"))
        columns.take("channel")
        columns.assume_unit("channel", FROM_ZERO)
        # What a person has typed corrects what was found automatically.
        for role in ("label", "second label"):
            identities = columns.named("manualid", "autoid", "top1match")
            if "label" not in columns.wished:
                columns.take(role, list(filter(columns.is_filled, identities)))
    elif source == OPENSOUNDSCAPE and not any(map(columns.is_filled, columns.called("file"))):
        columns.take("file", list(filter(columns.is_filled, columns.named("annotationfile"))))
    elif source == OWN_CALLS:
        columns.take("selection", columns.named("call"))
    if source.habit.is_own:
        columns.take("label")  # even if it is empty, as no other column holds labels


def states_khz(columns: Columns, source: Source) -> bool:
    """Whether bounds that name no unit are in kHz by the format's rule."""
    if source == KALEIDOSCOPE:
        return columns.has("fc")  # its table for bats, unlike that of clusters
    bounds = {columns[role].plain for role in ("low", "high") if role in columns}
    return bool(bounds & {"bottomfreq", "topfreq"})

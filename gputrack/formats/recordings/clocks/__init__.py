"""When each file began, by its recorder's clock or by its name.

To add a recorder's clock
-------------------------
1. Write one file in `readers/`, such as `readers/mine.py`, with this function::

       def read_clock(header: AudioHeader, sidecars: SidecarFinder) -> Clock | None:
           log = sidecars.beside(header.path, ".mine.txt")
           if not log:
               return None  # the file is not from this recorder
           with reading_sidecar(log):  # turns a ValueError into a message that names the log
               start = datetime.fromisoformat(log.read_text().strip())
           return Clock(f"log {log.name}", start, precision=WHOLE_SECOND)

2. Add the line `"mine",` to `READERS` below.

Checking the time against the file's name, time zones and gaps all follow from the `Clock`. A time
within the audio file is in `header.comment` or `header.chunk(name)`; the chunks that are kept are
listed in `audio/riff.py`. Users get a note that a sidecar is not audio, unless its suffix is among
those of sidecars in `folders/listing.py`, as .xml is.

The other modules
-----------------
base        `Clock`, which is what a reader returns.
sidecars    Finding and reading the files that a recorder leaves beside its audio.
matlab      Reading a sidecar that is a MATLAB file.
names       Times in file names, with `name_zones` for their zones.
patterns    Times in file names, by the user's pattern.
agreement   Choosing between a name's time and a reader's.
zones       Giving all the clocks a time zone, and reading the user's.
recorders   Telling the files of several recorders apart.
audits      Where a file lies in the time that a DTAG audit counts.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from importlib import import_module

from gputrack.formats.recordings.audio.header import AudioHeader
from gputrack.formats.recordings.clocks.agreement import choose_clock
from gputrack.formats.recordings.clocks.base import Clock, NameStamp
from gputrack.formats.recordings.clocks.sidecars import SidecarFinder

# The modules of `readers/`, the most trusted first. A file gets the first clock that is found.
READERS = (
    "harp",
    "dtag",
    "dtag2",
    "soundtrap",
    "embedded",
)

ClockReader = Callable[[AudioHeader, SidecarFinder], Clock | None]


def find_clocks(
    headers: Sequence[AudioHeader],
    stamps: Sequence[NameStamp | None],
    sidecars: SidecarFinder,
    trust: str | None,
) -> list[Clock | None]:
    """Each file's clock: its recorder's, checked against the time in its name.

    Parameters
    ----------
    headers
        The files.
    stamps
        The time in each file's name, or None where it has none.
    sidecars
        Finds the recorders' logs.
    trust
        "name" or "recorder" to say which counts where a file has both, or None to judge each case.

    Returns
    -------
    list
        A clock for each file, or None for a file that gives no time.
    """
    readers = [import_module(f"{__name__}.readers.{name}").read_clock for name in READERS]
    files_named_for = Counter(stamp.clock.start for stamp in stamps if stamp)
    clocks: list[Clock | None] = []
    for header, stamp in zip(headers, stamps, strict=True):
        named = stamp.clock if stamp else None
        logged = _first_clock(readers, header, sidecars)
        if logged:
            name_is_shared = named is not None and files_named_for[named.start] > 1
            clocks.append(choose_clock(header.path, logged, named, trust, name_is_shared))
        else:
            clocks.append(named)
    return clocks


def _first_clock(
    readers: Sequence[ClockReader], header: AudioHeader, sidecars: SidecarFinder
) -> Clock | None:
    for read_clock in readers:
        if clock := read_clock(header, sidecars):
            return clock
    return None

"""Where a recording starts in the time that a DTAG audit counts.

An audit gives each event a *cue*: its seconds after tag-on, or after the tag's first file began.
"""

from pathlib import Path

from gputrack.formats.recordings.clocks.base import Clock
from gputrack.formats.recordings.clocks.readers import dtag, dtag2
from gputrack.formats.recordings.clocks.sidecars import SidecarFinder

_NUMBER_DIGITS = 3  # end the name of a DTAG-3 or DTAG-4 file, as in eg207a001
_FIRST_NUMBER = "001"


def first_cue(audio: Path, clock: Clock | None, sidecars: SidecarFinder) -> float | None:
    """The cue of a file's first sample, in seconds.

    It is 0 for a file that is not from a DTAG. It is None for one of a tag's later files, if the
    moment from which the audit counts cannot be found.
    """
    if not clock:
        return None if (dtag2.file_number(audio) or 0) > 1 else 0.0
    start = clock.start.replace(tzinfo=None)  # a tag's own times are naive
    if clock.origin.lower().endswith("cal.mat"):
        calibration = dtag2.find_calibration(audio, sidecars)
        if calibration:
            return (start - calibration.tag_on).total_seconds()

    digits = audio.stem[-_NUMBER_DIGITS:]
    is_numbered_by_tag = digits.isdigit() and clock.origin.startswith("DTAG")
    number = dtag2.file_number(audio)
    if number is None:
        number = int(digits) if is_numbered_by_tag else 0
    if number <= 1:
        return 0.0
    first_clock = _clock_of_first_file(audio, sidecars) if is_numbered_by_tag else None
    return (start - first_clock.start).total_seconds() if first_clock else None


def _clock_of_first_file(audio: Path, sidecars: SidecarFinder) -> Clock | None:
    """Its sidecars are enough: the first file itself need not be there."""
    first_file = audio.with_stem(audio.stem[:-_NUMBER_DIGITS] + _FIRST_NUMBER)
    return dtag.clock_of(first_file, sidecars) or dtag2.clock_of(first_file, sidecars)

"""What a recorder's clock says of one file, and care in reading its sidecars."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from gputrack.errors import GputrackError

MOST_SIDECAR_BYTES = 2**25
JITTER = 0.15  # seconds
SECOND = 0.999  # a stamp in whole seconds can be wrong by all but one
EPOCH = datetime(1970, 1, 1)
_FIRST_YEARS = (1970, 1980, 2000)


class Clock(NamedTuple):
    origin: str
    start: datetime  # of the first sample; naive if the zone is unknown
    precision: float  # a file that starts later than expected by more than this follows a gap
    marks: tuple[tuple[int, float], ...] = ()  # later samples, and their seconds after `start`
    mark_precision: float = JITTER
    assumed_utc: bool = False  # `start` is naive, but such clocks are mostly set to UTC
    sample_rate: int | None = None  # where the file's header cannot hold the true one
    day_first: datetime | None = None  # `start`, if its date may have day and month swapped
    remark: str | None = None  # what the user should know of how it was read


def from_unix(seconds: float, microseconds: float = 0) -> datetime:
    return EPOCH + timedelta(seconds=seconds, microseconds=microseconds)


def as_naive(time: datetime) -> datetime:
    """In UTC, if the zone is known."""
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


def is_unset(time: datetime) -> bool:
    """Whether it lies just after a date from which clocks count when they lose power."""
    return time.year in _FIRST_YEARS and time.month == 1


class Folders:
    """Finds sidecars whatever their letter case, listing each folder once."""

    def __init__(self) -> None:
        self._listed: dict[Path, dict[str, Path]] = {}

    def files(self, folder: Path) -> dict[str, Path]:
        if folder not in self._listed:
            try:
                self._listed[folder] = {path.name.lower(): path for path in folder.iterdir()}
            except OSError:
                self._listed[folder] = {}
        return self._listed[folder]

    def beside(self, audio: Path, ending: str) -> Path | None:
        return self.files(audio.parent).get(audio.stem.lower() + ending)


@contextmanager
def reading(sidecar: Path) -> Iterator[None]:
    """Bound a sidecar's size, and name it if its values make no sense."""
    remedy = "repair or remove it, or add --ignore-clocks"
    if sidecar.stat().st_size > MOST_SIDECAR_BYTES:
        raise GputrackError(f"{sidecar} is over {MOST_SIDECAR_BYTES >> 20} MB; {remedy}")
    try:
        yield
    except GputrackError:
        raise
    except (ValueError, LookupError, TypeError, ArithmeticError, ParseError) as error:
        raise GputrackError(f"{sidecar} cannot be read ({error}); {remedy}") from error


def read_xml(path: Path) -> list[Element]:
    """Every whole element. A tag whose battery dies leaves the file without its end."""
    import io

    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    from gputrack.formats.text import decode

    elements, text = [], decode(path.read_bytes())[0].strip("\0 \t\r\n")
    try:
        for _, element in iterparse(io.StringIO(text)):
            elements.append(element)
    except DefusedXmlException:
        raise ValueError("it defines XML entities, which are not expanded") from None
    except ParseError as error:
        if error.code not in (3, 5) or not elements:  # expat's codes for an early end
            raise
    return elements


def text_of(element: Element, child: str) -> str:
    return (element.findtext(child) or "").strip()


def wav_stream(elements: list[Element], suffix: str = "wav") -> Element | None:
    """Of the many CFG elements in a DTAG or SoundTrap log, the one that describes the audio."""
    streams = (e for e in elements if e.tag == "CFG" and e.get("FTYPE") == "wav")
    return next((e for e in streams if text_of(e, "SUFFIX").lower() == suffix), None)

"""Sidecars: the logs and tables that a recorder leaves beside its audio files."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from gputrack.errors import GputrackError
from gputrack.formats.text import decode

MOST_SIDECAR_BYTES = 2**25  # a sidecar is read whole, so a larger one is refused
_EARLY_END_CODES = (3, 5)  # expat's errors "no element found" and "unclosed token"


class SidecarFinder:
    """Finds files whatever their letter case, and lists each folder only once."""

    def __init__(self) -> None:
        self._listings: dict[Path, dict[str, Path]] = {}

    def files(self, folder: Path) -> dict[str, Path]:
        """A folder's entries by their names in lower case. It is empty if it cannot be listed."""
        if folder not in self._listings:
            try:
                self._listings[folder] = {path.name.lower(): path for path in folder.iterdir()}
            except OSError:
                self._listings[folder] = {}
        return self._listings[folder]

    def beside(self, audio: Path, ending: str) -> Path | None:
        """The file that is named as `audio` is, but with a lower-case `ending` such as ".xml"."""
        return self.files(audio.parent).get(audio.stem.lower() + ending)


@contextmanager
def reading_sidecar(sidecar: Path) -> Iterator[None]:
    """Guard a block that reads a sidecar, so that it need not check each value.

    Raises
    ------
    GputrackError
        If the sidecar is too large, or if the block fails on a missing or senseless value. The
        message names the sidecar and quotes the block's error.
    """
    remedy = "repair or remove it, or add --ignore-clocks"
    if sidecar.stat().st_size > MOST_SIDECAR_BYTES:
        raise GputrackError(f"{sidecar} is over {MOST_SIDECAR_BYTES // 2**20} MB; {remedy}")
    try:
        yield
    except GputrackError:
        raise
    except (ValueError, LookupError, TypeError, ArithmeticError, ParseError) as error:
        raise GputrackError(f"{sidecar} cannot be read ({error}); {remedy}") from error


def read_xml(path: Path) -> list[Element]:
    """Every whole element of an XML file, at any depth. Call it within `reading_sidecar`.

    The file may lack its end, as it does when a recorder's battery dies.
    """
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    text, _ = decode(path.read_bytes())
    elements = []
    try:
        for _, element in iterparse(io.StringIO(text.strip("\0 \t\r\n"))):
            elements.append(element)
    except DefusedXmlException:
        raise ValueError("it defines XML entities, which are not expanded") from None
    except ParseError as error:
        if error.code not in _EARLY_END_CODES or not elements:
            raise
    return elements


def with_tag(elements: list[Element], tag: str) -> list[Element]:
    """Those of the elements that have this tag, in their order."""
    return [element for element in elements if element.tag == tag]


def child_text(element: Element, tag: str) -> str:
    """The trimmed text of the element's child with this tag. It is empty if there is none."""
    return (element.findtext(tag) or "").strip()


def audio_stream(elements: list[Element], suffix: str = "wav") -> Element | None:
    """The CFG element of a DTAG or SoundTrap log that describes the files with this suffix."""
    for stream in with_tag(elements, "CFG"):
        if stream.get("FTYPE") == "wav" and child_text(stream, "SUFFIX").lower() == suffix:
            return stream
    return None

"""A result at a glance: in one line, and in a notebook."""

from gputrack.store.results import previews
from gputrack.store.results.calls import Call, pitches_in_words
from gputrack.store.results.result import Result, timeline_of
from gputrack.wording import count

_CALLS_SHOWN = 10
_HEADER = ("call", "start (s)", "duration (s)", "channel", "pitch", "confidence")
_HOUR = 3600  # seconds


def in_words(result: Result) -> str:
    """Such as "4 calls, 7 contours in 8.0 s of demo.wav; preset orca, method dlft"."""
    timeline = timeline_of(result)
    seconds = timeline.seconds
    length = f"{seconds:.1f} s" if seconds < _HOUR else f"{seconds / _HOUR:.1f} h"
    files = set(timeline.names)
    audio = (timeline.names[0] or "an array") if len(files) == 1 else count(len(files), "file")
    found = f"{count(len(result.calls), 'call')}, {count(len(result.contours), 'contour')}"
    return f"{found} in {length} of {audio}; preset {result.preset}, method {result.method}"


def in_html(result: Result) -> str:
    """That line, the first calls, and the notes."""
    rows = [_cells(call) for call in result.calls[:_CALLS_SHOWN]]
    remarks = [f"Note: {note}" for note in result.notes]
    if more := len(result.calls) - len(rows):
        remarks.insert(0, f'and {more:,} more: see .to_dataframe("calls")')
    return previews.table(in_words(result), _HEADER, rows, remarks)


def _cells(call: Call) -> list[str]:
    return [
        str(call.id),
        f"{call.start:.3f}",
        f"{call.end - call.start:.3f}",
        str(call.channel),
        pitches_in_words(call.contours),
        f"{call.confidence:.2f}",
    ]

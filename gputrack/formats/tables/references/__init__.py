"""Reading reference contours from a table of frames, a PitchTier or a silbido file."""

from pathlib import Path

import numpy as np

from gputrack.formats.tables.account import Account, open_account
from gputrack.formats.tables.options import TableOptions
from gputrack.formats.tables.references.boxes import holds_boxes
from gputrack.formats.tables.references.curves import Reference, contour_slices
from gputrack.formats.tables.references.frame_rows import ROLES, find_sheet_of_frames, read_frames
from gputrack.formats.tables.references.grouping import as_reference
from gputrack.formats.tables.references.placing import ReferencePlacer
from gputrack.formats.tables.references.praat import is_pitchtier, read_pitchtier
from gputrack.formats.tables.references.silbido import is_silbido, read_silbido
from gputrack.formats.tables.rows.encodings import TableText, text_of
from gputrack.formats.tables.times.axes import TimeAxes
from gputrack.formats.tables.times.table_times import TimeHabit
from gputrack.store.timeline import Timeline

__all__ = ["MOST_BYTES", "Reference", "holds_boxes", "read_reference"]

MOST_BYTES = 2**29  # 512 MB
_LOWEST_MEDIAN_HZ = 25  # a reference whose median f0 is lower is suspected of being in kHz
# Not so if it could be infrasound: it is this high, and its median contour lasts so many cycles.
_LOWEST_ANIMAL_HZ = 8
_FEWEST_CYCLES = 16


def read_reference(
    path: Path,
    timeline: Timeline,
    options: TableOptions | None = None,
    notes: list[str] | None = None,
) -> Reference:
    """Read a file of contours, and place them on a recording's timeline.

    Parameters
    ----------
    path
        A table with a row for each frame, a PitchTier, or a silbido file.
    timeline
        That of the recording which the file is about.
    options
        What the user has said of the file.
    notes
        Notes for the user are added to this. The first says how the file was read.

    Returns
    -------
    Reference
        With at least one contour.

    Raises
    ------
    GputrackError
        If the file cannot be read, holds no contour, or does not fit the recording.
    """
    options = options or TableOptions()
    axes = TimeAxes(timeline)
    with open_account(path, MOST_BYTES) as account:
        placer = ReferencePlacer(path, axes, options.times_from, account)
        if is_silbido(path):
            kind = "a silbido file"
            reference = _from_silbido(path, placer)
        else:
            text = text_of(path.read_bytes(), options.encoding)
            if is_pitchtier(text.content):
                kind = "a PitchTier"
                reference = _from_pitchtier(text, placer)
            else:
                kind = "a table of frames"
                reference = _from_table(text, options, placer, account)
        _refuse_implausible(reference, timeline)
    if notes is not None:
        notes += account.notes(path, f"{kind}, with {len(reference.curves):,} contour(s)")
    return reference


def _from_silbido(path: Path, placer: ReferencePlacer) -> Reference:
    whistles = placer.place_contours(read_silbido(path.read_bytes()))
    return Reference([whistle for whistle in whistles if len(whistle.time)])


def _from_pitchtier(text: TableText, placer: ReferencePlacer) -> Reference:
    [tier] = placer.place_contours([read_pitchtier(text.content)])
    return Reference([tier.only(points) for points in contour_slices(tier.time, tier.f0)])


def _from_table(
    text: TableText, options: TableOptions, placer: ReferencePlacer, account: Account
) -> Reference:
    wishes = options.wishes(ROLES)
    sheet = find_sheet_of_frames(text, wishes)
    if not sheet:
        raise ValueError(
            "it has neither columns of time and Hz, nor a header such as time_s,f0_hz; name its "
            "columns with --column time=NAME --column f0=NAME"
        )
    frames = read_frames(sheet, wishes, placer.axes.files, account)
    time = placer.place_frames(frames.times, TimeHabit("timeline"))
    return as_reference(frames, time)


def _refuse_implausible(reference: Reference, timeline: Timeline) -> None:
    if not reference.curves:
        raise ValueError("it holds no contour")
    median_f0 = np.median(np.concatenate([curve.f0 for curve in reference.curves]))
    median_cycles = np.median([curve.f0.mean() * np.ptp(curve.time) for curve in reference.curves])
    is_infrasound = median_f0 >= _LOWEST_ANIMAL_HZ and median_cycles >= _FEWEST_CYCLES
    if median_f0 < _LOWEST_MEDIAN_HZ and not is_infrasound:
        raise ValueError(f"its f0 is about {median_f0:g}; if that is kHz, head the column f0_khz")
    earliest = min(curve.time[0] for curve in reference.curves)
    if earliest > timeline.end:
        raise ValueError(f"its contours lie after the recording's {timeline.end:g} s")

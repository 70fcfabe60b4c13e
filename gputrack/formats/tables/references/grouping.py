"""From the rows of a table of frames to contours.

Rows are first grouped by their contour, call, component and channel. If the table numbers its
contours, each group is one contour. If not, a group is cut wherever it pauses or is unvoiced.
"""

import numpy as np

from gputrack.formats.tables.references.curves import Reference, ReferenceContour, contour_slices
from gputrack.formats.tables.references.frame_rows import FrameRows

# If more than this share of a group's rows repeat a time, it holds several contours at once.
_MOST_REPEATS = 0.2


def as_reference(frames: FrameRows, time: np.ndarray) -> Reference:
    """Group the rows. `time` is each row's on the timeline, or NaN if the row is left out.

    Raises ValueError if contours overlap, and no column tells them apart.
    """
    curves = []
    silences = []
    for rows in _groups_of_rows(frames, time):
        group = _points_of_group(frames, rows, time)
        is_voiced = group.f0 > 0
        snr = None if frames.snr is None else frames.snr[rows]
        if frames.contour is not None:
            if is_voiced.any():
                curves.append(_contour_of(group, is_voiced, snr))
            continue
        _refuse_repeated_times(group.time)
        for points in contour_slices(group.time, group.f0):
            curves.append(_contour_of(group, points, snr))
        if not is_voiced.all():
            silences.append(group.only(~is_voiced))
    return Reference(curves, tuple(silences))


def _numbers_restart_in_each_file(frames: FrameRows) -> bool:
    """Contours and calls may count from 1 in each file. gputrack's, which have offsets, do not."""
    has_numbers = frames.contour is not None or frames.call is not None
    has_several_files = len(frames.times.file_names) > 1
    return has_numbers and has_several_files and frames.times.offset is None


def _grouping_keys(frames: FrameRows) -> list[np.ndarray]:
    """The columns in which the rows of one group agree, in the order in which groups are sorted."""
    named_by = (frames.contour, frames.call, frames.component)
    keys = [column.codes for column in named_by if column is not None]
    if frames.channel is not None:
        keys.append(np.nan_to_num(frames.channel))
    if frames.file is not None and _numbers_restart_in_each_file(frames):
        keys.append(frames.file.codes)
    return keys


def _groups_of_rows(frames: FrameRows, time: np.ndarray) -> list[np.ndarray]:
    """The row numbers of each group, in order of time."""
    keys = _grouping_keys(frames)
    order = np.lexsort([time, *reversed(keys)])  # lexsort goes by its last key first
    order = order[~np.isnan(time[order])]
    if not len(order):
        return []
    ends_group = np.zeros(len(order) - 1, bool)
    for key in keys:
        ends_group |= np.diff(key[order]) != 0
    return np.split(order, np.flatnonzero(ends_group) + 1)


def _points_of_group(frames: FrameRows, rows: np.ndarray, time: np.ndarray) -> ReferenceContour:
    """All of a group's points, voiced or not, with the names that they share."""
    first = int(rows[0])
    component = frames.component.text_of(first) if frames.component else ""
    channel = 0 if frames.channel is None else int(np.nan_to_num(frames.channel[first]))
    call = frames.call.text_of(first) if frames.call else ""
    if call and frames.file is not None and _numbers_restart_in_each_file(frames):
        call = f"{frames.file.text_of(first)}: {call}"
    return ReferenceContour(time[rows], frames.f0[rows], component, channel, call=call)


def _refuse_repeated_times(time: np.ndarray) -> None:
    repeats_previous = np.diff(time, prepend=-1) == 0
    if np.mean(repeats_previous) > _MOST_REPEATS:
        raise ValueError("its times repeat; give it a header such as contour,time_s,f0_hz")


def _contour_of(
    group: ReferenceContour, points: slice | np.ndarray, snr: np.ndarray | None
) -> ReferenceContour:
    """Some of a group's points, with their mean SNR. `snr` has a value for all its points."""
    contour = group.only(points)
    if snr is None or np.isnan(snr[points]).all():
        return contour
    return contour._replace(snr=float(np.nanmean(snr[points])))

"""Spectrograms of any span of a recording, at the size of a picture."""

import numpy as np

from gputrack.store.timeline import Recording

_WINDOW = 0.016  # seconds
_AT_ONCE = 2**23  # samples; of a longer span, only the windows that are shown are read


def spectrogram(
    recording: Recording, channel: int, start: float, end: float, top_hz: float, columns: int
) -> tuple[np.ndarray, float]:
    """Decibels as (frequency, time), NaN where there is no audio, and the top row's frequency."""
    timeline = recording.timeline
    rate, length = timeline.sample_rate, max(16, round(_WINDOW * timeline.sample_rate))
    centres = np.rint((start + (np.arange(columns) + 0.5) * (end - start) / columns) * rate)
    size = 2 << (length - 1).bit_length()
    rows, taper = min(int(top_hz * size / rate), size // 2) + 1, np.hanning(length)
    picture = np.full((rows, columns), np.nan, np.float32)

    def read(first: int, stop: int) -> np.ndarray:
        out = np.zeros((1, stop - first), timeline.dtype)
        begin, until = max(first, stretch.start), min(stop, stretch.stop)
        stored = stretch.stored + begin - stretch.start
        recording.read(stored, [channel - 1], out[:, begin - first : until - first])
        return np.nan_to_num(out[0], posinf=0, neginf=0)

    for stretch in timeline.stretches:
        shown = np.arange(*np.searchsorted(centres, [stretch.start, stretch.stop]))
        firsts = centres[shown].astype(int) - length // 2
        if not len(shown):
            continue
        if firsts[-1] - firsts[0] < _AT_ONCE:
            samples = read(firsts[0], firsts[-1] + length)
            frames = (samples[first - firsts[0] :][:length] for first in firsts)
        else:
            frames = (read(first, first + length) for first in firsts)
        for column, frame in zip(shown, frames, strict=True):
            spectrum = np.fft.rfft((frame - frame.mean()) * taper, size)[:rows]
            picture[:, column] = 20 * np.log10(np.abs(spectrum) + 1e-12)
    return picture, (rows - 1) * rate / size

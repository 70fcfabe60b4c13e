"""A call's picture and sound."""

from pathlib import Path

import numpy as np

from gputrack.display.spectrograms.greys import Look
from gputrack.display.spectrograms.renderer import Area, Renderer, Size
from gputrack.display.spectrograms.sound import PLAYED_RATE, read_sound
from gputrack.kernels.resampling import PASSBAND

WIDTH = 360  # pixels
HEIGHT = 200
_JPEG_QUALITY = 75
_WORKING_BYTES = 2**24  # more than the arrays of one call take


def keep_working_memory() -> None:
    """Spare each call the cost of fresh pages, which is a quarter of a report's time.

    glibc hands freed memory back to the system, but keeps twice the largest block it has freed.
    """
    np.empty(_WORKING_BYTES, np.uint8)


def write_media(stem: Path, renderer: Renderer, area: Area, look: Look, moment: float) -> None:
    """Write the JPEG and the WAV file of one call, at `stem` with their endings.

    Only the stretch that holds `moment` is shown and played, as beyond it lies another clip.
    """
    timeline = renderer.recording.timeline
    stretch = timeline.stretches[int(timeline.stretch_at(moment))]
    recorded = read_sound(renderer.recording, area.channel, [stretch], area.start, area.end)
    played = recorded.down_to(PLAYED_RATE)
    stem.with_suffix(".wav").write_bytes(played.as_wav())

    shown = played if PASSBAND * played.rate >= area.top_hz else recorded
    picture = renderer.picture(area, look, Size(WIDTH, HEIGHT), only=(stretch, shown))
    picture.save(stem.with_suffix(".jpg"), "JPEG", quality=_JPEG_QUALITY)

"""Speech and singing beside Praat: clip by clip, and joined so that the sound hardly pauses."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import parselmouth
import soundfile
from common import parser, print_table

import gputrack
from gputrack.analysis.scoring.frames import frame_scores
from gputrack.analysis.scoring.lookup import ContourLookup
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.trackers.framing.voicing import runs

HOP = 0.005
APART = 1000  # seconds between clips, on the one axis on which they are scored
KEPT_MARGIN = 0.02  # seconds beyond a clip's first and last voiced frames, when it is joined
TUNED_ON = 2  # every so many clips served to choose the settings

Tracker = Callable[[np.ndarray, int], list[ReferenceContour]]


class Clip(NamedTuple):
    samples: np.ndarray
    rate: int
    time: np.ndarray  # of the reference
    f0: np.ndarray  # 0 where it is unvoiced

    @classmethod
    def read(cls, path: Path) -> "Clip":
        reference = np.loadtxt(path.with_suffix(".f0.csv"), delimiter=",", skiprows=1)
        return cls(*soundfile.read(path), *reference.T)

    def scored_while_heard(self) -> "Clip":
        """Without the reference before its first voiced frame and after its last."""
        first, last = np.flatnonzero(self.f0)[[0, -1]]
        return self._replace(time=self.time[first : last + 1], f0=self.f0[first : last + 1])


def joined(clips: Sequence[Clip]) -> Clip:
    """End to end, without the silence before and after each."""
    rate = clips[0].rate
    clips = [clip.scored_while_heard() for clip in clips]
    pieces = []
    times = []
    for clip in clips:
        first = max(0, round((clip.time[0] - KEPT_MARGIN) * rate))
        times.append(clip.time + (sum(map(len, pieces)) - first) / rate)
        pieces.append(clip.samples[first : round((clip.time[-1] + KEPT_MARGIN) * rate)])
    return Clip(np.hstack(pieces), rate, np.hstack(times), np.hstack([clip.f0 for clip in clips]))


def praat(samples: np.ndarray, rate: int, ceiling: float) -> list[ReferenceContour]:
    pitch = parselmouth.Sound(samples, rate).to_pitch_ac(HOP, 60, pitch_ceiling=ceiling)
    hz = pitch.selected_array["frequency"]
    return [ReferenceContour(pitch.xs()[a:b], hz[a:b]) for a, b in runs(hz > 0)]


def ours(samples: np.ndarray, rate: int, **settings: Any) -> list[ReferenceContour]:
    result = gputrack.track(samples, rate, "voice", workers=1, **settings)
    return [ReferenceContour(contour.time, contour.f0) for contour in result.contours]


def frame_error(clips: Sequence[Clip], tracker: Tracker) -> dict[str, Any]:
    truth = []
    unvoiced = []
    found = []
    for number, (samples, rate, time, f0) in enumerate(clips):
        shift = APART * number
        truth += [ReferenceContour(shift + time[a:b], f0[a:b]) for a, b in runs(f0 > 0)]
        unvoiced.append(shift + time[f0 == 0])
        found += [one._replace(time=shift + one.time) for one in tracker(samples, rate)]
    return frame_scores(truth, np.concatenate(unvoiced), ContourLookup(found, HOP), rate)


def sets_of(shared: Path, is_wanted: Callable[[int], bool]) -> dict[str, list[Clip]]:
    def read(pattern: str) -> list[Clip]:
        paths = sorted(shared.glob(f"corpus/{pattern}.flac"))
        return [Clip.read(path) for number, path in enumerate(paths) if is_wanted(number)]

    sentences = read("voice/fda*")
    songs = read("singing/*")
    return {
        "sentences": sentences,
        "sentences, without their silent ends": [one.scored_while_heard() for one in sentences],
        "the same frames, joined": [joined(sentences)],
        "singing": songs,
        "singing, joined": [joined(songs)],
    }


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--kept-aside", action="store_true", help="only the clips not tuned on")
    arguments = options.parse_args()
    warnings.simplefilter("ignore")
    sets = sets_of(arguments.shared, lambda number: number % TUNED_ON or not arguments.kept_aside)
    trackers: dict[str, Tracker] = {
        "dlft": ours,
        "Praat to 600 Hz": partial(praat, ceiling=600),
        "Praat to 1,100 Hz": partial(praat, ceiling=1100),
        "yin": partial(ours, method="yin"),
        "wavelet": partial(ours, method="wavelet"),
    }
    print_table(
        ["frame error, %", *trackers],
        (
            [name, *(frame_error(clips, one)["frame_error"] for one in trackers.values())]
            for name, clips in sets.items()
        ),
    )


if __name__ == "__main__":
    main()

"""The score of a tuned preset on the calls that it was not fitted to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gputrack.analysis.scoring.frames import frame_scores
from gputrack.analysis.scoring.lookup import ContourLookup
from gputrack.analysis.tuning.examples import Role, with_role
from gputrack.analysis.tuning.merit import share_traced
from gputrack.analysis.tuning.scenes import Scene
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.wording import count

_FOUND_SHARE = 0.5  # of a call's frames, that must be right for it to count as found
_MARGIN = 0.25  # of a call's duration: on either side of it, nothing should be traced
_MARGIN_POINTS = 8


class Score(NamedTuple):
    """The errors are percentages, as `gputrack evaluate` defines them."""

    calls: int
    found: int
    gross_error: float
    fine_error: float | None
    false_alarm: float | None  # just before and after the calls

    def __str__(self) -> str:
        parts = [f"{self.found:,} found", f"gross error {self.gross_error:.1f}%"]
        if self.fine_error is not None:
            parts.append(f"fine error {self.fine_error:.2f}%")
        if self.false_alarm is not None:
            parts.append(f"false alarms beside them {self.false_alarm:.1f}%")
        return f"On {count(self.calls, 'call')} kept aside: {', '.join(parts)}."


def score_aside(
    scenes: Sequence[Scene], found: Sequence[Sequence[ReferenceContour]], hop: float
) -> Score | None:
    """None if no call was kept aside. `found` has the contours of each scene."""
    shares = []
    truth = []
    traced = []
    unvoiced = []
    shift = 0.0  # scenes are laid end to end, as two channels may share their times
    for scene, contours in zip(scenes, found, strict=True):
        shift -= scene.audio.start
        aside = with_role(scene.examples, Role.KEPT_ASIDE)
        shares += [share_traced(example, contours, scene.spectrogram.window) for example in aside]
        truth += [one._replace(time=one.time + shift) for call in aside for one in call.contours]
        traced += [one._replace(time=one.time + shift) for one in contours]
        unvoiced.append(_quiet_times(scene, hop) + shift)
        shift += scene.audio.end + hop
    if not truth:
        return None
    lookup = ContourLookup(traced, hop)
    scores = frame_scores(truth, np.hstack(unvoiced), lookup, scenes[0].audio.rate)
    return Score(
        calls=len(shares),
        found=sum(share >= _FOUND_SHARE for share in shares),
        gross_error=scores["gross_error"],
        fine_error=scores["fine_error"],
        false_alarm=scores["voicing_false_alarm"],
    )


def _quiet_times(scene: Scene, hop: float) -> np.ndarray:
    """Rising, and beside the calls that are kept aside, where no other example sounds."""
    times = np.empty(0)
    for example in with_role(scene.examples, Role.KEPT_ASIDE):
        start, end, _ = example.place
        away = np.linspace(hop, hop + _MARGIN * example.place.duration, _MARGIN_POINTS)
        times = np.r_[times, start - away, end + away]
    for example in with_role(scene.examples, Role.FITTED, Role.KEPT_ASIDE, Role.SPARE):
        times = times[~example.place.holds(times)]
    return np.sort(times[(times >= scene.audio.start) & (times <= scene.audio.end)])

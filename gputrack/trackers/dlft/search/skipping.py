"""What `dlft` may skip."""

import numpy as np

from gputrack.kernels.specs import GROUP, LEVELS_ONLY
from gputrack.trackers.dlft.search import voices
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.skipping import Alarm, Skipper, efforts_for, widened

# What may be a call with the usual thresholds, in each view. These were chosen on calls that are
# barely found without skipping, so that few of those are lost and most ship noise is skipped.
_MAIN_ALARM = Alarm(salience=0.8)
_LONG_ALARM = Alarm(salience=1.5)  # noise reaches more in this view, whose probes overlap
# The other views smear a chirp, however loud. It moves far between probes, and within so wide a
# reach noise has higher peaks.
_SHORT_ALARM = Alarm(salience=0.4, drift_lobes=8, threshold=4.0)

_JUDGE_SEES_STEPS = 192  # as far as the cues' last era, from a point in the margin of a path


def skipper_for(settings: DlftSettings) -> Skipper | None:
    """None if nothing is to be skipped. Lower thresholds ask for fainter calls, and skip less."""
    if not settings.skip_empty:
        return None
    usual = DlftSettings()
    strictness = min(
        1,
        settings.lfc_threshold / usual.lfc_threshold,
        settings.hfc_threshold / usual.hfc_threshold,
        settings.clearness / usual.clearness,
    )
    _, hfc_top = settings.hfc_range
    top_hz = max(voices.low_weighting(settings).top_hz, hfc_top)
    steady = [_MAIN_ALARM, _LONG_ALARM]
    usual_alarms = [_SHORT_ALARM, *steady] if settings.judge else steady
    alarms = [alarm.scaled(strictness) for alarm in usual_alarms]
    return Skipper(settings.hop, settings.window, top_hz, alarms)


def steady_efforts(busy: np.ndarray, views: int, settings: DlftSettings) -> np.ndarray:
    """For the main and the long view. The judge needs the main one's levels around each point."""
    efforts = efforts_for(busy, views)
    if settings.judge:
        is_seen = widened(busy, settings.frames_in(_JUDGE_SEES_STEPS) // GROUP)
        efforts[0, is_seen & ~busy] = LEVELS_ONLY
    return efforts

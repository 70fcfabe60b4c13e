"""Which strands are an animal's at all: the network's odds, weighed against the circumstances."""

from enum import IntEnum
from math import log

import numpy as np

from gputrack.trackers.dlft.calls.links import StrandPoints, Strands
from gputrack.trackers.dlft.calls.outlines import Surroundings, surroundings
from gputrack.trackers.dlft.judging.judge import Judged, Verdict
from gputrack.trackers.dlft.judging.pieces import Pieces
from gputrack.trackers.dlft.search.voices import RESOLVED_PERIODS
from gputrack.trackers.dlft.settings import DlftSettings

_CLEARNESS_POWER = 4.0  # the odds that a strand needs grow as this power of `clearness`

# Log odds beyond those that `clearness` asks for.
_DENSE_SURPLUS = 1.0  # needed by a comb so dense that noise fits it by chance
_SURE_SURPLUS = 2.0  # makes a strand a sure call, which vouches for its company

# The benefit of the doubt, in log odds. Chosen on real calls and real noise. Raising any of them
# keeps more strands.
_CUT_OUT_BENEFIT = 1.5
_COMPANY_BENEFIT = 2.5
_LENGTH_BENEFIT = 1.4
_BRIEF_TO_LONG_STEPS = (40, 100)  # the benefit for length grows from nothing to all between these

# A benefit fades to nothing as the mean log odds of the verdict ECHO rise between these.
_ECHO_FADE = (-2.0, -1.0)
_ECHO_FADE_IN_COMPANY = (-3.0, -2.0)  # sooner, since echoes are found beside sure calls


class Quality(IntEnum):
    """What the network says of a strand, each as log odds."""

    REAL = 0  # it is a voice of a call, or a good part of one
    WHOLE = 1  # it needs no correction


def real_strands(
    judged: Judged,
    pieces: Pieces,
    strands: Strands,
    odds: np.ndarray,
    settings: DlftSettings,
    is_cut_out: bool,
) -> np.ndarray:
    """Whether to keep each strand.

    More is asked of one whose harmonics are too dense to be resolved. Any other may get the benefit
    of the doubt.

    Parameters
    ----------
    odds
        The network's log odds that each strand is real.
    is_cut_out
        Whether someone has selected this sound, or cut it out of a longer recording.
    """
    points = strands.points(pieces)
    surplus = odds - _needed_odds(settings.clearness)
    around = surroundings(judged, pieces, strands, settings)
    has_sure_company = _has_company(around, among=surplus > _SURE_SURPLUS)
    benefit = _benefit_of_the_doubt(judged, points, has_sure_company, is_cut_out, settings.pace)

    periods_in_window = points.mean(judged.points.f0[points.members]) * settings.window
    is_resolved = periods_in_window > RESOLVED_PERIODS
    return np.where(is_resolved, surplus + benefit > 0, surplus > _DENSE_SURPLUS)


def _needed_odds(clearness: float) -> float:
    """The log odds that a strand needs. They are 0 at the default `clearness`."""
    strictness = clearness / DlftSettings().clearness
    return _CLEARNESS_POWER * log(strictness) if strictness else -np.inf


def _has_company(around: Surroundings, among: np.ndarray) -> np.ndarray:
    """Whether each strand has in its company one of those that `among` marks, itself included."""
    begun = np.searchsorted(np.sort(around.first[among]), around.company_stop)
    already_over = np.searchsorted(np.sort(around.stop[among]), around.company_first, side="right")
    return np.asarray(begun > already_over)


def _benefit_of_the_doubt(
    judged: Judged,
    points: StrandPoints,
    has_sure_company: np.ndarray,
    is_cut_out: bool,
    pace: float,
) -> np.ndarray:
    """Log odds in favour of each strand that is no echo. There are three grounds for them.

    - Someone has selected or cut out the sound.
    - It is a sweep or a high voice beside a sure call, and so is less likely to be a ping.
    - It is long, so more would be lost with it.
    """
    echo_odds = points.mean(judged.verdicts[points.members, Verdict.ECHO])
    is_sweep_or_high = judged.points.path[points.members] >= judged.described.low_paths
    is_ping_like = points.mean(is_sweep_or_high) > 0.5

    for_cutting_out = _CUT_OUT_BENEFIT * is_cut_out
    for_company = _COMPANY_BENEFIT * (has_sure_company & is_ping_like)
    for_company *= np.interp(echo_odds, _ECHO_FADE_IN_COMPANY, (1, 0))
    for_length = np.interp(points.counts / pace, _BRIEF_TO_LONG_STEPS, (0, _LENGTH_BENEFIT))
    benefit = np.maximum(for_cutting_out, for_company) + for_length
    return benefit * np.interp(echo_odds, _ECHO_FADE, (1, 0))

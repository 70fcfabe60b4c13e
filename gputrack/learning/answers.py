"""Which true voice each point of a path belongs to, and so what the judge should say of it."""

import numpy as np

from gputrack.kernels import cues
from gputrack.kernels.specs import Points
from gputrack.learning.truth import TrueVoice
from gputrack.trackers.dlft.judging.judge import Described, Verdict

NO_VOICE = -1  # in place of a point's owner
UNKNOWN = -1  # in place of an answer; nothing is learnt from it

_A_WHILE_STEPS = 8  # that a voice has sounded for the verdict BEGAN, or will sound for GOES_ON
_SWITCH_STEPS = 2  # on either side of a change of animals, in which the verdict SWITCH is right
_LONGEST_ECHO_STEPS = 100
_ECHO_DELAYS = np.arange(2, _LONGEST_ECHO_STEPS, 3)  # steps; those at which an echo is looked for


def find_owners(described: Described, truth: list[TrueVoice]) -> np.ndarray:
    """For each point, the number in `truth` of the voice that it follows, or NO_VOICE."""
    owner = _longest_followed(described, truth)
    owner[_repeats(described, owner)] = NO_VOICE
    return owner


def right_verdicts(points: Points, truth: list[TrueVoice], owner: np.ndarray) -> np.ndarray:
    """(point, Verdict) int8: 1 where a verdict holds, 0 where it does not, or UNKNOWN."""
    answers = np.zeros((len(owner), len(Verdict)), np.int8)
    # These mean nothing for a point that follows no voice.
    answers[:, [Verdict.SWITCH, Verdict.BEGAN, Verdict.GOES_ON, Verdict.CROWDED]] = UNKNOWN
    for number, true_voice in enumerate(truth):
        owned = np.flatnonzero(owner == number)
        rows = points.row[owned]
        others_sound = [other.sounds(rows) for other in truth if other.call != true_voice.call]
        answers[owned, true_voice.voice] = 1  # the verdict LOW or HIGH
        answers[owned, Verdict.SWITCH] = 0
        answers[owned, Verdict.BEGAN] = rows >= true_voice.first + _A_WHILE_STEPS
        answers[owned, Verdict.GOES_ON] = rows < true_voice.stop - _A_WHILE_STEPS
        answers[owned, Verdict.CROWDED] = np.any(others_sound, axis=0)
        answers[_echoes(points, true_voice, owner), Verdict.ECHO] = 1
    answers[_near_switches(points, owner), Verdict.SWITCH] = 1
    return answers


def _longest_followed(described: Described, truth: list[TrueVoice]) -> np.ndarray:
    """The voice that fits each point. Of several, the one that its path stays with longest."""
    points = described.points
    voice_of_path = described.voice_of()
    room_before, _ = points.room.T
    owner = np.full(len(points.row), NO_VOICE, np.int16)
    longest_stay = np.zeros(len(points.row))
    for number, true_voice in enumerate(truth):
        fits = true_voice.fits(points.row, points.f0) & (voice_of_path == true_voice.voice)
        # Consecutive points of a path that all fit get the same run number.
        run = np.cumsum(~fits | (room_before == 0))
        stay = np.bincount(run, weights=fits)[run] * fits
        owner[stay > longest_stay] = number
        longest_stay = np.maximum(longest_stay, stay)
    return owner


def _repeats(described: Described, owner: np.ndarray) -> np.ndarray:
    """The points of steady paths that follow a voice which another follows better in that row.

    A later search also finds the skirts and echoes of a voice that an earlier one follows. A point
    that its search found beats one of a margin, and after that an earlier path beats a later one.
    """
    points = described.points
    owned = np.flatnonzero((owner != NO_VOICE) & ~described.is_sweep())
    is_in_margin = described.cues[owned, cues.SEARCHED] == 0
    # The last key of `lexsort` counts first.
    ranked = owned[np.lexsort([points.path[owned], is_in_margin, points.row[owned], owner[owned]])]
    repeats_the_one_before = (np.diff(points.row[ranked]) == 0) & (np.diff(owner[ranked]) == 0)
    return ranked[1:][repeats_the_one_before]


def _echoes(points: Points, true_voice: TrueVoice, owner: np.ndarray) -> np.ndarray:
    """The points that follow no voice, and have a pitch that this voice had shortly before."""
    rows = points.row
    is_in_reach = (rows > true_voice.first) & (rows < true_voice.stop + _LONGEST_ECHO_STEPS)
    suspects = np.flatnonzero(is_in_reach & (owner == NO_VOICE))
    fits_at_delay = true_voice.fits(rows[suspects] - _ECHO_DELAYS[:, None], points.f0[suspects])
    return suspects[fits_at_delay.any(axis=0)]


def _near_switches(points: Points, owner: np.ndarray) -> np.ndarray:
    """The points near those at which a path passes straight from one voice to another."""
    is_owned = owner != NO_VOICE
    changes_owner = is_owned[1:] & is_owned[:-1] & (np.diff(owner) != 0)
    is_next_row = np.diff(points.row) == 1
    switches = np.flatnonzero(changes_owner & is_next_row) + 1
    nearby = switches[:, None] + np.arange(-_SWITCH_STEPS, _SWITCH_STEPS + 1)
    return np.clip(nearby, 0, len(owner) - 1)

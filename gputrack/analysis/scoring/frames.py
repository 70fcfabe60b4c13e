"""How well f0 and voicing match a reference, frame by frame."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gputrack.analysis.scoring.lookup import ContourLookup
from gputrack.analysis.scoring.shares import mean_percent
from gputrack.formats.tables.references.curves import ReferenceContour

_GROSS_ERROR = 0.2  # a relative error in f0 above this is gross, and any other is fine
_CENTS_PER_OCTAVE = 1200
_RIGHT_CENTS = 50  # the tolerance of mir_eval's raw pitch accuracy
_SNR_BANDS_DB = {
    "below 10 dB": (-np.inf, 10),
    "10 to 20 dB": (10, 20),
    "20 dB and above": (20, np.inf),
}


def frame_scores(
    truth: Sequence[ReferenceContour], unvoiced: np.ndarray, found: ContourLookup, sample_rate: int
) -> dict[str, Any]:
    """The measures of pitch and voicing. A true frame that was left unvoiced is a gross error.

    Parameters
    ----------
    truth
        At least one contour. Each of its points is a true frame.
    unvoiced
        The times at which nothing should be found, in seconds and rising.
    found
        The contours to score.
    sample_rate
        In Hz. The `lag_` measures compare periods in whole samples at this rate.

    Returns
    -------
    dict
        `frames` is a count and the other measures are percentages. `by_snr` repeats the errors
        for each band of SNR that has a true frame.
    """
    true_f0 = np.concatenate([contour.f0 for contour in truth])
    found_f0 = np.concatenate([found.at(contour.time, contour.f0) for contour in truth])
    snr = np.concatenate([np.full(len(contour.f0), _snr(contour, found)) for contour in truth])
    relative_error = np.abs(found_f0 / true_f0 - 1)
    is_gross = relative_error > _GROSS_ERROR
    is_false_alarm = found.at(unvoiced) > 0
    with np.errstate(divide="ignore"):  # a missed frame has an f0 of 0, and so is infinitely off
        cents_off = _CENTS_PER_OCTAVE * np.abs(np.log2(found_f0 / true_f0))
        samples_off = np.abs(np.rint(sample_rate / found_f0) - np.rint(sample_rate / true_f0))
    return {
        **_pitch_errors(relative_error[true_f0 > 0]),
        "by_snr": _pitch_errors_by_snr(relative_error, snr),
        "within_50_cents": mean_percent(cents_off < _RIGHT_CENTS),
        "voicing_recall": mean_percent(found_f0 > 0),
        "voicing_false_alarm": mean_percent(is_false_alarm),
        "frame_error": mean_percent(np.concatenate([is_gross, is_false_alarm])),
        "lag_strict": mean_percent(samples_off == 0),
        "lag_within_1": mean_percent(samples_off <= 1),
        "lag_within_2": mean_percent(samples_off <= 2),
    }


def _pitch_errors(relative_error: np.ndarray) -> dict[str, Any]:
    return {
        "frames": len(relative_error),
        "gross_error": mean_percent(relative_error > _GROSS_ERROR),
        "fine_error": mean_percent(relative_error[relative_error <= _GROSS_ERROR]),
    }


def _pitch_errors_by_snr(relative_error: np.ndarray, snr: np.ndarray) -> dict[str, Any]:
    bands = {name: (snr >= low) & (snr < high) for name, (low, high) in _SNR_BANDS_DB.items()}
    bands["unknown"] = np.isnan(snr)
    return {
        name: _pitch_errors(relative_error[in_band])
        for name, in_band in bands.items()
        if in_band.any()
    }


def _snr(true: ReferenceContour, found: ContourLookup) -> float:
    """In dB: the reference's own, or else that of the longest contour found meanwhile, or NaN."""
    if not np.isnan(true.snr):
        return true.snr
    meanwhile = [found.contours[number] for number in found.during(true.time)]
    return max(meanwhile, key=lambda contour: len(contour.time), default=true).snr

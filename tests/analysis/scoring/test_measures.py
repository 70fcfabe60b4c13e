"""The measures themselves, on level contours whose scores can be worked out on paper."""

import numpy as np

from gputrack.analysis.scoring.calls import contour_scores
from gputrack.analysis.scoring.frames import frame_scores
from gputrack.analysis.scoring.lookup import ContourLookup
from gputrack.analysis.scoring.whistles import whistle_scores
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.store.results.calls import Call, Contour

HOP = 0.01
RATE = 48_000


def flat(start, end, hz, snr=np.nan):
    """A level contour between two times in seconds, with a point every HOP."""
    time = np.arange(start * 100, end * 100) / 100
    return ReferenceContour(time, np.full(len(time), float(hz)), snr=snr)


def call_of(number, curves):
    contours = tuple(
        Contour(
            id=number,
            call=number,
            channel=1,
            component="lfc",
            time=curve.time,
            f0=curve.f0,
            confidence=np.zeros_like(curve.f0),
            snr=np.zeros_like(curve.f0),
            file="",
            file_offset=0,
            selection=0,
            label="",
        )
        for curve in curves
    )
    return Call(number, channel=1, start=contours[0].start, end=contours[-1].end, contours=contours)


def test_errors_by_snr_and_lag_rates():
    true_hz = RATE / 100  # a period of 100 samples
    truth = [
        flat(0, 1, true_hz, snr=5),
        flat(2, 3, true_hz, snr=5),
        flat(4, 5, true_hz, snr=25),
        flat(6, 7, true_hz, snr=25),
    ]
    found = [
        flat(0, 1, 2 * true_hz),
        flat(2, 3, true_hz),
        flat(4, 5, RATE / 101),
        flat(6, 7, RATE / 98),
    ]
    unvoiced = np.array([1.5])

    measured = frame_scores(truth, unvoiced, ContourLookup(found, HOP), RATE)

    assert measured["by_snr"] == {
        "below 10 dB": {"frames": 200, "gross_error": 50, "fine_error": 0},
        "20 dB and above": {"frames": 200, "gross_error": 0, "fine_error": 1.52},
    }
    assert measured["lag_strict"] == 25
    assert measured["lag_within_1"] == 50
    assert measured["lag_within_2"] == 75


def test_whistle_measures():
    truth = [flat(0, 4, 9000, snr=12), flat(1, 3, 12_000, snr=18)]
    found = [
        flat(0, 1, 9100),  # a fragment of the first whistle
        flat(2, 4, 9000),  # another fragment of it
        flat(1, 3, 12_400),  # too far above the second
        flat(5, 6, 9000),  # after both
    ]

    assert whistle_scores(truth, ContourLookup(found, HOP)) == {
        "precision": 50,
        "recall": 50,
        "recall_by_snr": {"12 dB": 100, "18 dB": 0},
        "coverage": 75,
        "fragmentation": 2,
        "deviation_hz": 50,
    }


def test_call_measures():
    truth = [
        flat(0, 1, 500),
        flat(2, 3, 500),
        flat(4, 5, 500),
        flat(6, 7, 500),
        flat(7, 8, 800),
        flat(10, 11, 500),
        flat(10, 11, 800),
    ]
    found = [
        [flat(0, 1.05, 510)],  # whole
        [flat(2, 3.3, 500)],  # with a tail
        [flat(4, 4.6, 500)],  # the first part of a split call
        [flat(4.6, 5, 500)],  # its second part, which counts as false
        [flat(6, 7, 500), flat(7, 8, 800)],  # two calls merged
        [flat(10, 11, 800)],  # whole, and hides the other animal
        [flat(20, 21, 500)],  # false
    ]
    calls = [call_of(number, curves) for number, curves in enumerate(found)]

    measured = contour_scores(truth, calls, "lfc", HOP)

    assert measured["missed_calls"] == 2
    assert measured["false_calls"] == 2
    assert measured["split_calls"] == 1
    assert measured["merged_calls"] == 1
    assert measured["recall"] == 71.43
    assert measured["whole"] == 28.57
    assert measured["own_frames"] == 65.71
    assert measured["end_error_ms"] == 360

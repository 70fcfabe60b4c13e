"""The method wavelet, and its stream."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gputrack

from .vowels import RATE, vowel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PAPER_RATE = 44_100
HOP = 0.005
WINDOW = 0.0233


def sine(hz, samples):
    return np.sin(2 * np.pi * hz * np.arange(samples) / PAPER_RATE)


def test_sines_are_traced_within_2_cents():
    cents = []
    for hz in range(90, 1441, 15):
        f0 = gputrack.stream(PAPER_RATE).push(sine(hz, 2500)).f0
        with_full_windows = f0[3:]
        cents.extend(1200 * np.log2(with_full_windows / hz))
    assert np.mean(np.isfinite(cents)) > 0.98
    assert np.sqrt(np.nanmean(np.square(cents))) < 2


def test_a_transient_is_left_out():
    def f0_when_fading_to(amplitude):
        window = sine(440, 1024) * np.geomspace(1, amplitude, 1024)
        # With a hop of half a window, the second frame has exactly these samples.
        return gputrack.stream(PAPER_RATE, hop=512 / PAPER_RATE).push(window).f0[1]

    assert f0_when_fading_to(0.5) == pytest.approx(440, rel=0.01)
    assert np.isnan(f0_when_fading_to(0.1))


@given(st.lists(st.integers(0, 19_200), max_size=9))
def test_the_stream_equals_the_batch_with_one_window_of_latency(cuts):
    samples = vowel(1.2)
    stream = gputrack.stream(RATE)
    answers = []
    seconds_pushed = 0
    for block in np.split(samples, sorted(cuts)):
        answers.append(stream.push(block))
        seconds_pushed += len(block) / RATE
        seconds_answered = HOP * sum(len(answer.time) for answer in answers)
        assert seconds_answered >= seconds_pushed - WINDOW / 2
    answers.append(stream.flush())

    time, f0, confidence = map(np.concatenate, zip(*answers, strict=True))
    batch = gputrack.track(samples, RATE, "voice", method="wavelet")
    np.testing.assert_allclose(time, batch.time)
    np.testing.assert_array_equal(f0, batch.f0[0, 0])
    np.testing.assert_array_equal(confidence, batch.confidence[0, 0])


def test_ultrasound_does_not_hide_a_pitch():
    rate = 8 * PAPER_RATE
    time = np.arange(rate // 10) / rate
    samples = np.sin(2 * np.pi * 440 * time) + 2 * np.sin(2 * np.pi * 2 * PAPER_RATE * time)
    f0 = gputrack.stream(rate).push(samples).f0
    np.testing.assert_allclose(f0[3:], 440, rtol=0.01)

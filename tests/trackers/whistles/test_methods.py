"""What holds for all the whistle methods."""

import numpy as np
import pytest
import soundfile
from helpers import assert_same
from scipy.signal import lfilter

import gputrack

from .sweeps import Sweep, followed, in_noise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
METHODS = ["ridge", "notch", "datta-sturtivant", "mallawaarachchi"]


@pytest.mark.parametrize("rate", [22_050, 96_000, 500_000])
@pytest.mark.parametrize("method", METHODS)
def test_a_whistle_at_any_rate(method, rate):
    # At a higher rate the same noise is spread more thinly, so a fainter sweep is as clear.
    sweep = Sweep(0.5, 1.2, 5000, 9000, amplitude=2 * (44_100 / rate) ** 0.5)
    result = gputrack.track(in_noise(2, rate, [sweep]), rate, "whistle", method=method)
    assert followed(result, sweep) > 0.93
    assert {contour.component for contour in result.contours} == {"whistle"}


@pytest.mark.parametrize("method", METHODS)
def test_silence_one_sample_and_a_constant_have_no_whistle(method):
    for samples in (np.zeros(48_000), np.ones(1), np.ones(9000)):
        result = gputrack.track(samples, 48_000, method=method)
        assert not result.contours
        assert np.all(result.confidence == 0)


@pytest.mark.parametrize(
    ("method", "border"), [("ridge", 12.288), ("notch", 8.192), ("datta-sturtivant", 11.878)]
)
def test_whistles_across_a_border_stay_whole(tmp_path, method, border):
    sweeps = [
        Sweep(border - 0.6, border + 0.3, 12_000, 15_000, amplitude=2),
        Sweep(border - 0.2, border + 0.5, 7000, 5000, amplitude=2),
    ]
    wav = tmp_path / "a.wav"
    soundfile.write(wav, in_noise(14, 44_100, sweeps) / 20, 44_100)
    cut = gputrack.track_files(wav, tmp_path / "cut.zarr", method=method, chunk=1, workers=2)
    whole = gputrack.track_files(wav, tmp_path / "whole.zarr", method=method, chunk=99, workers=1)
    second_chunk = tmp_path / "cut.zarr/time/c/1"
    assert second_chunk.exists()
    assert_same(cut, whole)
    across = [call for call in cut.calls if call.start < border - 0.1 and call.end > border + 0.1]
    assert [len(call.contours) for call in across] == [1, 1]
    assert all(followed(cut, sweep) > 0.93 for sweep in sweeps)


@pytest.mark.parametrize("method", ["notch", "datta-sturtivant", "mallawaarachchi"])
def test_a_level_whistle_that_fills_its_clip(method):
    level = Sweep(0, 0.5, 8000, 8010, amplitude=3)
    result = gputrack.track(in_noise(0.5, 44_100, [level]), 44_100, method=method)
    assert followed(result, level) > 0.9


def test_coloured_noise_misleads_mallawaarachchi_only_as_published():
    hum = lfilter([1], [1, -1.7, 0.9], in_noise(3, 44_100, []))  # loudest near 3 kHz
    assert not gputrack.track(hum, 44_100, method="mallawaarachchi").contours
    published = {"whiten": False, "threshold": 1.75}
    assert gputrack.track(hum, 44_100, method="mallawaarachchi", **published).contours


@pytest.mark.parametrize("method", ["notch", "datta-sturtivant", "mallawaarachchi"])
def test_a_machines_tone_is_no_whistle_in_a_short_last_cell(method):
    tone = Sweep(0, 4.4, 9000, 9000, amplitude=3)  # the cells meet at 4.096 s
    result = gputrack.track(in_noise(4.4, 24_000, [tone]), 24_000, method=method, hop=0.001)
    assert followed(result, tone) == 0

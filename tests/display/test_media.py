"""A call's picture and sound, at rates that are thinned by different factors."""

import numpy as np
import pytest
import soundfile
from PIL import Image

from gputrack.display.report import media
from gputrack.display.spectrograms.greys import Look
from gputrack.display.spectrograms.renderer import Area, Renderer
from gputrack.display.spectrograms.thinning import thinned
from gputrack.formats.recordings.inputs import open_recording


def write_media(stem, samples, rate, window, top_hz):
    audio = stem.with_suffix(".audio.wav")
    soundfile.write(audio, samples, rate, "FLOAT")
    area = Area(1, 0, len(samples) / rate, 0, top_hz)
    media.write_media(stem, Renderer(open_recording([audio])), area, Look(window), moment=0)


def tone(hz, rate, length):
    return np.sin(2 * np.pi * hz / rate * np.arange(length)).astype(np.float32)


@pytest.mark.parametrize("length", [1, 63, 64, 65, 9001])
@pytest.mark.parametrize("factor", [1, 2, 3, 13])
def test_thinning_keeps_a_low_tone_in_its_place(factor, length):
    samples = tone(0.3, factor, length)
    kept = thinned(samples, factor)
    assert kept.shape == samples[::factor].shape
    np.testing.assert_allclose(kept[12:-12], samples[::factor][12:-12], atol=2e-3)


@pytest.mark.parametrize(
    ("rate", "top_hz", "played_rate"),
    [
        (8000, 4000, 8000),
        (44_100, 1500, 44_100),
        (96_000, 8000, 48_000),
        (96_000, 30_000, 48_000),  # more is shown than is played
        (250_000, 20_000, 50_000),
    ],
)
def test_a_tone_is_drawn_at_its_height_and_played_at_its_pitch(tmp_path, rate, top_hz, played_rate):
    hz = 0.75 * min(top_hz, 20_000)
    write_media(tmp_path / "call", 3 + 0.01 * tone(hz, rate, rate), rate, 0.04, top_hz)

    picture = np.asarray(Image.open(tmp_path / "call.jpg"))
    assert picture.shape == (media.HEIGHT, media.WIDTH)
    darkness = 255 - picture.mean(axis=1)
    middle = np.average(np.arange(media.HEIGHT) + 0.5, weights=darkness**3)
    assert middle == pytest.approx((1 - hz / top_hz) * media.HEIGHT, abs=0.7)

    played, found_rate = soundfile.read(tmp_path / "call.wav")
    assert len(played) == found_rate == played_rate
    assert np.abs(played).max() == pytest.approx(0.9, abs=1e-3)
    assert np.abs(np.fft.rfft(played)).argmax() == hz


def test_a_loud_tone_above_the_picture_leaves_no_trace_in_it(tmp_path):
    noise = np.random.default_rng(0).standard_normal(96_000, np.float32)
    write_media(tmp_path / "a", noise, 96_000, 0.016, 8000)
    write_media(tmp_path / "b", noise + 20 * tone(18_000, 96_000, 96_000), 96_000, 0.016, 8000)
    alone, with_tone = (np.asarray(Image.open(tmp_path / f"{name}.jpg"), float) for name in "ab")
    assert np.abs(with_tone - alone).mean(axis=1).max() < 10


def test_silence_is_white_and_silent(tmp_path):
    write_media(tmp_path / "call", np.zeros(1, np.float32), 96_000, 0.016, 8000)
    assert np.asarray(Image.open(tmp_path / "call.jpg")).min() > 250
    assert not soundfile.read(tmp_path / "call.wav")[0].any()

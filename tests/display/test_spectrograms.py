"""The one renderer: what shows, and where."""

import numpy as np
import pytest
import soundfile
from PIL import Image
from scipy.signal import lfilter

import gputrack
from gputrack.display.spectrograms.greys import Look
from gputrack.display.spectrograms.renderer import Area, Renderer, Size
from gputrack.formats.recordings.inputs import open_recording

RATE = 48_000
SIZE = Size(400, 200)


def darkness(path, area, look=None):
    picture = Renderer(open_recording([path])).picture(area, look or Look(0.01), SIZE)
    return 255 - np.asarray(picture, float)


@pytest.fixture(scope="module")
def ship(tmp_path_factory):
    """Rumble, an engine's tone at 5 kHz, and from 5 to 6 s a faint whistle at 15 kHz."""
    time = np.arange(12 * RATE) / RATE
    noise = np.random.default_rng(0).standard_normal(len(time))
    samples = lfilter([1], [1, -0.99], noise) + 3 * np.sin(2 * np.pi * 5000 * time)
    samples += 0.3 * np.sin(2 * np.pi * 15_000 * time) * (np.abs(time - 5.5) < 0.5)
    path = tmp_path_factory.mktemp("ship") / "ship.wav"
    soundfile.write(path, samples / 50, RATE)
    return path


def test_a_faint_whistle_is_darker_than_loud_noise(ship):
    picture = darkness(ship, Area(1, 4, 8, 0, 20_000))
    whistle = picture[49:51, 105:195].mean()
    assert whistle > 100
    assert max(picture[49:51, 210:].mean(), picture[149:151].mean(), picture[190:].mean()) < 30


def test_each_control_does_its_part(ship):
    area = Area(1, 4, 8, 0, 20_000)
    usual = darkness(ship, area)
    assert darkness(ship, area, Look(0.01, is_flattened=False))[149:151].mean() > 120
    assert darkness(ship, area, Look(0.01, contrast=8))[100:140].mean() < usual[100:140].mean() / 5
    assert darkness(ship, area, Look(0.01, range=60)).mean() < usual.mean() / 2
    zoomed = Area(1, 5.2, 5.8, 14_000, 16_000)
    widths = [
        (darkness(ship, zoomed, Look(window)).mean(axis=1) > 90).sum() for window in (0.01, 0.04)
    ]
    assert widths[0] > 2 * widths[1] > 0
    assert darkness(ship, zoomed).mean(axis=1).argmax() == pytest.approx(99.5, abs=2)


@pytest.mark.parametrize("gap", [12, 3600])
def test_a_gap_is_hatched_in_a_near_view_and_a_far_one(ship, tmp_path, gap):
    for name in ("000000", f"{(12 + gap) // 3600:02}00{(12 + gap) % 3600:02}"):
        (tmp_path / f"20240101_{name}.wav").write_bytes(ship.read_bytes())
    picture = darkness(tmp_path, Area(1, 0, 24 + gap, 0, 20_000))
    assert set(np.unique(picture[:, 140:260])) == {0, 65}
    assert len(np.unique(picture[:, 0])) > 5 < len(np.unique(picture[:, -1]))


def test_a_steady_call_that_fills_its_clip_is_not_taken_for_noise(tmp_path):
    time = np.arange(RATE) / RATE
    noise = 0.01 * np.random.default_rng(0).standard_normal(RATE)
    soundfile.write(tmp_path / "a.wav", noise + 0.1 * np.sin(2 * np.pi * 4000 * time), RATE)
    assert darkness(tmp_path / "a.wav", Area(1, 0, 1, 0, 8000))[99:101].mean() > 200


def test_audio_is_plotted_without_tracking(cli, ship, stored, tmp_path):
    assert "0.0 to 12.0 s" in cli("plot", ship, "-o", tmp_path / "a.png", "--preset", "whistle")
    cli("plot", ship, "-o", tmp_path / "b.png", "--preset", "whistle", "--contrast", 10)
    usual, cleared = (np.asarray(Image.open(tmp_path / f"{name}.png")).mean() for name in "ab")
    assert usual < cleared - 2
    picture = ["-o", tmp_path / "c.png"]
    assert "has no calls" in cli.error("plot", ship, *picture, "--call", 1)
    assert "no channel 2" in cli.error("plot", ship, *picture, "--channel", 2)
    assert "window must be from" in cli.error("plot", ship, *picture, "--window", 16)
    assert "not both" in cli.error("plot", stored, *picture, "--call", 1, "--start", 2)
    assert "Drew 2.0 to 4.2 s" in cli("plot", stored, *picture, "--call", 2)


def test_the_report_takes_the_same_controls(stored, tmp_path):
    result = gputrack.open(stored)
    result.report(tmp_path / "usual")
    result.report(tmp_path / "pale", range=120)
    usual, pale = (
        np.asarray(Image.open(tmp_path / f"{name}/calls/000001.jpg")) for name in ("usual", "pale")
    )
    assert usual.min() < 30 < 100 < pale.min()

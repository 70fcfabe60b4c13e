"""How work is cut up must not show in a result."""

import numpy as np
import pytest
import soundfile
from helpers import assert_same, glide, scene

import gputrack
from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.trackers.base import Excerpt
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.dlft.tracker import Dlft

RATE = 44_100
BORDERS = [20.48, 40.96, 61.44]  # seconds at which cells meet


@pytest.fixture(scope="module")
def long_wav(tmp_path_factory):
    """A biphonic call across each border."""
    curves = [glide(border - 1.5, border + 1.2, 600, 900) for border in BORDERS]
    curves += [glide(border - 0.02, border + 0.5, 6100, 6800, "hfc") for border in BORDERS]
    path = tmp_path_factory.mktemp("long") / "long.wav"
    soundfile.write(path, scene(66, RATE, curves), RATE)
    return path


@pytest.mark.parametrize(
    "options",
    [[], ["--hop", 0.0031], pytest.param(["--method", "dlft-paper"], marks=pytest.mark.slow)],
    ids=str,
)
def test_chunk_and_workers_change_nothing(cli, long_wav, tmp_path, options):
    results = []
    for chunk, workers in [(1e6, 1), (1, 2), (45, 3)]:
        path = tmp_path / f"{workers}.zarr"
        cli("track", long_wav, "-o", path, "--chunk", chunk, "--workers", workers, *options)
        results.append(gputrack.open(path))
    assert len(list((tmp_path / "2.zarr/time/c").iterdir())) >= 4
    assert_same(results[0], results[1])
    assert_same(results[0], results[2])


def test_a_call_across_a_border_equals_the_one_from_a_single_pass(cli, long_wav, tmp_path):
    cli("track", long_wav, "-o", tmp_path / "r.zarr", "--chunk", 1)
    result = gputrack.open(tmp_path / "r.zarr")
    assert [len(call.contours) for call in result.calls] == [2, 2, 2]
    for contour in result.contours:
        assert contour.start < BORDERS[contour.call - 1] < contour.end

    samples, _ = soundfile.read(long_wav, dtype="int16")
    everything = range(len(result.time))
    tracker = Dlft(DlftSettings(), RATE)
    single = tracker.track(CpuKernels(), Excerpt(samples, 0, everything), [everything]).frames
    np.testing.assert_array_equal(result.f0[0], single.f0[:2])
    np.testing.assert_allclose(result.confidence[0], single.confidence[:2], atol=0.01)


@pytest.fixture(scope="module")
def chorus_wav(tmp_path_factory):
    """At each border two animals sound. They cross there, start there, or pause there."""
    first, second, third = BORDERS
    curves = [
        glide(first - 0.6, first + 0.5, 700, 1300),
        glide(first - 0.4, first + 0.8, 1250, 800),
    ]
    curves += [glide(second - 1, second + 0.3, 640, 720), glide(second, second + 0.9, 1850, 1550)]
    curves += [glide(second - 0.15, second + 0.8, 7000, 7900, "hfc")]
    curves += [
        glide(third - 0.7, third - 0.02, 900, 980),
        glide(third + 0.02, third + 0.6, 980, 900),
    ]
    curves += [glide(third - 0.3, third + 1, 1650, 1400)]
    path = tmp_path_factory.mktemp("chorus") / "chorus.wav"
    soundfile.write(path, scene(66, RATE, curves), RATE)
    return path


def first_and_last_pitch(call):
    """Of its low voice, two frames in from each end."""
    low = [contour.f0 for contour in call.contours if contour.component == "lfc"]
    return low[0][2], low[-1][-3]


def test_overlapping_calls_across_borders_are_whole_for_any_chunk_and_resume(
    cli, chorus_wav, tmp_path
):
    samples, _ = soundfile.read(chorus_wav, dtype="int16")
    whole = gputrack.track(samples, RATE)
    pitches = [first_and_last_pitch(call) for call in whole.calls]
    expected = [(700, 1300), (1250, 800), (640, 720), (1850, 1550), (900, 900), (1650, 1400)]
    np.testing.assert_allclose(pitches, expected, rtol=0.03)
    assert [contour.call for contour in whole.contours if contour.component == "hfc"] == [4]

    path = tmp_path / "r.zarr"
    command = ["track", chorus_wav, "-o", path, "--chunk", 1]
    cli(*command, "--workers", 2)
    assert_same(gputrack.open(path), whole)
    (path / "overlaps/f0/c/0/0/1").unlink()
    assert "overlaps/f0" in cli.fails("verify", path)
    cli(*command)
    assert_same(gputrack.open(path), whole)


def test_files_archive_and_array_agree(cli, long_wav, tmp_path):
    samples, _ = soundfile.read(long_wav, dtype="int16")
    folder = tmp_path / "parts"
    folder.mkdir()
    before, one_sample, after = np.split(samples, [903_001, 903_002])
    soundfile.write(folder / "9.wav", before, RATE, "PCM_24")
    soundfile.write(folder / "10.flac", one_sample, RATE, "PCM_16")
    soundfile.write(folder / "11.WAV", after, RATE, "PCM_16")
    cli("ingest", folder, "-o", tmp_path / "archive.zarr")
    expected = gputrack.track(samples, RATE)
    for inputs in ([folder], sorted(folder.iterdir()), [tmp_path / "archive.zarr"]):
        cli("track", *inputs, "-o", tmp_path / "r.zarr", "--chunk", 20, "--overwrite")
        assert_same(gputrack.open(tmp_path / "r.zarr"), expected)

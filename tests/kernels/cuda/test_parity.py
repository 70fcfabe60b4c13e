"""The CUDA kernels, through the real launch code, against the CPU's."""

import numpy as np
import pytest
import soundfile

import gputrack

from .stages import check_dense, check_resampling, check_sparse


@pytest.mark.parametrize(
    ("rate", "dtype", "count"),
    [
        (96_000, "int16", 1001),
        (44_100, "int32", 129),
        (25_057, "float32", 700),
        (48_000, "int16", 1),
    ],
)
def test_resampling(gpu, rate, dtype, count):
    check_resampling(gpu, rate, dtype, count)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"brief": False},
        {"allowed": [(700, 2500), (1, 0), (5000, 6800)]},
        {"window": 0.013, "lfc_range": (300, 1000)},
        {"window": 0.04, "hop": 0.0033},
    ],
    ids=str,
)
def test_every_sparse_stage(gpu, options):
    assert check_sparse(gpu, [0, 1, 38, 144], **options) > 30


@pytest.mark.parametrize("options", [{"gain": 0}, {"seconds": 0}], ids=str)
def test_silence_and_a_single_sample(gpu, options):
    assert check_sparse(gpu, [0, 16], **options) == 0


@pytest.mark.parametrize(("name", "rate"), [("I", 6000), ("II", 24_000), ("III", 48_000)])
@pytest.mark.parametrize("gain", [0, 1])
def test_the_published_tracker(gpu, name, rate, gain):
    check_dense(gpu, name, rate, [0, 16, 96], gain)


def test_frames_that_fill_several_tiles(gpu, monkeypatch):
    monkeypatch.setitem(gpu._tiles.__globals__, "TILE_FLOATS", 2**15)
    assert check_sparse(gpu, [0, 144]) > 30
    check_dense(gpu, "III", 48_000, [0, 112, 144])


@pytest.mark.parametrize("size", [1, 241, 9000])
@pytest.mark.parametrize("method", ["dlft", "dlft-paper"])
def test_very_short_recordings(gpu, demo, size, method):
    samples = demo[30_000:][:size]
    found, expected = (
        gputrack.track(samples, 48_000, method=method, device=device) for device in ("cuda", "cpu")
    )
    np.testing.assert_allclose(found.confidence, expected.confidence, atol=1e-3)


@pytest.mark.slow
def test_real_calls(gpu, shared):
    clips = [
        soundfile.read(path, dtype="int16") for path in sorted(shared.glob("corpus/orca-c*/*.flac"))
    ]
    samples = np.concatenate([samples for samples, rate in clips if rate == 44_100])
    found, expected = (
        gputrack.track(samples[-100 * 44_100 :], 44_100, device=device)
        for device in ("cuda", "cpu")
    )
    assert found.device.startswith("cuda")
    voiced = expected.f0 > 0
    assert voiced.sum() > 10_000
    voicing = np.mean((found.f0 > 0) == voiced)
    pitch = np.mean(abs(found.f0 / expected.f0 - 1)[voiced] < 0.001)
    print(f"voicing agrees in {voicing:.3%} of {voiced.size} frames, and f0 in {pitch:.3%}")
    assert voicing >= 0.999 and pitch >= 0.999


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_the_whistle_preset(gpu, demo):
    time = np.arange(14_400) / 48_000
    samples = demo[:14_400] + 0.05 * np.sin(2 * np.pi * (6000 + 9000 * time) * time)
    found, expected = (
        gputrack.track(samples, 48_000, "whistle", device=device, f0_range=(2000, 20_000))
        for device in ("cuda", "cpu")
    )
    assert len(expected.contours) == 1
    np.testing.assert_allclose(found.f0, expected.f0, rtol=1e-4)

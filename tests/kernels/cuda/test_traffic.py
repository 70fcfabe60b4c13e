"""What passes between the host and a GPU, for the presets that have no judge."""

import numpy as np
import pytest
from helpers import glide, scene

from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.presets import built_in
from gputrack.trackers.base import Excerpt
from gputrack.trackers.choice import choose_tracker
from gputrack.trackers.findings import Findings


@pytest.mark.parametrize(
    ("preset", "rate", "call", "most_downloads"),
    [
        ("whistle", 48_000, glide(0.2, 0.4, 13_000, 15_000, "hfc"), 6),
        ("voice", 8000, glide(0.3, 0.7, 140, 180), 4),
        ("bird", 24_000, glide(0.02, 0.06, 3000, 3600), 3),
    ],
    ids=["whistle", "voice", "bird"],
)
def test_only_a_few_numbers_for_each_frame_come_down(machine, preset, rate, call, most_downloads):
    from gputrack.kernels.cuda.backend import CudaKernels

    tracker = choose_tracker(rate, built_in(preset)).tracker
    frames = range(208)
    samples = scene(len(frames) * tracker.hop, rate, [call]).astype(np.float32)
    excerpt = Excerpt(samples, 0, frames)
    found = Findings.of(tracker.track(CudaKernels(0), excerpt, [frames])).frames
    expected = Findings.of(tracker.track(CpuKernels(), excerpt, [frames])).frames
    assert np.sum(expected.f0 > 0) > 50
    np.testing.assert_allclose(found.f0, expected.f0, rtol=1e-4)

    assert 0 < machine.bytes_down <= 16 * len(frames)
    assert len(machine.events("download")) <= most_downloads

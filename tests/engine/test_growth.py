"""Memory is known beforehand, and no work grows faster than its job."""

import os
import tracemalloc

import numpy as np
import pytest
import soundfile
from helpers import glide, scene

import gputrack
from gputrack import GputrackError
from gputrack.analysis.comparing import sounds
from gputrack.analysis.scoring.spans import Spans
from gputrack.engine.devices import memory
from gputrack.engine.jobs.track.in_memory import ArrayRecording, track_in_memory
from gputrack.engine.plan import Plan
from gputrack.engine.runner import Threads
from gputrack.engine.tasks.footprint import batch_cells, make_room, task_bytes
from gputrack.formats.recordings.inputs import open_recording
from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.presets import built_in
from gputrack.store import archive
from gputrack.trackers.choice import choose_tracker

RATE = 48_000
BUSY = [glide(t, t + 1.2, 500 + 40 * t, 900 + 20 * t) for t in np.arange(0.2, 20, 0.7)]


@pytest.fixture(scope="module")
def busy():
    return scene(22, RATE, BUSY).astype(np.float32)


def plan_for(samples, preset="orca", method=None, **settings):
    choice = choose_tracker(RATE, preset, method, settings)
    return Plan(ArrayRecording(samples, RATE), choice, device="cpu")


@pytest.mark.parametrize(
    ("preset", "method", "settings"),
    [
        ("orca", None, {}),
        ("orca", None, {"hop": 0.002}),
        ("orca", "yin", {"f0_range": (20, 20_000)}),
        ("orca", "peak", {}),
        ("orca", "dlft-paper", {}),
        ("whistle", None, {}),
        ("whistle", "datta-sturtivant", {}),
        ("bird", None, {}),
    ],
)
def test_a_task_keeps_to_its_projection(busy, preset, method, settings):
    track_in_memory(plan_for(busy[:RATE], preset, method, **settings), Threads(1))  # compiles
    plan = plan_for(busy, preset, method, **settings)
    tracemalloc.start()
    try:
        track_in_memory(plan, Threads(1))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < task_bytes(plan) < 6 * peak
    plan.has_long_batches = False
    assert task_bytes(plan) < 500e6


def test_workers_are_fewer_or_refused_before_any_work(cli, wav, out, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "240")
    assert "of memory, and there are 0.25 GB; track fewer" in cli.error("track", wav, "-o", out)
    assert not out.exists()
    with pytest.raises(GputrackError, match="may need"):
        gputrack.track(np.zeros(RATE), RATE)
    monkeypatch.setattr(memory, "memory_limit", lambda: 400_000_000)
    said = cli("track", wav, "-o", out, "--workers", 64)
    assert "GB of memory, so only" in said and "Found 4 calls" in said


def test_batches_are_long_only_with_memory_to_spare(monkeypatch):
    plan = plan_for(np.broadcast_to(np.float32(0), 600 * RATE))

    def cells_and_workers(gigabytes):
        monkeypatch.setattr(memory, "memory_limit", lambda: gigabytes * 10**9)
        runner = Threads(4)
        make_room(plan, runner)
        return batch_cells(plan, plan.grids[0], CpuKernels), runner.workers

    assert cells_and_workers(16) == (8, 4)
    assert cells_and_workers(4) == (4, 4)
    assert cells_and_workers(1) == (4, 1)


def spy_on(monkeypatch, module, name):
    """A list that gets the positional arguments of each later call of this function."""
    calls = []
    original = getattr(module, name)

    def spy(*arguments, **keywords):
        calls.append(arguments)
        return original(*arguments, **keywords)

    monkeypatch.setattr(module, name, spy)
    return calls


def test_reading_an_archive_lists_no_folder(cli, long_wav, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "_SHARD_BYTES", 2**20)
    cli("ingest", long_wav, "-o", tmp_path / "a.zarr")
    recording = open_recording([tmp_path / "a.zarr"])
    scanned = spy_on(monkeypatch, os, "scandir")
    listed = spy_on(monkeypatch, os, "listdir")
    samples = np.empty((1, 60 * recording.timeline.sample_rate), recording.timeline.dtype)
    recording.read(0, [0], samples)
    assert samples.any()
    assert scanned == listed == []


def test_clips_share_one_tracker(tmp_path, monkeypatch):
    made = spy_on(monkeypatch, sounds, "choose_tracker")
    for number in range(5):
        soundfile.write(tmp_path / f"{number}.wav", np.zeros(800), RATE)
    assert len(sounds.of_clips(sorted(tmp_path.iterdir()), built_in("orca"), None, False)) == 5
    assert len(made) == 1


def test_spans_are_found_as_by_looking_at_all():
    rng = np.random.default_rng(0)
    start = np.r_[rng.uniform(0, 100, 300), np.nan]
    end = start + rng.exponential(2, len(start))
    spans = Spans(start, end)
    for first, last in np.sort(rng.uniform(-5, 105, (100, 2))):
        expected = np.flatnonzero((start <= last) & (end >= first))
        assert spans.meeting(first, last) == expected.tolist()

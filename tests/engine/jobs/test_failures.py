"""Real processes, stopped as clusters and users stop them."""

import os
import random
import resource
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
import soundfile
import zarr
from helpers import assert_same

import gputrack
from engine.processes import allow_ctrl_c, done, running, wait_until


def output_of(process):
    """Wait for it to end, and give all that it printed."""
    said, _ = process.communicate()
    return said


def last_line_of(process):
    return output_of(process).splitlines()[-1]


def killed_at_random(words, out, times):
    """Yields after each kill. The moments are spread by files written, so load cannot move them."""

    def files():
        return sum(len(names) for _, _, names in os.walk(out))

    with running(*words) as process:
        assert process.wait() == 0
    total = files()
    rng = random.Random(5)
    killed_while_running = 0
    for _ in range(times):
        shutil.rmtree(out)
        with running(*words) as process:
            wanted = rng.randrange(1, total)
            wait_until(lambda wanted=wanted: files() >= wanted)
            time.sleep(0.01 * rng.random())
            killed_while_running += process.poll() is None
        yield
    assert killed_while_running


@pytest.mark.slow
def test_track_is_killed_at_20_moments(cli, track, out, unbroken):
    resumed = 0
    for _ in killed_at_random(track, out, 20):
        resumed += "Resumed" in cli(*track)
        assert_same(gputrack.open(out), unbroken)
        cli("verify", out)
    assert resumed


@pytest.mark.slow
def test_ingest_is_killed(cli, long_wav, out):
    ingest = ["ingest", *[long_wav] * 6, "-o", out]
    expected, _ = soundfile.read(long_wav, dtype="int16")
    for _ in killed_at_random(ingest, out, 4):
        cli(*ingest)
        assert np.array_equal(zarr.open_array(out / "audio")[:, 0], np.tile(expected, 6))


@pytest.mark.slow
def test_ctrl_c_stops_the_run_before_it_is_done(cli, long_wav, out):
    words = ["track", *[long_wav] * 3, "-o", out, "--chunk", 20, "--workers", 1]
    with running(*words, preexec_fn=allow_ctrl_c) as process:
        wait_until(lambda: done(out))
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in output_of(process)
        assert process.returncode != 0
    assert done(out) < 15
    assert "Resumed" in cli(*words)
    whole = gputrack.track_files([long_wav] * 3, out.with_name("whole.zarr"))
    assert_same(gputrack.open(out), whole)


@pytest.mark.slow
def test_two_runs_at_once(cli, track, out, unbroken):
    with running(*track) as one, running(*track, "--overwrite") as other:
        for process in (one, other):
            said = output_of(process)
            assert process.returncode == 0 or "another gputrack run" in said, said
    assert_same(gputrack.open(out), unbroken)


@pytest.mark.slow
def test_a_full_disk(cli, long_wav, tmp_path, unbroken):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=200k", "tmpfs", disk]).returncode:
        pytest.skip("a small disk cannot be mounted by this user")
    try:
        words = ["track", long_wav, "-o", disk / "r.zarr", "--chunk", 20]
        with running(*words) as process:
            assert "No space left on device; make room" in last_line_of(process)
        assert process.returncode != 0
        assert "UNFINISHED" in cli("info", disk / "r.zarr")
        subprocess.run(["mount", "-o", "remount,size=9m", disk], check=True)
        assert "Resumed" in cli(*words)
        assert_same(gputrack.open(disk / "r.zarr"), unbroken)
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.slow
def test_writes_that_fail_halfway_even_to_the_kernel_cache(cli, track, out, tmp_path, unbroken):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with running(*track, preexec_fn=limit_file_size, env=environment) as process:
        assert "r.zarr: File too large; make room" in last_line_of(process)
    cli(*track)
    assert_same(gputrack.open(out), unbroken)

"""These submit jobs, so they run only on the Slurm that `.ci/slurm` starts."""

import os
import re
import shutil
import subprocess

import pytest
import yaml
from helpers import assert_same

import gputrack
from scale.processes import done, running, wait_until
from scale.test_dask import CONFIGS

needs_slurm = pytest.mark.skipif(
    "GPUTRACK_TEST_SLURM" not in os.environ, reason="there is no test Slurm; see .ci/slurm"
)
AWKWARD = 'it\'s a "$HOME" `id` %j; x'


def slurm(*command):
    return subprocess.check_output(command, text=True).split()


def jobs(*options):
    return slurm("squeue", "--noheader", "--format=%i", *options)


@pytest.mark.slow
def test_the_dry_run_s_scripts_do_the_work(cli, long_wav, tmp_path, unbroken, monkeypatch):
    from gputrack.engine.clusters import slurm as queue

    (folder := tmp_path / AWKWARD).mkdir()
    monkeypatch.chdir(folder)
    shutil.copy(long_wav, f"-{AWKWARD}.wav")
    words = ["submit", "-o", f"{AWKWARD}.zarr", "--jobs", 2, "--chunk", 110, "--no-clips"]
    words += ["--lfc-range", 80, 4000, "--channel", 1]
    array, last = cli(*words, "--dry-run", "--", f"-{AWKWARD}.wav").split("# Then")
    assert "#SBATCH --array=1-2" in array and len(list(folder.iterdir())) == 1
    monkeypatch.setattr(queue, "_sbatch", lambda *_: "1")
    cli(*words, "--", f"-{AWKWARD}.wav")
    for script, part in ((array, "2"), (array, "1"), (f"#{last}", "")):
        environment = os.environ | {"SLURM_ARRAY_TASK_ID": part}
        subprocess.run(["sh"], input=script, text=True, env=environment, cwd="/", check=True)
    assert_same(gputrack.open(f"{AWKWARD}.zarr"), unbroken)


@needs_slurm
def test_submit_with_a_cancelled_job(cli, long_wav, tmp_path, unbroken, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = ["submit", long_wav, "-o", f"{AWKWARD}.zarr", "--chunk", 20, "--jobs", 3, "--cpus", 1]
    assert "Slurm refused" in cli.error(*words, "--gpus", 3) and not list(tmp_path.iterdir())
    array, last = re.search(
        r"array (\d+) .* job (\d+)", cli(*words, "--sbatch=--begin=now+3")
    ).groups()
    slurm("scancel", f"{array}_2")
    wait_until(lambda: not jobs(), step=0.3)
    assert "3 of 10 chunks are missing" in (tmp_path / f"gputrack-{last}-finish.log").read_text()
    assert "UNFINISHED" in cli("info", f"{AWKWARD}.zarr")
    cli(*words, "--gpus", 1)
    wait_until(lambda: not jobs(), step=0.3)
    assert_same(gputrack.open(f"{AWKWARD}.zarr"), unbroken)
    assert "nothing to do" in cli(*words)


def on_loopback(template, folder, **own):
    config = yaml.safe_load((CONFIGS / template).read_text())
    config["jobqueue"]["slurm"] |= {
        "cores": 1,
        "memory": "1500MB",
        "scheduler-options": {"host": "127.0.0.1"},
        "worker-extra-args": ["--host", "127.0.0.1"],
    }
    (folder / template).write_text(yaml.safe_dump(config | {"gputrack": own}))
    return folder / template


@needs_slurm
@pytest.mark.parametrize("mishap", ["cancelled", "expired"])
def test_a_cluster_replaces_its_worker(long_wav, out, tmp_path, mishap):
    inputs = [long_wav] * (4 if mishap == "cancelled" else 22)
    if mishap == "cancelled":
        config = on_loopback("slurm-gpu.yaml", tmp_path, jobs=1)
    else:
        config = on_loopback("slurm-cpu.yaml", tmp_path, jobs=1, lifetime=6)
    with running(
        "track", *inputs, "-o", out, "--chunk", 40, "--cluster", config, cwd=tmp_path
    ) as process:
        if mishap == "cancelled":
            wait_until(lambda: done(out))
            slurm("scancel", "--signal=KILL", "--full", *jobs())
        assert process.wait(240) == 0, process.stdout.read()
    assert len(list(tmp_path.glob("gputrack-logs/*.err"))) >= 2
    wait_until(lambda: not jobs(), step=0.3)
    assert_same(gputrack.open(out), gputrack.track_files(inputs, tmp_path / "threads.zarr"))

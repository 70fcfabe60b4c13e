"""Jobs on Slurm. Tests that submit any run only on the Slurm that `.ci/slurm` starts."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml
from helpers import assert_same

import gputrack
from engine.clusters.test_dask import CONFIGS
from engine.processes import allow_ctrl_c, done, running, wait_until

needs_slurm = pytest.mark.skipif(
    "GPUTRACK_TEST_SLURM" not in os.environ, reason="there is no test Slurm; see .ci/slurm"
)
AWKWARD = 'it\'s a "$HOME" `id` %j; x'  # a name that a shell or Slurm could misread


def slurm(*command):
    """The words that one of Slurm's commands prints."""
    return subprocess.check_output(command, text=True).split()


def jobs(*options):
    """The numbers of the jobs that are queued or running."""
    return slurm("squeue", "--noheader", "--format=%i", *options)


def wait_for_an_empty_queue():
    wait_until(lambda: not jobs(), step=0.3)


@pytest.mark.slow
def test_the_dry_run_s_scripts_do_the_work(cli, long_wav, tmp_path, unbroken, monkeypatch):
    folder = tmp_path / AWKWARD
    folder.mkdir()
    monkeypatch.chdir(folder)
    shutil.copy(long_wav, f"-{AWKWARD}.wav")
    words = ["submit", "-o", f"{AWKWARD}.zarr", "--jobs", 2, "--chunk", 110, "--no-clips"]
    words += ["--lfc-range", 80, 4000, "--channel", 1]
    array, last = cli(*words, "--dry-run", "--", f"-{AWKWARD}.wav").split("# Then")
    assert "#SBATCH --array=1-2" in array and len(list(folder.iterdir())) == 1
    # With no Slurm behind it, `submit` only lays out the result, and the scripts are run by hand.
    monkeypatch.setattr("gputrack.engine.clusters.slurm._run", lambda *_: "1")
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
    said = cli(*words, "--sbatch=--begin=now+3")
    array, last = re.search(r"array (\d+) .* job (\d+)", said).groups()
    slurm("scancel", f"{array}_2")
    wait_for_an_empty_queue()
    assert "3 of 10 chunks are missing" in (tmp_path / f"gputrack-{last}-finish.log").read_text()
    assert "UNFINISHED" in cli("info", f"{AWKWARD}.zarr")
    cli(*words, "--gpus", 1)
    wait_for_an_empty_queue()
    assert_same(gputrack.open(f"{AWKWARD}.zarr"), unbroken)
    assert "nothing to do" in cli(*words)


@pytest.fixture
def submit(wav, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return ["submit", wav, "-o", "r.zarr", "--cpus", 1]


def finishing_job(said):
    """What Slurm holds of the last job that was named, as in `scontrol show job`."""
    number = re.search(r"job (\d+) finishes", said)[1]
    return " ".join(slurm("scontrol", "show", "job", number))


def calls_in_the_end():
    wait_for_an_empty_queue()
    return len(gputrack.open("r.zarr").calls)


@needs_slurm
def test_a_partition_that_demands_a_gpu_gets_one_for_the_finishing_job(cli, submit):
    said = cli(*submit, "--partition", "gpu", "--gpus", 1)
    assert "Note: the finishing job needs no GPU" in said
    assert re.search(r"Partition=gpu .*TresPerNode=gres.gpu:1", finishing_job(said))
    assert calls_in_the_end() == 4


@needs_slurm
def test_the_user_places_the_finishing_job(cli, submit):
    submit += ["--partition", "gpu", "--sbatch=--gpus=1", "--sbatch=--mem-per-gpu=1500M"]
    error = cli.error(*submit, "--finish-gpus", 0)
    assert "refused the finishing job" in error and "must ask for a GPU" in error
    assert not jobs() and not Path("r.zarr").exists()
    said = cli(*submit, "--finish-partition", "test", "--finish-sbatch=--time=5")
    assert re.search(r"TimeLimit=00:05:00 .*Partition=test ", finishing_job(said))
    assert "TresPer" not in finishing_job(said)
    assert calls_in_the_end() == 4


@needs_slurm
def test_an_array_is_named_and_cancelled_if_its_finishing_job_is_refused_late(cli, submit):
    error = cli.error(*submit, "--sbatch=--hold", "--finish-sbatch=--comment=late")
    array = re.search(r"too many jobs.*array (\d+) is cancelled", error)[1]
    assert "JobState=CANCELLED" in slurm("scontrol", "show", "job", array)
    assert not jobs()


@needs_slurm
@pytest.mark.parametrize(
    ("option", "held"),
    [("--sbatch=--mem-per-cpu=1200M", "MinMemoryCPU=1200M"), ("--memory=none", "MinMemoryNode=0")],
)
def test_memory_is_asked_for_in_the_site_s_way(cli, submit, tmp_path, option, held):
    assert held in finishing_job(cli(*submit, option))
    assert calls_in_the_end() == 4
    assert "Using cpu: as asked" in next(tmp_path.glob("gputrack-*_1.log")).read_text()


@needs_slurm
@pytest.mark.parametrize(
    ("options", "reason"), [([], "asked for no GPU"), (["--gres=gpu:1"], "NVIDIA driver")]
)
def test_a_job_of_the_user_s_own_looks_for_a_gpu_only_if_it_has_one(wav, out, options, reason):
    track = shlex.join([sys.executable, "-m", "gputrack", "track", str(wav), "-o", str(out)])
    log = out.with_name("log")
    slurm("sbatch", "--wait", f"--output={log}", *options, f"--wrap={track}")
    assert reason in log.read_text() and "Found 4 calls" in log.read_text()


def on_loopback(template, folder, **limits):
    """Copy a cluster file into the folder, made small and bound to loopback."""
    config = yaml.safe_load((CONFIGS / template).read_text())
    config["jobqueue"]["slurm"] |= {
        "cores": 1,
        "memory": "1500MB",
        "scheduler-options": {"host": "127.0.0.1"},
        "worker-extra-args": ["--host", "127.0.0.1"],
    }
    # Slurm refuses this beside the --mem that dask-jobqueue would write.
    config["jobqueue"]["slurm"].setdefault("job-extra-directives", ["--mem-per-cpu=1500M"])
    (folder / template).write_text(yaml.safe_dump(config | {"gputrack": limits}))
    return folder / template


@contextmanager
def on_a_cluster(config, inputs, out):
    """A run on this cluster, from the moment when its first chunk is done."""
    hurry = os.environ | {"DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "2s"}
    words = ["track", *inputs, "-o", out, "--chunk", 40, "--cluster", config]
    with running(*words, cwd=out.parent, env=hurry, preexec_fn=allow_ctrl_c) as process:
        wait_until(lambda: done(out))
        yield process
    wait_for_an_empty_queue()


@needs_slurm
def test_a_cancelled_worker_is_replaced(long_wav, out, tmp_path):
    config = on_loopback("slurm-gpu.yaml", tmp_path, jobs=1)
    inputs = [long_wav] * 4
    with on_a_cluster(config, inputs, out) as process:
        slurm("scancel", "--signal=KILL", "--full", *jobs())
        assert process.wait(240) == 0, process.stdout.read()
    assert len(list(tmp_path.glob("gputrack-logs/*.err"))) >= 2
    assert_same(gputrack.open(out), gputrack.track_files(inputs, tmp_path / "threads.zarr"))


@needs_slurm
def test_an_expired_worker_is_replaced_and_ctrl_c_ends_its_job(long_wav, out, tmp_path):
    config = on_loopback("slurm-cpu.yaml", tmp_path, jobs=1, lifetime=6)
    inputs = [long_wav] * 45
    with on_a_cluster(config, inputs, out) as process:
        first = jobs()
        wait_until(lambda: set(jobs()) - set(first), step=0.3)
        before = done(out)
        wait_until(lambda: done(out) > before)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) != 0
    assert any("lifetime" in log.read_text() for log in tmp_path.glob("gputrack-logs/*.err"))
    resumed = gputrack.track_files(inputs, out)
    assert_same(resumed, gputrack.track_files(inputs, tmp_path / "threads.zarr"))

"""Tasks on Dask's workers, trying them again, and the files that describe clusters."""

import errno
import os
import re
import signal
from functools import partial
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster
from helpers import assert_same

import gputrack
from engine.processes import done, running, wait_until
from gputrack import GputrackError
from gputrack.engine import retrying
from gputrack.engine.clusters import asking
from gputrack.engine.clusters.client import Workers
from gputrack.engine.clusters.cluster_file import read_config
from gputrack.engine.clusters.queues import queue_cluster
from gputrack.engine.devices.gpu_shares import own_gpus
from gputrack.engine.request import make_plan
from gputrack.engine.runner import Threads
from gputrack.formats.recordings.audio import files

CONFIGS = Path(__file__).parents[3] / "cluster_configs"
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}


@pytest.fixture(scope="module")
def client():
    # With GPUs of their own, these workers do not share places with those of other tests.
    environment = {"CUDA_VISIBLE_DEVICES": f"made-up-{os.getpid()}"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, env=environment, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_a_client_and_an_address_give_the_result_of_threads(cli, client, long_wav, out, unbroken):
    address = client.scheduler.address
    archive = out.with_name("a.zarr")
    cli("ingest", long_wav, "-o", archive, "--scheduler", address)
    said = cli("track", archive, "-o", out, "--chunk", 20, "--scheduler", address)
    assert "with 2 workers" in said
    assert_same(gputrack.open(out), unbroken)

    by_client = gputrack.track_files(long_wav, out, client=client, overwrite=True, chunk=50)
    assert_same(by_client, unbroken)
    assert client.status == "running"


def test_what_workers_lack_is_named(client, wav, out, monkeypatch):
    monkeypatch.setattr(retrying, "PAUSES", (0,))
    with monkeypatch.context() as patch:
        patch.setattr("gputrack.engine.clusters.client.__version__", "0.0.1")
        with pytest.raises(GputrackError, match=f"has gputrack {gputrack.__version__}, not 0.0.1"):
            gputrack.track_files(wav, out, client=client)
    # This path leads every process to its own working directory.
    monkeypatch.chdir(wav.parent)
    with pytest.raises(GputrackError, match=r"a worker on .*r2\.zarr cannot be seen"):
        gputrack.track_files(wav, "/proc/self/cwd/r2.zarr", client=client)

    original_map = Workers.map

    def map_without_the_audio(*arguments):
        wav.unlink()
        return original_map(*arguments)

    monkeypatch.setattr(Workers, "map", map_without_the_audio)
    with pytest.raises(GputrackError, match=r"a worker on .*demo\.wav cannot be seen"):
        gputrack.track_files(wav, out, client=client)


def fail_next_reads(times, number=errno.EIO):
    """Make the calling process's next reads of audio fail. Returns a function that undoes it."""
    read = files._read
    failures = [OSError(number, os.strerror(number))] * times

    def failing(*arguments):
        if failures:
            raise failures.pop()
        files._read = read
        read(*arguments)

    files._read = failing
    return partial(setattr, files, "_read", read)


def test_a_worker_tries_again_after_a_passing_error(client, long_wav, out, unbroken, monkeypatch):
    monkeypatch.setattr(retrying, "PAUSES", (0, 0))
    client.run(fail_next_reads, 2)
    assert_same(gputrack.track_files(long_wav, out, client=client), unbroken)


@pytest.mark.parametrize(
    ("job", "failures", "number", "ending"),
    [
        ("PBS_JOBID", 2, errno.ESTALE, "Found 4 calls"),
        ("SLURM_JOB_ID", 3, errno.EIO, "Input/output error (tried 3 times)"),
        ("SLURM_JOB_ID", 1, errno.ENOSPC, "make room"),
        ("NO_QUEUE", 1, errno.EIO, "r.zarr: Input/output error"),
    ],
)
def test_a_queue_job_tries_again(
    cli, wav, out, monkeypatch, request, job, failures, number, ending
):
    monkeypatch.setattr(retrying, "PAUSES", (0, 0))
    monkeypatch.setenv(job, "1")
    request.addfinalizer(fail_next_reads(failures, number))
    run = cli if "Found" in ending else cli.error
    assert ending in run("track", wav, "-o", out)


def test_a_fault_of_the_program_is_not_tried_again(monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    tries = []

    def faulty(span):
        tries.append(span)
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        Threads(1).map(faulty, [range(1)])
    assert len(tries) == 1


@pytest.mark.slow
def test_a_killed_worker(client, track, out, unbroken):
    with running(*track, "--scheduler", client.scheduler.address) as process:
        victim = min(client.run(os.getpid).values())
        wait_until(lambda: done(out))
        os.kill(victim, signal.SIGKILL)
        assert done(out) < 10
        assert process.wait(120) == 0, process.stdout.read()
    assert_same(gputrack.open(out), unbroken)


def test_a_cluster_with_no_workers_is_given_up(tmp_path):
    with (
        LocalCluster(n_workers=0, **LOOPBACK) as cluster,
        Client(cluster) as client,
        pytest.raises(GputrackError, match="has had no worker"),
    ):
        Workers(client, patience=0.5).map(len, [range(3)])


@pytest.mark.slow
def test_the_local_template_listens_on_loopback_alone(track, out, unbroken):
    with running(*track, "--cluster", CONFIGS / "local-cpu.yaml") as process:
        wait_until(lambda: done(out))
        parent = psutil.Process(process.pid)
        hosts = [
            connection.laddr.ip
            for member in [parent, *parent.children(recursive=True)]
            for connection in member.net_connections()
            if connection.status == "LISTEN"
        ]
        said, _ = process.communicate()
    assert len(hosts) >= 3 and set(hosts) == {"127.0.0.1"}
    assert process.returncode == 0, said
    # Dask adds nothing to the two closing lines. On a slow machine, lines of progress precede them.
    lines = [line for line in said.splitlines() if not re.fullmatch(r"Tracking \d+%", line)]
    assert len(lines) == 2, said
    assert_same(gputrack.open(out), unbroken)


@pytest.mark.parametrize(
    ("name", "directive"),
    [
        ("slurm-cpu", "#SBATCH -t 01:00:00"),
        ("slurm-gpu", "#SBATCH --gres=gpu:1"),
        ("pbs", "#PBS -l walltime=01:00:00"),
        ("lsf", "#BSUB -W 01:00"),
        ("sge", "#$ -l mem_free=750M"),
    ],
)
def test_queue_templates_give_job_scripts(name, directive, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    interrupt = signal.getsignal(signal.SIGINT)
    kind, options, limits = read_config(CONFIGS / f"{name}.yaml")
    options["scheduler-options"] = {"host": "127.0.0.1"}
    if kind == "lsf":
        options["use-stdin"] = True  # or dask-jobqueue would ask LSF for its version
    with queue_cluster(kind, options, limits.lifetime) as cluster:
        script = cluster.job_script()
    assert directive in script and "--lifetime 3240s" in script
    assert asking.asks_for_memory(script)
    assert asking.asks_for_gpu(kind, script) == (name == "slurm-gpu")
    assert signal.getsignal(signal.SIGINT) is interrupt


@pytest.mark.parametrize(
    ("kind", "line", "asks"),
    [
        ("slurm", "#SBATCH --gpus-per-node=a100:2", True),
        ("slurm", "#SBATCH -p gpu", False),
        ("pbs", "#PBS -l select=1:ncpus=8:mem=6GB:ngpus=1", True),
        ("pbs", "#PBS -l nodes=1:ppn=8:gpus=0", False),
        ("pbs", "#PBS -q gpu", False),
        ("lsf", '#BSUB -gpu "num=1"', True),
        ("sge", "#$ -l h_vmem=1G,gpu_card=1", True),
        ("sge", "#$ -l gpu", True),
        ("sge", "#$ -o gputrack-logs/", False),
    ],
)
def test_a_request_for_a_gpu_is_known_in_each_queue_s_words(kind, line, asks):
    assert asking.asks_for_gpu(kind, f"#!/bin/sh\n{line}\n") == asks


def test_workers_of_a_queue_job_without_gpus_leave_them(client, wav):
    plan = make_plan([wav])
    workers = Workers(client, has_gpus=False)
    [placement] = workers.map(partial(placement_of, plan), [range(1)])
    assert placement.reason == "this queue job asked for no GPU"


def placement_of(plan, _):
    return plan.placement()


def test_workers_that_know_nothing_of_each_other_take_different_gpus(client):
    shares = [
        client.submit(own_gpus, 4, workers=[worker], pure=False) for worker in client.nthreads()
    ]
    assert sorted(client.gather(shares)) == [[0], [1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("jobqueue: {slurm: {waltime: '1'}}", "did you mean 'walltime'"),
        ("jobqueue: {slurm: {cores: 1, memory: 1GB, walltime: 1:00:00}}", "in quotes"),
        ("gputrack: {jobs: 2}", "one cluster"),
        ("local: [", "line 1"),
    ],
)
def test_a_bad_cluster_file_is_explained(cli, track, tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    assert message in cli.error(*track, "--cluster", tmp_path / "c.yaml")

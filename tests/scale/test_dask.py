import os
import signal
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster
from helpers import assert_same

import gputrack
from gputrack import GputrackError
from gputrack.engine.clusters import client as running_tasks
from gputrack.engine.clusters import starting
from scale.processes import done, running, wait_until

CONFIGS = Path(__file__).parents[2] / "cluster_configs"
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_a_client_and_an_address_give_the_result_of_threads(cli, client, long_wav, out, unbroken):
    address = client.scheduler.address
    cli("ingest", long_wav, "-o", archive := out.with_name("a.zarr"), "--scheduler", address)
    assert "with 2 workers" in cli(
        "track", archive, "-o", out, "--chunk", 20, "--scheduler", address
    )
    assert_same(gputrack.open(out), unbroken)
    assert_same(
        gputrack.track_files(long_wav, out, client=client, overwrite=True, chunk=50), unbroken
    )
    assert client.status == "running"


def test_what_workers_lack_is_named(client, wav, out, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(running_tasks, "__version__", "0.0.1")
        with pytest.raises(GputrackError, match=f"has gputrack {gputrack.__version__}, not 0.0.1"):
            gputrack.track_files(wav, out, client=client)
    # This path leads every process to its own working directory.
    monkeypatch.chdir(wav.parent)
    with pytest.raises(GputrackError, match=r"a worker on .*r2\.zarr cannot be seen"):
        gputrack.track_files(wav, "/proc/self/cwd/r2.zarr", client=client)
    original = running_tasks.Workers.map
    monkeypatch.setattr(running_tasks.Workers, "map", lambda *a: (wav.unlink(), original(*a)))
    with pytest.raises(GputrackError, match=r"a worker on .*demo\.wav cannot be seen"):
        gputrack.track_files(wav, out, client=client)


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
        running_tasks.Workers(client, patience=0.5).map(len, [range(3)])


@pytest.mark.slow
def test_the_local_template_listens_on_loopback_alone(track, out, unbroken):
    with running(*track, "--cluster", CONFIGS / "local-cpu.yaml") as process:
        wait_until(lambda: done(out))
        family = [
            psutil.Process(process.pid),
            *psutil.Process(process.pid).children(recursive=True),
        ]
        hosts = [c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"]
        said = process.communicate()[0]
    assert len(hosts) >= 3 and set(hosts) == {"127.0.0.1"}
    assert process.returncode == 0 and len(said.splitlines()) == 2, said
    assert_same(gputrack.open(out), unbroken)


@pytest.mark.parametrize(
    ("name", "directive"),
    [
        ("slurm-cpu", "#SBATCH -t 01:00:00"),
        ("slurm-gpu", "#SBATCH --gres=gpu:1"),
        ("pbs", "#PBS -l walltime=01:00:00"),
        ("lsf", "#BSUB -W 01:00"),
        ("sge", "#$ -pe smp 8"),
    ],
)
def test_queue_templates_give_job_scripts(name, directive, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    interrupt = signal.getsignal(signal.SIGINT)
    kind, options, own = starting.read_config(CONFIGS / f"{name}.yaml")
    options |= {"scheduler-options": {"host": "127.0.0.1"}} | (
        {"use-stdin": True} if kind == "lsf" else {}
    )
    with starting.queue_cluster(kind, options, own) as cluster:
        assert directive in cluster.job_script() and "--lifetime 3240s" in cluster.job_script()
    assert signal.getsignal(signal.SIGINT) is interrupt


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

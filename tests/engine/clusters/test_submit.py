"""What `submit` asks of Slurm. test_slurm.py hands such scripts to a real one."""

import os
import re

import pytest

from gputrack import GputrackError
from gputrack.engine.clusters import slurm
from gputrack.engine.clusters.job_scripts import Finishing, Resources, write_scripts


@pytest.fixture
def scripts(cli, wav):
    """From options of `submit` to the scripts of the array and of the finishing job."""

    def written(*options):
        said = cli("submit", wav, "-o", wav.with_name("r.zarr"), "--dry-run", *options)
        return said.split("# Then")

    return written


def asked(script):
    """A script's directives, apart from its name, its log and its array."""
    return set(re.findall(r"#SBATCH (?!--job-name|--output|--array)(.*)", script))


@pytest.mark.parametrize(
    ("options", "memory"),
    [
        ([], {"--mem=2000M"}),
        (["--memory", "4G"], {"--mem=4G"}),
        (["--memory", "None"], set()),
        (["--sbatch=--mem-per-cpu=1G"], {"--mem-per-cpu=1G"}),
        (["--memory", "4G", "--sbatch=--mem-per-c 1G"], {"--mem-per-c 1G"}),
        (["--sbatch=--mem=3G"], {"--mem=3G"}),
    ],
)
def test_memory_is_asked_for_once_at_most(scripts, options, memory):
    for script in scripts(*options):
        assert asked(script) == {"--cpus-per-task=2", "--time=1:00:00"} | memory


@pytest.mark.parametrize(
    ("options", "device"),
    [
        ([], "cpu"),
        (["--sbatch=--gres=lscratch:10"], "cpu"),
        (["--sbatch=--gres=gpu:0"], "cpu"),
        (["--gpus", 1], "auto"),
        (["--sbatch=-G 2"], "auto"),
        (["--sbatch=--gres=gpu:a100:1"], "auto"),
        (["--device", "cuda"], "cuda"),
    ],
)
def test_only_a_job_that_asks_for_a_gpu_looks_for_one(scripts, options, device):
    array, last = scripts(*options)
    assert re.findall(r"--device=(\w+)", array) == [device]
    assert re.findall(r"--device=(\w+)", last) == ["cpu"]
    assert not any("gpu" in directive or "-G" in directive for directive in asked(last))


def test_the_finishing_job_leaves_behind_what_belongs_to_the_array_s_partition(scripts):
    array, last = scripts(
        *("--partition", "gpu", "--account", "whales", "--time", "none", "--memory", "none"),
        *("--gpus", 2, "--sbatch=-C a100 --cpus-per-gpu=3", "--sbatch=--gres=lscratch:9"),
        *("--finish-partition", "short", "--finish-sbatch=--qos=brief"),
    )
    assert asked(array) == {
        *("--partition=gpu", "--account=whales", "-C a100", "--cpus-per-gpu=3"),
        "--gres=gpu:2,lscratch:9",
    }
    assert "--workers 6 " in array
    assert asked(last) == {
        *("--partition=short", "--account=whales", "--qos=brief", "--cpus-per-task=2"),
        "--gres=lscratch:9",
    }


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--finish-partition=a b", "no value for Slurm's partition"),
        ("--finish-sbatch=--qos=a\necho", "not one sbatch option"),
        ("--finish-sbatch=--dependency=singleton", "drop --dependency"),
        ("--sbatch=--array=2-9", "set its size with --jobs"),
    ],
)
def test_an_option_that_would_spoil_a_script_is_refused(cli, wav, out, option, message):
    assert message in cli.error("submit", wav, "-o", out, option)
    assert not out.exists()


def test_an_array_that_cannot_be_cancelled_is_named(tmp_path, monkeypatch):
    # This sbatch takes the array as job 7 on the cluster c2, and refuses the finishing job.
    commands = {
        "sbatch": 'case "$*" in *afterany*) echo too many >&2; exit 1;; esac; echo hi; echo 7\\;c2',
        "scancel": "exit 1",
    }
    for name, text in commands.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    with pytest.raises(GputrackError, match=r"too many; array 7 is still.*scancel --clusters=c2 7"):
        slurm.submit("array", "last")


def test_scripts_can_be_written_from_python():
    resources = Resources(4, 1, "3G", "2:00:00", "gpu", None, directives=["--qos=long"])
    written = write_scripts(["a.wav"], "auto", 5, resources, Finishing())
    common = {"--cpus-per-task=4", "--mem=3G", "--time=2:00:00", "--partition=gpu", "--qos=long"}
    assert asked(written.array) == common | {"--gres=gpu:1"}
    assert asked(written.finish) == common

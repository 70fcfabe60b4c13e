"""What a batch queue has given this process, as its environment tells."""

import os

JOB_NUMBERS = ("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "JOB_ID")  # the last is Grid Engine's
NODE_MEMORY = "SLURM_MEM_PER_NODE"  # in mebibytes, as is the next
CPU_MEMORY = "SLURM_MEM_PER_CPU"
_SLURM_GPUS = ("CUDA_VISIBLE_DEVICES", "SLURM_JOB_GPUS", "SLURM_STEP_GPUS")


def is_running() -> bool:
    return any(name in os.environ for name in JOB_NUMBERS)


def lacks_gpus() -> bool:
    """True in a Slurm job that was given none. It may still see those of other jobs."""
    return "SLURM_JOB_ID" in os.environ and not any(name in os.environ for name in _SLURM_GPUS)


def memory() -> int | None:
    """The bytes that Slurm gave the job on this node, if it counts them."""
    mebibytes = _number(NODE_MEMORY) or _number(CPU_MEMORY) * _number("SLURM_CPUS_ON_NODE")
    return mebibytes * 2**20 or None


def _number(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0

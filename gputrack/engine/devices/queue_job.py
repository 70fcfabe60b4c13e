"""What a batch queue has given this process, as its environment variables tell."""

import os

# Slurm, PBS, LSF and Grid Engine each set one of these in their jobs.
JOB_NUMBER_VARIABLES = ("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "JOB_ID")
# Slurm gives a job's memory in one of these two, in mebibytes.
NODE_MEMORY_VARIABLE = "SLURM_MEM_PER_NODE"
CPU_MEMORY_VARIABLE = "SLURM_MEM_PER_CPU"
# Slurm sets at least one of these in a job that has GPUs.
_GPU_VARIABLES = ("CUDA_VISIBLE_DEVICES", "SLURM_JOB_GPUS", "SLURM_STEP_GPUS")
_MEBIBYTE = 2**20


def is_running() -> bool:
    """Whether this process belongs to a queue's job."""
    return any(name in os.environ for name in JOB_NUMBER_VARIABLES)


def lacks_gpus() -> bool:
    """Whether this is a Slurm job that was given no GPU. It may still see those of other jobs."""
    has_gpus = any(name in os.environ for name in _GPU_VARIABLES)
    return "SLURM_JOB_ID" in os.environ and not has_gpus


def memory() -> int | None:
    """The bytes that Slurm gave the job on this node, or None if it does not count them."""
    mebibytes = _number_or_zero(NODE_MEMORY_VARIABLE)
    if not mebibytes:
        mebibytes = _number_or_zero(CPU_MEMORY_VARIABLE) * _number_or_zero("SLURM_CPUS_ON_NODE")
    return mebibytes * _MEBIBYTE if mebibytes else None


def _number_or_zero(variable: str) -> int:
    value = os.environ.get(variable, "")
    return int(value) if value.isdecimal() else 0

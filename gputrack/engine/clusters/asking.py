"""What the job script of a queue cluster asks its queue for."""

import re

from gputrack.engine.clusters import directives

# Outside Slurm each site names its own resources, so these patterns go by the usual words.
_GPU_REQUEST = re.compile(
    r"""
      (gpu|cuda)\w* \s* [=>]+ \s* (?!0\b|false)\w   # ngpus=1, gpu_card=1, cuda=1, but not gpus=0
    | \s-gpu\b                                      # -gpu num=1
    | \s-l\s+ (\S+,)? gpus? (,|\s|$)                # -l gpu
    """,
    re.IGNORECASE | re.VERBOSE,
)
_MEMORY_REQUEST = re.compile(
    r"""
      (mem|ram|rss|h_data)\w*=   # mem=6GB, h_vmem=1G, mem_free=750M
    | \s-M\s                     # -M 6000
    """,
    re.IGNORECASE | re.VERBOSE,
)
# Slurm refuses each of these options of a user's beside a line that dask-jobqueue writes itself.
# The values say how that line begins.
_CLASHING_LINES = {
    "mem-per-cpu": "--mem=",
    "mem-per-gpu": "--mem=",
    "cpus-per-gpu": "--cpus-per-task=",
}


def asks_for_gpu(kind: str, script: str) -> bool:
    """Whether this script gets a GPU from its `kind` of queue, such as "slurm" or "pbs"."""
    if "CUDA_VISIBLE_DEVICES=" in script:  # the user's prologue chooses GPUs itself
        return True
    if kind == "slurm":
        options = re.findall(r"^#SBATCH\s+(-.+)", script, re.MULTILINE)
        return directives.gpu_count(directives.parse(options)) > 0
    return any(_GPU_REQUEST.search(line) for line in _header_lines(script))


def asks_for_memory(script: str) -> bool:
    """Whether this script tells its queue how much memory it needs."""
    return any(_MEMORY_REQUEST.search(line) for line in _header_lines(script))


def clashing_lines(options: list[str]) -> list[str]:
    """How the lines begin that dask-jobqueue must leave out beside these options of sbatch."""
    given = directives.parse(option for option in options if option.startswith("-"))
    return [_CLASHING_LINES[one.name] for one in given if one.name in _CLASHING_LINES]


def _header_lines(script: str) -> list[str]:
    return [line for line in script.splitlines() if line.startswith("#")]

"""What the job script of a queue cluster asks its queue for."""

import re

from gputrack.engine.clusters import directives

# Outside Slurm each site names its resources: ngpus=1, gpu_card=1, cuda=1, -gpu num=1, -l gpu.
_GPU_REQUEST = re.compile(
    r"(gpu|cuda)\w*\s*[=>]+\s*(?!0\b|false)\w|\s-gpu\b|\s-l\s+(\S+,)?gpus?(,|\s|$)", re.IGNORECASE
)
_MEMORY_REQUEST = re.compile(r"(mem|ram|rss|h_data)\w*=|\s-M\s", re.IGNORECASE)
# By the user's option, how dask-jobqueue begins a line of its own that Slurm refuses beside it.
_CLASHES = {"mem-per-cpu": "--mem=", "mem-per-gpu": "--mem=", "cpus-per-gpu": "--cpus-per-task="}


def asks_for_gpu(kind: str, script: str) -> bool:
    if "CUDA_VISIBLE_DEVICES=" in script:  # its prologue chooses some
        return True
    if kind == "slurm":
        options = re.findall(r"^#SBATCH\s+(-.+)", script, re.MULTILINE)
        return directives.gpu_count(directives.parse(options)) > 0
    return any(map(_GPU_REQUEST.search, _header(script)))


def asks_for_memory(script: str) -> bool:
    return any(map(_MEMORY_REQUEST.search, _header(script)))


def clashing_lines(options: list[str]) -> list[str]:
    """The lines that dask-jobqueue must leave out of a Slurm script with these options."""
    given = directives.parse(option for option in options if option.startswith("-"))
    return [_CLASHES[one.name] for one in given if one.name in _CLASHES]


def _header(script: str) -> list[str]:
    return [line for line in script.splitlines() if line.startswith("#")]

"""The CUDA source and compiler options. Needs no CuPy, so that tests can build it too."""

import re
from functools import cache
from importlib.resources import files
from types import ModuleType

from gputrack.kernels import constants, cues, specs
from gputrack.kernels.cuda import layout

# They are joined in this order, so each may use what those before it define.
FILES = (
    "common.cuh",
    "resample.cu",
    "spectra.cu",
    "background.cu",
    "peaks.cu",
    "salience.cu",
    "ridges.cu",
    "company.cu",
    "weights.cu",
    "correlate.cu",
    "search.cu",
    "sweeps.cu",
    "refine.cu",
    "periodicity.cu",
    "cues/reading.cu",
    "cues/harmonics.cu",
    "cues/history.cu",
    "cues/paths.cu",
    "cues/describe.cu",
    "network.cu",
    "dense.cu",
    "warping.cu",
)
SHARED_BYTES = 48 * 1024  # what a block gets on every device without asking for more

_KERNEL = re.compile(r'^extern "C" __global__ void (\w+)\(([^)]*)\)', re.MULTILINE)


def _macros(*modules: ModuleType) -> list[str]:
    """Options that define each number of these modules under its own name, as an int or a float."""
    literals = {}
    for module in modules:
        for name, value in vars(module).items():
            if type(value) is int:
                literals[name] = f"{value}"
            elif type(value) is float:
                literals[name] = f"{value}f"
    return [f"-D{name}=({literal})" for name, literal in literals.items()]


OPTIONS = ("--std=c++17", *_macros(specs, constants, cues, layout))


def source() -> str:
    """All the files as one text, since CuPy's cache would not notice a change in an include."""
    folder = files("gputrack.kernels.cuda")
    return "".join(f'#line 1 "{name}"\n{(folder / name).read_text()}' for name in FILES)


@cache
def kernel_parameters() -> dict[str, list[str]]:
    """The names of each kernel's parameters, in order."""
    return {
        kernel: [declaration.split()[-1] for declaration in declarations.split(",")]
        for kernel, declarations in _KERNEL.findall(source())
    }

"""The CUDA source and compiler options. Needs no CuPy, so that tests can build it too."""

from importlib.resources import files

from gputrack.kernels import cues, specs

FILES = (
    *("common.cuh", "signal.cu", "background.cu", "peaks.cu", "search.cu", "sweeps.cu"),
    *("cues.cu", "network.cu", "dense.cu"),
)
OPTIONS = (
    "--std=c++17",
    *(f"-D{name}={getattr(specs, name)}" for name in ("GROUP", "BLOCK", "MAX_PEAKS", "MAX_STEP")),
    *(f"-D{name}={getattr(specs, name)}f" for name in ("SILENCE", "LEVEL_UNIT", "LEVEL_ORIGIN")),
    *(f"-D{name}={value}" for name, value in vars(cues).items() if type(value) is int),
    f"-DUNVOICED=({specs.UNVOICED})",
)
SHARED_BYTES = 48 * 1024  # what a block gets on every device without asking for more


def source() -> str:
    """One text, as CuPy's cache would not notice a change in an included file."""
    folder = files("gputrack.kernels.cuda")
    return "".join(f'#line 1 "{name}"\n{(folder / name).read_text()}' for name in FILES)

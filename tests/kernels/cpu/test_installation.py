"""Which Numba is installed, and what happens if its insides are not as we know them."""

import runpy
import tomllib
from pathlib import Path

import numba.core.caching
import pytest
from packaging.requirements import Requirement

from gputrack.kernels import warping
from gputrack.kernels.cpu import cache

RELEASES = ["0.60.0", "0.61.2", "0.62.1", "0.63.0", "0.68.1", "0.69.0"]
PYPROJECT = Path(__file__).parents[3] / "pyproject.toml"


@pytest.mark.parametrize(
    ("system", "machine", "newest"),
    [("darwin", "x86_64", "0.62.1"), ("darwin", "arm64", "0.68.1"), ("linux", "x86_64", "0.68.1")],
)
def test_the_newest_numba_allowed_has_a_wheel_and_has_been_tried(system, machine, newest):
    project = tomllib.loads(PYPROJECT.read_text())["project"]
    platform = {"sys_platform": system, "platform_machine": machine}
    allowed = RELEASES
    for needed in map(Requirement, project["dependencies"]):
        applies = not needed.marker or needed.marker.evaluate(platform)
        if needed.name == "numba" and applies:
            allowed = list(needed.specifier.filter(allowed))
    assert allowed[-1] == newest


@pytest.fixture
def new_kernel(tmp_path):
    """`new_kernel()` defines the same kernel afresh, as each new process would."""
    source = tmp_path / "doubling.py"
    source.write_text(
        "from gputrack.kernels.cpu.jit import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    )
    cache._warn_once.cache_clear()
    return lambda: runpy.run_path(source, run_name="__main__")["twice"]


@pytest.mark.parametrize("tested_release", [cache._TESTED_RELEASE, "another"])
def test_a_kernel_is_compiled_once(new_kernel, monkeypatch, tested_release):
    monkeypatch.setattr(cache, "_TESTED_RELEASE", tested_release)
    assert new_kernel()(2) == 4
    again = new_kernel()
    assert again(3) == 6
    assert again.stats.cache_hits.total() == 1


@pytest.mark.parametrize(
    "gone",
    [
        "numba.core.caching.FunctionCache",
        "numba.core.caching.CacheImpl.filename_base",
        "numba.core.caching.Cache._load_overload",
        "numba.core.caching.Cache.save_overload",
    ],
)
def test_kernels_run_without_a_cache_if_numba_has_changed(new_kernel, monkeypatch, gone):
    monkeypatch.setattr(gone, None)
    with pytest.warns(UserWarning, match=f"cannot keep its compiled code.*{numba.__version__}"):
        assert new_kernel()(2) == 4


def test_a_cached_kernel_depends_on_the_constants_of_warping():
    assert cache._digest(Path(warping.__file__)) in cache._shared_digests()

"""What keeps the whole suite quick, without changing what any test sees."""

import functools
import gc
import os

import pytest

from gputrack.trackers.dlft.paper import tracker as paper
from gputrack.trackers.dlft.search import voices

# These need none of the default method's kernels, which take most of a minute to compile.
_WITHOUT_DLFT = (
    "tests/analysis/comparing/test_alignment.py",
    "tests/formats/recordings/clocks/",
    "tests/formats/test_fuzz.py",
    "tests/kernels/cuda/test_real_cupy.py",
    "tests/trackers/single/test_wavelet.py",
    "tests/trackers/whistles/test_notch.py",
)
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_TABLES_KEPT = 16


def pytest_configure():
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers: idle BLAS threads spin
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Give the second of two workers other work while the first compiles the kernels for both.

    With `--dist worksteal`, the second begins in the middle of the list.
    """
    middle = len(items) // 2
    elsewhere = [item for item in items if item.nodeid.startswith(_WITHOUT_DLFT)]
    items[:] = [item for item in items if not item.nodeid.startswith(_WITHOUT_DLFT)]
    items[middle:middle] = elsewhere


def pytest_collection_finish():
    gc.freeze()  # or each collection of garbage would go through all that has been imported


@pytest.fixture(scope="session", autouse=True)
def _no_waiting_for_the_disk():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", os.fstat)  # which still refuses a bad descriptor
        yield


@pytest.fixture(scope="session", autouse=True)
def _templates_built_once():
    """Thousands of trackers are made, with few different settings."""
    remembered = functools.lru_cache(_TABLES_KEPT)
    build = remembered(voices.build_templates)

    def build_templates(*arguments, blur_hz, **named):
        return build(*arguments, blur_hz=tuple(blur_hz), **named)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(voices, "build_templates", build_templates)
        patch.setattr(paper, "dense_setting", remembered(paper.dense_setting))
        yield

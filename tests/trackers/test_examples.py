"""The examples in the trackers' docstrings give what they show."""

import doctest

import pytest

from gputrack.trackers import findings
from gputrack.trackers.framing import voicing
from gputrack.trackers.single import wavelet


@pytest.mark.parametrize("module", [findings, voicing, wavelet], ids=lambda module: module.__name__)
def test_examples(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted > 0
    assert outcome.failed == 0

"""How much of a job one run did itself, as an earlier run may have done some of it."""

from collections.abc import Sequence
from typing import NamedTuple


class WorkDone(NamedTuple):
    """The chunks that a run was given, and how many of them it had to compute."""

    chunks: int
    kept: int  # chunks that were there already
    seconds: float  # of audio in the other chunks, as if all were equally long

    @classmethod
    def of(cls, computed: Sequence[bool], whole_seconds: float) -> "WorkDone":
        """From whether each chunk was computed, and the length of the audio in all of them."""
        kept = computed.count(False)
        computed_share = 1 - kept / max(len(computed), 1)
        return cls(len(computed), kept, whole_seconds * computed_share)

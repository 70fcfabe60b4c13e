"""The two channels between which a bearing is measured."""

from collections.abc import Sequence

from gputrack.errors import GputrackError
from gputrack.store.results.reception import Hydrophones

_PAIR = 2  # channels


def pair_of(channel: int, channels: int) -> tuple[int, int]:
    """For a contour in one of so many channels: 1 and 2, or 3 and 4, and so on."""
    second = min(channel + channel % _PAIR, channels)
    return second - 1, second


def notes_on_pairs(hydrophones: Hydrophones, channels: int, tracked: Sequence[int]) -> list[str]:
    """Which they are, if there is a choice. Raises GputrackError if there is no pair."""
    if hydrophones.spacing is None or channels == _PAIR:
        return []
    if channels < _PAIR:
        raise GputrackError(
            "bearings need two channels, and the recording has one; leave out --spacing"
        )
    pairs = sorted({pair_of(channel, channels) for channel in tracked})
    return [f"bearings are between channels {one} and {other}" for one, other in pairs]

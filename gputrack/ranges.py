"""Ranges of frames, samples or rows: cutting them up, and finding one within another."""

from math import ceil


def cut(total: int, length: int) -> list[range]:
    """The numbers below `total`, in ranges of `length`. The last may be shorter."""
    return [range(start, min(start + length, total)) for start in range(0, total, length)]


def shared(one: range, other: range) -> range:
    """What lies in both. It may be empty."""
    return range(max(one.start, other.start), min(one.stop, other.stop))


def among(inner: range, whole: range) -> slice:
    """Where `inner` lies in an array that has an item for each number of `whole`."""
    return slice(inner.start - whole.start, inner.stop - whole.start)


def round_up(number: int, multiple: int) -> int:
    """The least multiple that is no smaller."""
    return ceil(number / multiple) * multiple

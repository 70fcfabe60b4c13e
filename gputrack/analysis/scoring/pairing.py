"""Pairing true calls with found ones, and the measures that follow from the pairs.

`calls` pairs them by their contours and `boxes` by their times. Both are scored here.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gputrack.analysis.scoring.shares import percent
from gputrack.analysis.scoring.spans import Spans

ALLOWED_SHARE = 0.1  # of a true call's length, by which its partner may be wrong and still be whole
# Two calls are linked if they share this much of the shorter one. A link between calls that are
# not partners shows a split or a merge.
_LEAST_LINK_SHARE = 0.25
_ERROR_PERCENTILE = 90  # at which the errors of starts and ends are given


class Extents(NamedTuple):
    """When some calls sound. Each array has a value for each call, in seconds."""

    start: np.ndarray
    end: np.ndarray
    length: np.ndarray  # less than `end - start` if the call pauses


class CallPair(NamedTuple):
    """A true and a found call, by their places in their lists."""

    true: int
    found: int


class Pairing(NamedTuple):
    """True and found calls, and which of them are partners."""

    true: Extents
    found: Extents
    shared_seconds: dict[CallPair, float]  # of any two calls that have something in common
    partners: list[CallPair]  # no call is in more than one
    is_whole: np.ndarray  # for each of `partners`, whether the found call needs no correction


def overlaps(
    true: Extents, found: Extents, measure: Callable[[CallPair], float]
) -> dict[CallPair, float]:
    """The measure of each true and found call that sound together, wherever it is above 0."""
    found_spans = Spans(found.start, found.end)
    measures = {}
    for true_number, (start, end) in enumerate(zip(true.start, true.end, strict=True)):
        for found_number in found_spans.meeting(start, end):
            pair = CallPair(true_number, found_number)
            value = measure(pair)
            if value > 0:
                measures[pair] = value
    return measures


def best_partners(gains: dict[CallPair, float]) -> list[CallPair]:
    """The pairs with the greatest gain in all, such that no call is in two of them."""
    from scipy.sparse import coo_array, eye_array, hstack
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    if not gains:
        return []
    # The solver matches every row, so each true call has a spare column in which to stay single.
    # A sparse graph has no edges of weight 0, so a spare weighs 1 and a pair 1 more than its gain.
    places = tuple(np.array(list(gains), np.int32).T)
    offers = coo_array((1 + np.array(list(gains.values())), places))
    spares = eye_array(offers.shape[0])
    graph = hstack([offers, spares], format="csr")
    rows, columns = min_weight_full_bipartite_matching(graph, maximize=True)
    chosen = map(CallPair, rows.tolist(), columns.tolist())
    return [pair for pair in chosen if pair in gains]


def sides(pairs: Sequence[CallPair]) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of the true calls and those of the found calls, as arrays to index with."""
    true_numbers = np.array([pair.true for pair in pairs], int)
    found_numbers = np.array([pair.found for pair in pairs], int)
    return true_numbers, found_numbers


def call_scores(pairing: Pairing) -> dict[str, Any]:
    """The measures of whole calls.

    Returns
    -------
    dict
        Keys that end in `_calls` are counts, those in `_ms` are milliseconds, and the others are
        percentages. A measure of no calls at all is None.
    """
    true = pairing.true
    found = pairing.found
    true_count = len(true.start)
    found_count = len(found.start)
    paired_count = len(pairing.partners)
    whole_count = pairing.is_whole.sum()

    true_paired, found_paired = sides(pairing.partners)
    missed = set(range(true_count)).difference(true_paired.tolist())
    false = set(range(found_count)).difference(found_paired.tolist())
    links = _links(pairing)
    split = {link.true for link in links if link.found in false} - missed
    merged = {link.true for link in links} & missed
    return {
        "true_calls": true_count,
        "reported_calls": found_count,
        "missed_calls": len(missed),
        "false_calls": len(false),
        "split_calls": len(split),
        "merged_calls": len(merged),
        "recall": percent(paired_count, true_count),
        "precision": percent(paired_count, found_count),
        "whole": percent(whole_count, true_count),
        "whole_of_reported": percent(whole_count, found_count),
        "start_error_ms": _error_ms(true.start[true_paired], found.start[found_paired]),
        "end_error_ms": _error_ms(true.end[true_paired], found.end[found_paired]),
    }


def _links(pairing: Pairing) -> list[CallPair]:
    """The calls that share a good part of the shorter one, whether or not they are partners."""
    links = []
    for pair, seconds in pairing.shared_seconds.items():
        shorter = min(pairing.true.length[pair.true], pairing.found.length[pair.found])
        if seconds >= _LEAST_LINK_SHARE * shorter:
            links.append(pair)
    return links


def _error_ms(true_times: np.ndarray, found_times: np.ndarray) -> int | None:
    if not len(true_times):
        return None
    return round(1000 * np.percentile(np.abs(true_times - found_times), _ERROR_PERCENTILE))

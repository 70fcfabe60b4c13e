"""What the networks for links and strands learn from: the work of the networks before them."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.learning.answers import NO_VOICE, UNKNOWN
from gputrack.learning.examples import Example
from gputrack.learning.truth import TrueVoice
from gputrack.trackers.dlft.calls.links import Link, join
from gputrack.trackers.dlft.calls.outlines import strand_inputs
from gputrack.trackers.dlft.calls.pairs import Pairs, pair_up
from gputrack.trackers.dlft.calls.quality import Quality
from gputrack.trackers.dlft.calls.tracing import trace_strands
from gputrack.trackers.dlft.judging.judge import Judged, judge
from gputrack.trackers.dlft.judging.model import Network
from gputrack.trackers.dlft.judging.pieces import Pieces, cut_pieces
from gputrack.trackers.findings import Trace

_END_POINTS = 16  # that decide which voice owns the end of a piece
_OWNED_ONE_IN = 3  # an end has an owner only if more than one in this many of its points has

# A strand needs no correction if it misses, and adds, no more than the greater of these.
_ALLOWED_SHARE = 0.1  # of the true voice's frames
_ALLOWED_STEPS = 6

_WORTH_KEEPING_STEPS = 24  # that a strand must add to the main one of its voice, to count as real
# Strands in a scene with no call count this many times, as a deployment has far more such water.
_EMPTY_SCENE_REPEATS = 3


class Lesson(NamedTuple):
    """What a network is told of some pairs or strands, and what it should say of them."""

    inputs: np.ndarray  # (item, input) float16
    answers: np.ndarray  # (item, output) int8: 0, 1 or UNKNOWN


class Cutting(NamedTuple):
    """What the network for frames made of an example."""

    verdicts: np.ndarray  # (point, Verdict)
    pieces: Pieces


class CutExample(NamedTuple):
    """An example that has been judged, and cut into at least one piece."""

    example: Example
    verdicts: np.ndarray
    pieces: Pieces

    def judged(self) -> Judged:
        """The example as the tracker's later stages take it. This copies its cues."""
        return Judged(self.example.for_kernels(), self.verdicts)


def judge_and_cut(example: Example, network: Network) -> Cutting:
    """Run the network for frames. The example is left out, so that no worker sends it back."""
    judged = judge(CpuKernels(), example.for_kernels(), network)
    return Cutting(judged.verdicts, cut_pieces(judged, example.settings))


def link_lesson(cut: CutExample) -> Lesson:
    """Every pair of pieces that the tracker would consider, with the right `Link` answers."""
    pairs = pair_up(CpuKernels(), cut.judged(), cut.pieces, cut.example.settings)
    return Lesson(pairs.inputs.astype(np.float16), _link_answers(cut.example, cut.pieces, pairs))


def strand_lesson(cut: CutExample, network: Network) -> Lesson:
    """Every strand that the `network` for links makes, with the right `Quality` answers."""
    example = cut.example
    kernels = CpuKernels()
    judged = cut.judged()
    pairs = pair_up(kernels, judged, cut.pieces, example.settings)
    strands = join(kernels, cut.pieces, pairs, network, example.settings.longest_pause)
    inputs = strand_inputs(kernels, judged, cut.pieces, strands, example.settings)
    answers = _quality_answers(trace_strands(judged, cut.pieces, strands), example.truth)

    repeats = 1 if example.truth else _EMPTY_SCENE_REPEATS
    return Lesson(
        inputs=np.repeat(inputs.astype(np.float16), repeats, axis=0),
        answers=np.repeat(answers, repeats, axis=0),
    )


def _link_answers(example: Example, pieces: Pieces, pairs: Pairs) -> np.ndarray:
    owners_in_piece = np.split(example.owner[pieces.members], pieces.bounds[1:-1])
    start_owner = np.array([_commonest(owners[:_END_POINTS]) for owners in owners_in_piece])
    end_owner = np.array([_commonest(owners[-_END_POINTS:]) for owners in owners_in_piece])
    owner = end_owner[pairs.earlier]
    is_same = (owner == start_owner[pairs.later]) & (owner != NO_VOICE)

    answers = np.zeros((len(owner), len(Link)), np.int8)
    answers[:, Link.SAME] = is_same
    answers[:, Link.SOUNDS] = UNKNOWN
    first_rows = pieces.first_row
    stop_rows = pieces.last_row + 1
    log_pitch = np.log(example.described.points.f0[pieces.members])
    for pair in np.flatnonzero(is_same):
        earlier = pairs.earlier[pair]
        later = pairs.later[pair]
        gap = range(stop_rows[earlier], first_rows[later])
        is_skipped = (start_owner == owner[pair]) & _lie_mostly_in(first_rows, stop_rows, gap)
        answers[pair, Link.NEXT] = not is_skipped.any()
        if gap:
            log_pitch_at_ends = log_pitch[[pieces.bounds[earlier + 1] - 1, pieces.bounds[later]]]
            true_voice = example.truth[owner[pair]]
            answers[pair, Link.SOUNDS] = _goes_straight_across(true_voice, gap, log_pitch_at_ends)
    return answers


def _commonest(owners: np.ndarray) -> int:
    """The voice that owns most of these points, or NO_VOICE if too few have an owner."""
    owned = owners[owners != NO_VOICE]
    if _OWNED_ONE_IN * len(owned) <= len(owners):
        return NO_VOICE
    return int(np.bincount(owned).argmax())


def _lie_mostly_in(first_rows: np.ndarray, stop_rows: np.ndarray, rows: range) -> np.ndarray:
    """Whether more than half of each piece lies in these rows."""
    inside = np.minimum(stop_rows, rows.stop) - np.maximum(first_rows, rows.start)
    return 2 * inside > stop_rows - first_rows


def _goes_straight_across(true_voice: TrueVoice, gap: range, log_pitch_at_ends: np.ndarray) -> bool:
    """Whether a straight line would be right for most of a gap. In a brief one, any pitch is."""
    rows = np.array(gap)
    if len(gap) <= _ALLOWED_STEPS:
        is_right = true_voice.sounds(rows)
    else:
        line = np.exp(np.interp(rows, [gap.start - 1, gap.stop], log_pitch_at_ends))
        is_right = true_voice.fits(rows, line)
    return bool(is_right.mean() > 0.5)


def _quality_answers(traces: list[Trace], truth: list[TrueVoice]) -> np.ndarray:
    """(strand, Quality) int8.

    The *main* strand of a true voice is the one with most of its frames. Only that can be whole.
    A strand is real if it is mostly right, and either is a main one or adds enough to one.
    """
    firsts = np.array([trace.first for trace in traces])
    stops = np.array([trace.stop for trace in traces])
    sounding_frames = np.array([np.sum(trace.f0 > 0) for trace in traces])
    right_frames = np.zeros(len(traces))
    added_frames = np.zeros(len(traces))  # right ones, beyond the main strand of their voice
    is_main = np.zeros(len(traces), bool)
    is_whole = np.zeros(len(traces), bool)
    for true_voice in truth:
        hits = np.array([_count_hits(trace, true_voice) for trace in traces])
        if not hits.any():
            continue
        main = hits.argmax()
        is_main[main] = True
        is_whole[main] |= _needs_no_correction(hits[main], sounding_frames[main], true_voice)
        right_frames += hits
        overlap = np.minimum(stops, stops[main]) - np.maximum(firsts, firsts[main])
        added_frames += np.maximum(hits - np.maximum(overlap, 0), 0)

    is_mostly_right = 2 * right_frames > sounding_frames
    answers = np.zeros((len(traces), len(Quality)), np.int8)
    answers[:, Quality.REAL] = is_mostly_right & (is_main | (added_frames >= _WORTH_KEEPING_STEPS))
    answers[:, Quality.WHOLE] = is_whole
    return answers


def _count_hits(trace: Trace, true_voice: TrueVoice) -> int:
    """How many frames of a trace are right for this voice."""
    overlaps = trace.first < true_voice.stop and true_voice.first < trace.stop
    if trace.voice != true_voice.voice or not overlaps:
        return 0
    return int(true_voice.fits(np.arange(trace.first, trace.stop), trace.f0).sum())


def _needs_no_correction(hits: int, traced_frames: int, true_voice: TrueVoice) -> bool:
    missed = true_voice.sounding_frames - hits
    added = traced_frames - hits
    allowed = max(_ALLOWED_SHARE * true_voice.sounding_frames, _ALLOWED_STEPS)
    return max(missed, added) <= allowed

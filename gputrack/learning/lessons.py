"""What the networks for links and strands learn from: the work of the networks before them."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.learning.examples import NO_VOICE, UNKNOWN, Example, TrueVoice
from gputrack.trackers.dlft.calls.links import Link, join
from gputrack.trackers.dlft.calls.pairs import pair_up
from gputrack.trackers.dlft.calls.quality import Quality, strand_inputs
from gputrack.trackers.dlft.calls.tracing import assemble
from gputrack.trackers.dlft.judging.judge import Judged, judge
from gputrack.trackers.dlft.judging.model import Network
from gputrack.trackers.dlft.judging.pieces import Pieces, cut_pieces
from gputrack.trackers.findings import Trace

_END = 16  # points that decide whose a piece's end is
_ALLOWED_SHARE = 0.1  # of a voice's frames may be missed, and as many added, without correction;
_ALLOWED_STEPS = 6  # and always this many
_EMPTY_REPEATS = 3  # a deployment has far more water without a call than the scenes have
_WORTH_KEEPING = 24  # steps, for a part of a voice that is not its main part


class Lesson(NamedTuple):
    inputs: np.ndarray  # float16
    answers: np.ndarray  # int8: 0, 1 or UNKNOWN


class Pieced(NamedTuple):
    """An example that has been judged and cut."""

    example: Example
    verdicts: np.ndarray
    pieces: Pieces

    @property
    def judged(self) -> Judged:
        described = self.example.described
        return Judged(described._replace(cues=described.cues.astype(np.float32)), self.verdicts)


def cut(example: Example, network: Network) -> tuple[np.ndarray, Pieces]:
    """The verdicts and the pieces."""
    described = example.described._replace(cues=example.described.cues.astype(np.float32))
    judged = judge(CpuKernels(), described, network)
    return judged.verdicts, cut_pieces(judged, example.settings)


def link_lesson(pieced: Pieced) -> Lesson:
    example, _, pieces = pieced
    pairs = pair_up(CpuKernels(), pieced.judged, pieces, example.settings)
    owners = np.split(example.owner[pieces.members], pieces.bounds[1:-1])
    starts_as = np.array([_commonest(own[:_END]) for own in owners])
    ends_as = np.array([_commonest(own[-_END:]) for own in owners])
    owner = ends_as[pairs.earlier]
    answers = np.full((len(owner), len(Link)), UNKNOWN, np.int8)
    answers[:, Link.SAME] = (owner == starts_as[pairs.later]) & (owner != NO_VOICE)
    answers[:, Link.NEXT] = 0
    first, last = pieces.first, pieces.last
    pitch = np.log(example.described.points.f0[pieces.members])
    for pair in np.flatnonzero(answers[:, Link.SAME]):
        earlier, later = pairs.earlier[pair], pairs.later[pair]
        shared = np.minimum(last, first[later] - 1) - np.maximum(first, last[earlier] + 1) + 1
        between = (starts_as == owner[pair]) & (2 * shared > pieces.lengths)
        answers[pair, Link.NEXT] = not between.any()
        gap = np.arange(last[earlier] + 1, first[later])
        if len(gap):
            ends = pitch[[pieces.bounds[earlier + 1] - 1, pieces.bounds[later]]]
            line = np.exp(np.interp(gap, [last[earlier], first[later]], ends))
            voice = example.truth[owner[pair]]
            is_brief = len(gap) <= _ALLOWED_STEPS
            right = voice.sounds(gap) if is_brief else voice.fits(gap, line)
            answers[pair, Link.SOUNDS] = right.mean() > 0.5
    return Lesson(pairs.inputs.astype(np.float16), answers)


def _commonest(owners: np.ndarray) -> int:
    owned = owners[owners != NO_VOICE]
    return int(np.bincount(owned).argmax()) if 3 * len(owned) > len(owners) else NO_VOICE


def strand_lesson(pieced: Pieced, network: Network) -> Lesson:
    example, _, pieces = pieced
    kernels = CpuKernels()
    judged = pieced.judged
    pairs = pair_up(kernels, judged, pieces, example.settings)
    strands = join(kernels, pieces, pairs, network)
    inputs = strand_inputs(kernels, judged, pieces, strands, example.settings)
    found = assemble(judged, pieces, strands)
    lesson = Lesson(inputs.astype(np.float16), _qualities(found, example.truth))
    repeats = 1 if example.truth else _EMPTY_REPEATS
    return Lesson(*(np.repeat(values, repeats, axis=0) for values in lesson))


def _qualities(found: list[Trace], truth: list[TrueVoice]) -> np.ndarray:
    answers = np.zeros((len(found), len(Quality)), np.int8)
    sizes = np.array([np.sum(strand.f0 > 0) for strand in found])
    right = np.zeros(len(found))
    novel = np.zeros(len(found))  # right frames beyond the main part of their voice
    is_main = np.zeros(len(found), bool)
    for voice in truth:
        hits = np.array([_hits(strand, voice) for strand in found])
        right += hits
        if hits.any():
            main = hits.argmax()
            size = np.sum(voice.lowest > 0)
            allowed = max(_ALLOWED_SHARE * size, _ALLOWED_STEPS)
            is_main[main] = True
            starts, stops = np.array([(strand.first, strand.stop) for strand in found]).T
            repeated = np.minimum(stops, stops[main]) - np.maximum(starts, starts[main])
            novel += np.maximum(hits - np.maximum(repeated, 0), 0)
            answers[main, Quality.WHOLE] |= max(size, sizes[main]) - hits[main] <= allowed
    answers[:, Quality.REAL] = (2 * right > sizes) & (is_main | (novel >= _WORTH_KEEPING))
    return answers


def _hits(strand: Trace, voice: TrueVoice) -> int:
    if strand.voice != voice.voice or strand.stop <= voice.first or voice.stop <= strand.first:
        return 0
    return int(voice.fits(np.arange(strand.first, strand.stop), strand.f0).sum())

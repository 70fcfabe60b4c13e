"""The tracker `dlft`, which runs the stages of this package on a batch of cells."""

from collections.abc import Sequence

from gputrack.kernels.interface import Kernels
from gputrack.trackers.base import Excerpt, Frames
from gputrack.trackers.dlft.calls.biphonic import TracedStrand, into_calls
from gputrack.trackers.dlft.calls.links import join
from gputrack.trackers.dlft.calls.outlines import strand_inputs
from gputrack.trackers.dlft.calls.pairs import pair_up
from gputrack.trackers.dlft.calls.quality import Quality, real_strands
from gputrack.trackers.dlft.calls.tracing import trace_strands
from gputrack.trackers.dlft.judging.judge import Judged, describe, judge
from gputrack.trackers.dlft.judging.model import DlftModel, chance, shipped_model
from gputrack.trackers.dlft.judging.periodicity import drop_aperiodic
from gputrack.trackers.dlft.judging.pieces import cut_pieces
from gputrack.trackers.dlft.judging.rules import keep_clear
from gputrack.trackers.dlft.search.paths import Proposer
from gputrack.trackers.dlft.settings import DlftSettings, check_settings, fit_to_recording
from gputrack.trackers.findings import Findings, TracedCall, lay_out
from gputrack.trackers.framing.segments import Segments, cell_frames, segment_rows

LONGEST_CLIP = 4.0  # seconds; a shorter recording is taken to have been cut out around a sound
_POINT_BYTES = 1300  # for each point: its cues, and the layers of the network
# A hop under a step gives more pieces to pair. Each further frame in a step adds this to a point.
_PAIR_BYTES = 800


class Dlft:
    """The method `dlft` with its settings, at one sample rate. It follows `Tracker`.

    Parameters
    ----------
    settings
        Kept as given in `settings`. What the recording allows of them is in `fitted`.
    sample_rate
        Of the recording, in Hz.
    components
        The name of the low voice, and that of the high voice if one is wanted.

    Raises
    ------
    GputrackError
        If a setting is out of range, or does not suit the sample rate.
    """

    on_gpu = True

    def __init__(
        self, settings: DlftSettings, sample_rate: int, components: tuple[str, ...] = ("lfc", "hfc")
    ) -> None:
        check_settings(settings)
        self.settings = settings
        self.hop = settings.hop
        self.cell = cell_frames(settings.hop)
        self.notes: list[str] = []

        wants_high = len(components) > 1
        self.fitted, has_high = fit_to_recording(settings, sample_rate, wants_high, self.notes)
        self.components = components[:2] if has_high else components[:1]
        self.depth = self.fitted.animals if self.fitted.judge else 1
        self.proposer = Proposer(self.fitted, sample_rate, has_high)
        self.margin = self.proposer.margin
        self._model = shipped_model().at_pace(settings.pace) if self.fitted.judge else None

    def track(
        self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]
    ) -> Frames | Findings:
        """Track consecutive cells. Only the judge tells animals apart, and so gives `Findings`."""
        settings = self.fitted
        segments = Segments(cells, excerpt.stretch, self.hop)
        proposal = self.proposer.propose(kernels, excerpt, segments)
        if settings.periodicity:
            drop_aperiodic(kernels, proposal, segments, settings, self.proposer.rate)
        if self._model is None:
            return keep_clear(proposal, segments, settings)

        described = describe(kernels, proposal, segments, settings)
        judged = judge(kernels, described, self._model.frames)
        is_clip = len(excerpt.stretch) * self.hop < LONGEST_CLIP
        is_cut_out = is_clip or bool(excerpt.mask)
        strands = _find_strands(kernels, judged, self._model, settings, is_cut_out)
        calls = _calls_of_each_segment(strands, segments, settings)
        return lay_out(calls, cells, self.components, self.depth, excerpt.mask)

    def memory(self, cells: Sequence[range]) -> int:
        """The most bytes that `track` needs for these cells on a CPU."""
        search_bytes = self.proposer.memory(cells)
        if self._model is None:
            return search_bytes
        most_points = self.proposer.path_count * sum(segment_rows(cells, self.hop))
        pair_bytes = _PAIR_BYTES * max(self.fitted.pace - 1, 0)
        return search_bytes + round(most_points * (_POINT_BYTES + pair_bytes))


def _find_strands(
    kernels: Kernels, judged: Judged, model: DlftModel, settings: DlftSettings, is_cut_out: bool
) -> list[TracedStrand]:
    """Cut the judged points into pieces, link those, and trace the strands that are real."""
    pieces = cut_pieces(judged, settings)
    if not pieces.total:
        return []
    pairs = pair_up(kernels, judged, pieces, settings)
    strands = join(kernels, pieces, pairs, model.links, settings.longest_pause)

    inputs = strand_inputs(kernels, judged, pieces, strands, settings)
    quality = kernels.infer(inputs, model.strands, len(Quality))
    is_real = real_strands(judged, pieces, strands, quality[:, Quality.REAL], settings, is_cut_out)
    if not is_real.any():
        return []

    traces = trace_strands(judged, pieces, strands.only(is_real))
    confidences = chance(quality[is_real, Quality.WHOLE]).tolist()
    return list(map(TracedStrand, traces, confidences))


def _calls_of_each_segment(
    strands: list[TracedStrand], segments: Segments, settings: DlftSettings
) -> list[list[TracedCall]]:
    calls = []
    for frames, (first_row, stop_row) in zip(segments.frames, segments.spans.tolist(), strict=True):
        inside = [strand for strand in strands if first_row <= strand.trace.first < stop_row]
        row_to_frame = frames.start - first_row
        calls.append(into_calls(inside, row_to_frame, settings))
    return calls

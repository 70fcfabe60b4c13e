"""Runs the stages."""

from collections.abc import Sequence

from gputrack.kernels.interface import Kernels
from gputrack.kernels.specs import Signal
from gputrack.trackers.base import Excerpt, Frames
from gputrack.trackers.dlft.calls.biphonic import Voiced, into_calls
from gputrack.trackers.dlft.calls.links import join
from gputrack.trackers.dlft.calls.pairs import pair_up
from gputrack.trackers.dlft.calls.quality import Quality, real_strands, strand_inputs
from gputrack.trackers.dlft.calls.tracing import assemble
from gputrack.trackers.dlft.judging import rules
from gputrack.trackers.dlft.judging.judge import Judged, describe, judge
from gputrack.trackers.dlft.judging.model import Model, chance, shipped_model
from gputrack.trackers.dlft.judging.periodicity import periodicity
from gputrack.trackers.dlft.judging.pieces import cut_pieces
from gputrack.trackers.dlft.search.paths import Proposal, Proposer
from gputrack.trackers.dlft.settings import DlftSettings, check, fit
from gputrack.trackers.findings import Findings, lay_out
from gputrack.trackers.framing.segments import Segments, cell_frames, segment_rows

_LONGEST_CLIP = 4.0  # seconds; a shorter recording has been cut out around a sound
_POINT_BYTES = 1300  # for each row of a path that is judged: its cues, and the network's layers
_PAIR_BYTES = 800  # more, for each further frame in a step: there are more pieces to pair


class Dlft:
    on_gpu = True

    def __init__(
        self, settings: DlftSettings, sample_rate: int, components: tuple[str, ...] = ("lfc", "hfc")
    ) -> None:
        check(settings)
        self.notes: list[str] = []
        self.settings = settings
        self.hop = settings.hop
        self.cell = cell_frames(settings.hop)
        self.fitted, has_high = fit(settings, sample_rate, len(components) > 1, self.notes)
        self.components = components[: 1 + has_high]
        self.depth = self.fitted.animals if self.fitted.judge else 1
        self.proposer = Proposer(self.fitted, sample_rate, has_high)
        self.margin = self.proposer.margin
        self._model = shipped_model().at_pace(settings.pace) if self.fitted.judge else None

    def track(
        self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]
    ) -> Frames | Findings:
        segments = Segments(cells, excerpt.stretch, self.hop)
        proposal = self.proposer.propose(kernels, excerpt, segments)
        if self.settings.periodicity:
            self._drop_aperiodic(kernels, proposal, segments)
        if not self._model:
            return rules.keep_clear(proposal, segments, self.fitted)
        is_cut_out = bool(excerpt.mask) or len(excerpt.stretch) * self.hop < _LONGEST_CLIP
        judged = judge(
            kernels, describe(kernels, proposal, segments, self.fitted), self._model.frames
        )
        voiced = self._voiced(kernels, judged, self._model, is_cut_out)
        found = []
        for frames, (first, stop) in zip(segments.frames, segments.spans.tolist(), strict=True):
            own = [one for one in voiced if first <= one.strand.first < stop]
            found.append(into_calls(own, frames.start - first, self.fitted))
        return lay_out(found, cells, self.components, self.depth, excerpt.mask)

    def memory(self, cells: Sequence[range]) -> int:
        points = self.proposer.path_count * sum(segment_rows(cells, self.hop)) if self._model else 0
        pair_bytes = _PAIR_BYTES * max(self.fitted.pace - 1, 0)
        return self.proposer.memory(cells) + round(points * (_POINT_BYTES + pair_bytes))

    def _voiced(
        self, kernels: Kernels, judged: Judged, model: Model, is_cut_out: bool
    ) -> list[Voiced]:
        settings = self.fitted
        pieces = cut_pieces(judged, settings)
        if not len(pieces.members):
            return []
        strands = join(kernels, pieces, pair_up(kernels, judged, pieces, settings), model.links)
        inputs = strand_inputs(kernels, judged, pieces, strands, settings)
        quality = kernels.infer(inputs, model.strands, len(Quality))
        real = real_strands(judged, pieces, strands, quality[:, Quality.REAL], settings, is_cut_out)
        if not real.any():
            return []
        traces = assemble(judged, pieces, strands.only(real))
        return list(map(Voiced, traces, chance(quality[real, Quality.WHOLE]).tolist()))

    def _drop_aperiodic(self, kernels: Kernels, proposal: Proposal, segments: Segments) -> None:
        signal = Signal(kernels.download(proposal.signal.samples), proposal.signal.start)
        paths = proposal.paths
        for f0 in (*paths.f0[: paths.lows], *paths.f0[paths.lows + paths.highs :][:1]):
            for frames, (rows, _, _) in zip(segments.frames, segments, strict=True):
                found = periodicity(signal, self.proposer.rate, frames, self.hop, f0[rows])
                f0[rows][found < self.settings.periodicity] = 0

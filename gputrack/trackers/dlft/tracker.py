"""Runs the stages."""

from collections.abc import Sequence

from gputrack.kernels.interface import Kernels
from gputrack.kernels.specs import Signal
from gputrack.trackers.base import Excerpt, Frames
from gputrack.trackers.dlft import calls, links, rules
from gputrack.trackers.dlft.judge import describe, judge
from gputrack.trackers.dlft.model import Model, shipped_model
from gputrack.trackers.dlft.paths import Proposal, Proposer
from gputrack.trackers.dlft.periodicity import periodicity
from gputrack.trackers.dlft.pieces import cut_pieces
from gputrack.trackers.dlft.settings import DlftSettings, check, fit
from gputrack.trackers.findings import Findings, TracedCall, lay_out
from gputrack.trackers.segments import Segments, cell_frames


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
        found = self._calls(kernels, proposal, segments, self._model)
        return lay_out(found, cells, self.components, self.depth, excerpt.mask)

    def _calls(
        self, kernels: Kernels, proposal: Proposal, segments: Segments, model: Model
    ) -> list[list[TracedCall]]:
        """Of each segment."""
        settings = self.fitted
        judged = judge(kernels, describe(kernels, proposal, segments, settings), model.frames)
        pieces = cut_pieces(judged, settings)
        found: list[list[tuple[calls.Strand, float]]] = [[] for _ in segments.cells]
        if len(pieces.members):
            pairs = links.pair_up(kernels, judged, pieces, settings)
            strands = links.join(kernels, judged, pieces, pairs, model.links)
            for strand, whole in calls.real_strands(
                kernels, judged, pieces, strands, model.strands, settings
            ):
                found[segments.of(strand.first)].append((strand, whole))
        return [
            calls.into_calls(own, frames.start - edge, settings)
            for own, frames, edge in zip(
                found, segments.frames, segments.edges.tolist(), strict=False
            )
        ]

    def _drop_aperiodic(self, kernels: Kernels, proposal: Proposal, segments: Segments) -> None:
        signal = Signal(kernels.download(proposal.signal.samples), proposal.signal.start)
        paths = proposal.paths
        for f0 in (*paths.f0[: paths.lows], *paths.f0[paths.lows + paths.highs :][:1]):
            for frames, (rows, _, _) in zip(segments.frames, segments, strict=True):
                found = periodicity(signal, self.proposer.rate, frames, self.hop, f0[rows])
                f0[rows][found < self.settings.periodicity] = 0

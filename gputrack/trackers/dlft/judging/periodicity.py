"""Voicing from the waveform. Speech turns to breath and hiss faster than a spectrum can show."""

from gputrack.kernels.interface import Kernels
from gputrack.kernels.specs import Repeating
from gputrack.trackers.dlft.search.paths import Proposal
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.segments import Segments

_WINDOW_SECONDS = 0.008  # that are compared with what follows, or a period if that is longer
_NEARBY_SECONDS = 0.7  # on either side of a frame, in which the loudest one is sought
_SMOOTHING_SECONDS = 0.022
_CHANCE_LIKENESS = 0.27  # about what hiss has; the setting counts from this up to 1


def drop_aperiodic(
    kernels: Kernels, proposal: Proposal, segments: Segments, settings: DlftSettings, rate: int
) -> None:
    """Set the low voice's f0 to 0, in place, where the waveform does not repeat at that pitch.

    `rate` is that of the proposal's signal, in Hz.
    """
    rule = Repeating(
        rate=float(rate),
        hop=settings.hop * rate,
        window=_WINDOW_SECONDS * rate,
        nearby=round(_NEARBY_SECONDS / settings.hop),
        smoothing=round(_SMOOTHING_SECONDS / settings.hop) // 2,
    )
    needed = _CHANCE_LIKENESS + settings.periodicity * (1 - _CHANCE_LIKENESS)
    paths = proposal.paths
    steady_lows = paths.f0[: paths.lows]
    sweeps = paths.f0[paths.lows + paths.highs :]
    low_sweeps = sweeps[:1]  # none without the judge
    for f0 in (*steady_lows, *low_sweeps):
        if f0.any():
            found = kernels.periodicity(proposal.signal, f0, rule, segments.groups, segments.edges)
            f0[found < needed] = 0

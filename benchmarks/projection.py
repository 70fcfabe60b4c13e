"""A projection, not a measurement: 20 hours at 96 kHz on one A100, from counted work.

Each stage takes the longer of its operations at the peak rate and its bytes at the memory's,
divided by the share of that peak that plain kernels can be hoped to reach.
"""

from math import log2

from common import print_table

from gputrack.kernels.resampling import design_resampler
from gputrack.kernels.specs import BLOCK, MAX_STEP, PROBE_STEP
from gputrack.trackers.dlft import Dlft, DlftSettings
from gputrack.trackers.segments import OVERLAP

FLOPS, MEMORY, PCIE, SHARE_OF_PEAK = 19.5e12, 1555e9, 32e9, 0.2
SECONDS, RATE, BATCH_CELLS = 20 * 3600, 96_000, 16
PEAKS = (21, 7)  # mean for each frame and view, on the orca scene
STEP_SECONDS = 2e-6  # assumed for one frame of a search, forward and back: latency, not work
SEARCHES_AT_ONCE = 2  # of the eight workers' batches

tracker = Dlft(DlftSettings(), RATE)
views, voices, hop, lags = tracker._views, tracker._voices, tracker.hop, 2 * MAX_STEP + 1
heard = SECONDS * (1 + 2 * tracker.margin / (BATCH_CELLS * tracker.cell * hop))
rows = SECONDS / hop * (1 + 2 * OVERLAP / (tracker.cell * hop))
frames = rows + heard / hop / PROBE_STEP
size, bins = sum(len(v.taper) for v in views), sum(v.bins for v in views)
candidates = sum(voice.candidates for voice in voices)
steps = list(zip([RATE, *tracker._rates], tracker._rates, strict=False))
taps = sum(to * design_resampler(rate, to).taps.shape[1] for rate, to in steps)
matches = sum(voice.candidates * sum(PEAKS[: len(voice.gain)]) for voice in voices)

work = {  # operations, bytes
    "resample": (2 * taps * heard, heard * (2 * RATE + 8 * steps[0][1] + 4 * steps[1][1])),
    "frames": (frames * size, frames * size * 8),
    "cuFFT": (
        frames * sum(2.5 * len(v.taper) * log2(len(v.taper)) for v in views),
        frames * size * 8,
    ),
    "noise floor": (heard / hop / BLOCK * bins * (8 * 25 * 4 + 96), (frames - rows) * bins * 16),
    "peaks": (rows * bins * 60, rows * (bins * 12 + sum(PEAKS) * 16)),
    "weights and refinement": (rows * sum(PEAKS) * 300, rows * sum(PEAKS) * 80),
    "correlations": (rows * (4 * matches + 2 * 32 * 30 * PEAKS[0]), rows * candidates * 4),
    "search": (rows * candidates * lags * 4, rows * candidates * 5),
}
seconds = {
    name: max(ops / FLOPS, moved / MEMORY) / SHARE_OF_PEAK for name, (ops, moved) in work.items()
}
waiting = len(voices) * rows / BATCH_CELLS * STEP_SECONDS / SEARCHES_AT_ONCE
seconds["search"] = max(seconds["search"], waiting)
copied = heard * RATE * 2 + rows * len(voices) * 12
work["PCIe, both ways"], seconds["PCIe, both ways"] = (0, copied), copied / PCIE / 0.7

table = [
    (n, f"{o / 1e9:,.0f}", f"{b / 1e9:,.0f}", f"{seconds[n]:.2f}") for n, (o, b) in work.items()
]
table.append(("all, with no overlap", "", "", f"{sum(seconds.values()):.1f}"))
print_table(["stage", "GFLOP", "GB moved", "projected s"], table)

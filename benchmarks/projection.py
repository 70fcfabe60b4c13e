"""A projection, not a measurement: 20 hours at 96 kHz on one A100, from counted work.

Each stage takes the longer of its operations at the peak rate and its bytes at the memory's,
divided by the share of that peak that plain kernels can be hoped to reach.
"""

from math import log2

from common import print_table

from gputrack.kernels.resampling import design_resampler
from gputrack.kernels.specs import BLOCK, MAX_STEP, PROBE_STEP
from gputrack.trackers.dlft.judging.model import shipped_model
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.dlft.tracker import Dlft
from gputrack.trackers.framing.segments import OVERLAP

FLOPS, MEMORY, PCIE, SHARE_OF_PEAK = 19.5e12, 1555e9, 32e9, 0.2
SECONDS, RATE, BATCH_CELLS = 20 * 3600, 96_000, 16
PEAKS = (21, 7, 7)  # mean for each frame and view, on the orca scene
STEP_SECONDS = 2e-6  # assumed for one frame of a search, forward and back: latency, not work
SEARCHES_AT_ONCE = 2  # of the eight workers' batches

# Shares of all frames on the orca scene: that each search runs on, and that are judged.
LOW_SEARCHES, HIGH_SEARCHES, POINTS = (1, 0.3, 0.03), (0.3, 0.06), 0.85
CUE_OPERATIONS, CUE_BYTES = 20_000, 3000  # for each point

tracker = Dlft(DlftSettings(), RATE)
proposer, hop, lags = tracker.proposer, tracker.hop, 2 * MAX_STEP + 1
views = [*proposer.views, proposer.short_view]
searches = [  # a voice, the share of frames, and the peaks in each
    *((proposer.low, share, sum(PEAKS[:2])) for share in LOW_SEARCHES),
    *((proposer.high, share, PEAKS[0]) for share in HIGH_SEARCHES),
    *((voice, 1, PEAKS[2]) for voice in proposer.sweeps),
]
network = shipped_model().frames
heard = SECONDS * (1 + 2 * tracker.margin / (BATCH_CELLS * tracker.cell * hop))
rows = SECONDS / hop * (1 + 2 * OVERLAP / (tracker.cell * hop))
frames = rows + heard / hop / PROBE_STEP
size, bins = sum(len(v.taper) for v in views), sum(v.bins for v in views)
candidates = sum(voice.candidates * share for voice, share, _ in searches)
steps = [(RATE, proposer.rate), (proposer.rate, 8000)]
taps = sum(to * design_resampler(rate, to).taps.shape[1] for rate, to in steps)
matches = sum(voice.candidates * share * peaks for voice, share, peaks in searches)
points = POINTS * rows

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
    "cues": (points * CUE_OPERATIONS, points * CUE_BYTES),
    "networks": (
        points * sum(2 * layer.weights.size for layer in network),
        points
        * sum(4 * (layer.weights.size // len(layer.bias) + len(layer.bias)) for layer in network),
    ),
}
seconds = {
    name: max(ops / FLOPS, moved / MEMORY) / SHARE_OF_PEAK for name, (ops, moved) in work.items()
}
in_full = sum(share == 1 for _, share, _ in searches)  # the others run in many short spans at once
waiting = in_full * rows / BATCH_CELLS * STEP_SECONDS / SEARCHES_AT_ONCE
seconds["search"] = max(seconds["search"], waiting)
copied = heard * RATE * 2 + rows * len(searches) * 28 + points * 60
work["PCIe, both ways"], seconds["PCIe, both ways"] = (0, copied), copied / PCIE / 0.7

table = [
    (n, f"{o / 1e9:,.0f}", f"{b / 1e9:,.0f}", f"{seconds[n]:.2f}") for n, (o, b) in work.items()
]
table.append(("all, with no overlap", "", "", f"{sum(seconds.values()):.1f}"))
print_table(["stage", "GFLOP", "GB moved", "projected s"], table)

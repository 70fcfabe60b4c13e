"""The shapes of the networks in PyTorch, and their export as the plain layers that kernels run."""

import numpy as np
import torch
from torch import Tensor, nn

from gputrack.kernels.specs import LAYER_MULTIPLE, Layer
from gputrack.trackers.dlft.judging.judge import Verdict
from gputrack.trackers.dlft.judging.model import Network

# A width is the number of a layer's outputs. Raising one makes the tracker slower.
_FRAME_ENTRY_WIDTH = 64
_FRAME_WIDTH = 32
_TABLE_ENTRY_WIDTH = 96
_TABLE_MIDDLE_WIDTH = 64

_TAPS = 3  # of a convolution: a point, and one on either side of it
_DILATIONS = (1, 2, 4, 8, 16, 32, 3, 1)  # steps between taps; together they see 0.33 s to each side
_INPUT_NOISE = 0.35  # standard deviations; raising it makes a network rely less on any one cue
_LEAST_DEVIATION = 1e-3  # added to that of each input, so that a constant one can be standardised


class _StandardisingNetwork(nn.Module):
    """A network that scales its inputs to the mean and deviation of a (row, input) sample."""

    def __init__(self, sample: np.ndarray) -> None:
        super().__init__()
        self.mean = torch.from_numpy(sample.mean(axis=0, dtype=np.float32))
        self.deviation = torch.from_numpy(sample.std(axis=0, dtype=np.float32) + _LEAST_DEVIATION)

    def standardised(self, inputs: Tensor) -> Tensor:
        return (inputs.float() - self.mean) / self.deviation

    def export_first_layer(self, linear: nn.Linear) -> Layer:
        """The layer with the scaling folded into it, so that it takes the inputs as they are."""
        layer = _export_layer(linear)
        weights = layer.weights / self.deviation.numpy()[:, None]
        [only_tap] = weights
        return layer._replace(weights=weights, bias=layer.bias - self.mean.numpy() @ only_tap)


class FrameNetwork(_StandardisingNetwork):
    """Gives a `Verdict` on each point, by residual, dilated convolutions along its path."""

    def __init__(self, sample: np.ndarray) -> None:
        """`sample` has typical cues, as (point, cue)."""
        super().__init__(sample)
        _, cue_count = sample.shape
        width = _FRAME_WIDTH
        self.entry = nn.Linear(cue_count, _FRAME_ENTRY_WIDTH)
        self.narrow = nn.Linear(_FRAME_ENTRY_WIDTH, width)
        self.convolutions = nn.ModuleList(nn.Linear(_TAPS * width, width) for _ in _DILATIONS)
        self.mixes = nn.ModuleList(nn.Linear(width, width) for _ in _DILATIONS)
        self.gather = nn.Linear(width, width)
        self.exit = nn.Linear(width, len(Verdict))

    def forward(self, cues: Tensor, room: Tensor) -> Tensor:
        """(point, Verdict) log odds. A tap beyond the `room` of a point reads zeros."""
        room_before, room_after = room.split(1, dim=1)
        state = self.entry(self.standardised(cues)).relu()
        state = self.narrow(state)
        for dilation, convolve, mix in zip(_DILATIONS, self.convolutions, self.mixes, strict=True):
            before = state.roll(dilation, 0) * (room_before >= dilation).to(state.dtype)
            after = state.roll(-dilation, 0) * (room_after >= dilation).to(state.dtype)
            taps = torch.cat([before, state, after], dim=1)
            state = state + mix(convolve(taps).relu())
        return self.exit(self.gather(state).relu())

    def export(self) -> Network:
        layers = [self.export_first_layer(self.entry), _export_layer(self.narrow, rectified=False)]
        for dilation, convolve, mix in zip(_DILATIONS, self.convolutions, self.mixes, strict=True):
            layers.append(_export_layer(convolve, dilation))
            layers.append(_export_layer(mix, rectified=False, residual=True))
        layers.append(_export_layer(self.gather))
        layers.append(_export_layer(self.exit, rectified=False))
        return tuple(layers)


class TableNetwork(_StandardisingNetwork):
    """Judges each row of a table on its own: a pair of pieces, or a strand.

    Real calls are unlike made-up ones in some cue or other, so no one cue may be relied on. Noise
    is therefore added to the inputs in training. The exported network adds none.

    Parameters
    ----------
    sample
        Typical inputs, as (row, input).
    outputs
        How many log odds it gives for each row.
    exact_inputs
        How many of the first inputs get no noise.
    """

    def __init__(self, sample: np.ndarray, outputs: int, exact_inputs: int) -> None:
        super().__init__(sample)
        _, input_count = sample.shape
        self.exact_inputs = exact_inputs
        self.entry = nn.Linear(input_count, _TABLE_ENTRY_WIDTH)
        self.middle = nn.Linear(_TABLE_ENTRY_WIDTH, _TABLE_MIDDLE_WIDTH)
        self.exit = nn.Linear(_TABLE_MIDDLE_WIDTH, outputs)

    def forward(self, inputs: Tensor) -> Tensor:
        noise = _INPUT_NOISE * torch.randn(inputs.shape)
        noise[:, : self.exact_inputs] = 0
        state = self.entry(self.standardised(inputs) + noise).relu()
        state = self.middle(state).relu()
        return self.exit(state)

    def export(self) -> Network:
        return (
            self.export_first_layer(self.entry),
            _export_layer(self.middle),
            _export_layer(self.exit, rectified=False),
        )


def _export_layer(
    linear: nn.Linear, dilation: int = 0, rectified: bool = True, residual: bool = False
) -> Layer:
    """The layer, padded with outputs of zero. One with a dilation is split into its taps."""
    padding = -linear.out_features % LAYER_MULTIPLE
    bias = np.pad(linear.bias.detach().numpy(), (0, padding))
    weights = np.pad(linear.weight.detach().numpy().T, ((0, 0), (0, padding)))
    taps = _TAPS if dilation else 1
    weights = np.ascontiguousarray(weights.reshape(taps, -1, len(bias)))
    return Layer(weights, bias, dilation, rectified, residual)

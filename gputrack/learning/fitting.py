"""The networks in PyTorch: their shapes, their training, and their export as plain layers."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from gputrack.kernels.cues import CUES
from gputrack.kernels.specs import LAYER_MULTIPLE, Layer
from gputrack.learning.examples import UNKNOWN, Example
from gputrack.learning.lessons import Lesson
from gputrack.trackers.dlft.judging.judge import Verdict
from gputrack.trackers.dlft.judging.model import Network

_WIDTH = 32
_ENTRY_WIDTH = 64
_DILATIONS = (1, 2, 4, 8, 16, 32, 3, 1)  # together they see 0.33 s to each side
_SLICES, _SLICE = 10, 256  # a batch is this many slices of this many consecutive points
_VERDICT_WEIGHTS = {Verdict.LOW: 1.0, Verdict.HIGH: 1.0, Verdict.SWITCH: 1.0}
_SIDE_WEIGHT = 0.2  # of the other verdicts, which only help the later networks
_TABLE_BATCH = 512
_TABLE_WIDTH = 96
_INPUT_NOISE = 0.35  # standard deviations


class _Scaled(nn.Module):
    """A network whose inputs are standardised. On export, that becomes part of its first layer."""

    def __init__(self, sample: np.ndarray) -> None:
        super().__init__()
        self.mean = torch.from_numpy(sample.mean(axis=0, dtype=np.float32))
        self.deviation = torch.from_numpy(sample.std(axis=0, dtype=np.float32) + 1e-3)

    def standardised(self, inputs: Tensor) -> Tensor:
        return (inputs.float() - self.mean) / self.deviation

    def first_layer(self, linear: nn.Linear) -> Layer:
        layer = _layer(linear)
        weights = layer.weights / self.deviation.numpy()[:, None]
        return layer._replace(weights=weights, bias=layer.bias - self.mean.numpy() @ weights[0])


def _layer(
    linear: nn.Linear, dilation: int = 0, rectified: bool = True, residual: bool = False
) -> Layer:
    padding = (0, -linear.out_features % LAYER_MULTIPLE)
    weights = np.pad(linear.weight.detach().numpy().T, ((0, 0), padding))
    weights = np.ascontiguousarray(weights.reshape(3 if dilation else 1, -1, weights.shape[1]))
    bias = np.pad(linear.bias.detach().numpy(), padding)
    return Layer(weights, bias, dilation, rectified, residual)


class FrameNetwork(_Scaled):
    """Residual, dilated convolutions along a path."""

    def __init__(self, sample: np.ndarray) -> None:
        super().__init__(sample)
        self.entry = nn.Linear(sample.shape[1], _ENTRY_WIDTH)
        self.narrow = nn.Linear(_ENTRY_WIDTH, _WIDTH)
        self.spreads = nn.ModuleList(nn.Linear(3 * _WIDTH, _WIDTH) for _ in _DILATIONS)
        self.mixes = nn.ModuleList(nn.Linear(_WIDTH, _WIDTH) for _ in _DILATIONS)
        self.gather = nn.Linear(_WIDTH, _WIDTH)
        self.exit = nn.Linear(_WIDTH, len(Verdict))

    def forward(self, cues: Tensor, room: Tensor) -> Tensor:
        """Both are (point, value). A tap reads zeros beyond a point's room."""
        state = self.narrow(self.entry(self.standardised(cues)).relu())
        for dilation, spread, mix in zip(_DILATIONS, self.spreads, self.mixes, strict=True):
            before = state.roll(dilation, 0) * (room[:, :1] >= dilation).to(state.dtype)
            after = state.roll(-dilation, 0) * (room[:, 1:] >= dilation).to(state.dtype)
            state = state + mix(spread(torch.cat([before, state, after], 1)).relu())
        return self.exit(self.gather(state).relu())

    def export(self) -> Network:
        layers = [self.first_layer(self.entry), _layer(self.narrow, rectified=False)]
        for dilation, spread, mix in zip(_DILATIONS, self.spreads, self.mixes, strict=True):
            layers += [_layer(spread, dilation), _layer(mix, rectified=False, residual=True)]
        return (*layers, _layer(self.gather), _layer(self.exit, rectified=False))


class TableNetwork(_Scaled):
    """Judges each row on its own."""

    def __init__(self, sample: np.ndarray, outputs: int, exact: int) -> None:
        """The first `exact` inputs are trained on as they are."""
        super().__init__(sample)
        self.exact = exact
        self.entry = nn.Linear(sample.shape[1], _TABLE_WIDTH)
        self.middle = nn.Linear(_TABLE_WIDTH, _ENTRY_WIDTH)
        self.exit = nn.Linear(_ENTRY_WIDTH, outputs)

    def forward(self, inputs: Tensor) -> Tensor:
        # Real calls are unlike made-up ones in some cue or other, so no one cue may be relied on.
        noise = _INPUT_NOISE * torch.randn(inputs.shape)
        noise[:, : self.exact] = 0
        return self.exit(self.middle(self.entry(self.standardised(inputs) + noise).relu()).relu())

    def export(self) -> Network:
        return self.first_layer(self.entry), _layer(self.middle), _layer(self.exit, rectified=False)


def _loss(log_odds: Tensor, answers: Tensor, weights: Tensor | float = 1.0) -> Tensor:
    each = nn.functional.binary_cross_entropy_with_logits(
        log_odds, answers.float(), reduction="none"
    )
    return (each * (answers != UNKNOWN) * weights).sum() / len(answers)


def _descend(
    network: nn.Module, loss: Callable[[], Tensor], steps: int, rate: float, decay: float
) -> float:
    """Returns the mean loss of the last tenth of the steps."""
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, steps, pct_start=0.1)
    losses = []
    for _ in range(steps):
        optimiser.zero_grad()
        value = loss()
        value.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        optimiser.step()
        schedule.step()
        losses.append(value.item())
    return float(np.mean(losses[-max(1, steps // 10) :]))


def fit_frames(examples: Sequence[Example], steps: int, seed: int) -> tuple[Network, float]:
    torch.manual_seed(seed)
    generator = np.random.default_rng(seed)
    sizes = np.array([len(example.owner) for example in examples])
    network = FrameNetwork(np.concatenate([example.described.cues[::50] for example in examples]))
    weights = torch.tensor([_VERDICT_WEIGHTS.get(verdict, _SIDE_WEIGHT) for verdict in Verdict])

    def slices() -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        for number in generator.choice(len(examples), _SLICES, p=sizes / sizes.sum()):
            described = examples[number].described
            room = described.points.room
            # A slice holds whole runs, so that every point has all of its context.
            middle = generator.integers(sizes[number])
            first, last = max(middle - _SLICE // 4, 0), min(middle + _SLICE // 4, sizes[number] - 1)
            own = slice(first - room[first, 0], last + room[last, 1] + 1)
            yield described.cues[own], room[own], examples[number].answers[own]

    def loss() -> Tensor:
        cues, room, answers = (
            torch.from_numpy(np.concatenate(a)) for a in zip(*slices(), strict=True)
        )
        return _loss(network(cues, room), answers, weights)

    final = _descend(network, loss, steps, rate=6e-3, decay=0.03)
    return network.export(), final


def fit_table(lessons: Sequence[Lesson], epochs: float, seed: int) -> tuple[Network, float]:
    torch.manual_seed(seed)
    inputs, answers = (np.concatenate(arrays) for arrays in zip(*lessons, strict=True))
    exact = inputs.shape[1] % (CUES + len(Verdict))  # those that come before the mean cues
    network = TableNetwork(inputs[:: 1 + len(inputs) // 50_000], answers.shape[1], exact)
    all_inputs, all_answers = torch.from_numpy(inputs), torch.from_numpy(answers)

    def loss() -> Tensor:
        rows = torch.randint(len(inputs), (_TABLE_BATCH,))
        return _loss(network(all_inputs[rows]), all_answers[rows])

    steps = max(20, round(epochs * len(inputs) / _TABLE_BATCH))
    final = _descend(network, loss, steps, rate=3e-3, decay=0.3)
    return network.export(), final

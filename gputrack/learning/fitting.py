"""Gradient descent on one network. Here a *step* is one update of its weights."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from gputrack.kernels.cues import CUES
from gputrack.learning.answers import UNKNOWN
from gputrack.learning.examples import Example
from gputrack.learning.lessons import Lesson
from gputrack.learning.networks import FrameNetwork, TableNetwork
from gputrack.trackers.dlft.judging.judge import Verdict
from gputrack.trackers.dlft.judging.model import Network


class _Descent(NamedTuple):
    """The settings of the optimiser, AdamW."""

    peak_rate: float  # of learning; it rises to this, and then falls
    weight_decay: float  # raising it keeps the weights smaller


_FRAME_DESCENT = _Descent(peak_rate=6e-3, weight_decay=0.03)
_TABLE_DESCENT = _Descent(peak_rate=3e-3, weight_decay=0.3)
_WARM_UP_SHARE = 0.1  # of the steps, in which the rate rises
_LONGEST_GRADIENT = 1.0  # as a norm; a longer one is scaled down
_REPORTED_ONE_IN = 10  # the reported loss is the mean over the last tenth of the steps

# The network for frames.
_SLICES_PER_STEP = 10
_SLICE_REACH = 64  # points on either side of a random one, before a slice is widened to whole runs
_SAMPLE_STRIDE = 50  # one point in this many is used to standardise the cues
_MAIN_VERDICTS = (Verdict.LOW, Verdict.HIGH, Verdict.SWITCH)  # each has a weight of 1 in the loss
_SIDE_WEIGHT = 0.2  # of the other verdicts, which mostly help the later networks

# The networks for links and strands.
_ROWS_PER_STEP = 512
_LEAST_STEPS = 20
_MOST_SAMPLED_ROWS = 50_000  # that are used to standardise the inputs


class FittedNetwork(NamedTuple):
    """A trained network, in the form that the kernels run."""

    network: Network
    loss: float  # the mean cross-entropy near the end of training, in nats for each point or row


class _Slice(NamedTuple):
    """Consecutive points of one example."""

    cues: np.ndarray
    room: np.ndarray
    answers: np.ndarray


def fit_frames(examples: Sequence[Example], steps: int, seed: int) -> FittedNetwork:
    """Train the network for frames. Every example must have at least one point."""
    torch.manual_seed(seed)
    generator = np.random.default_rng(seed)
    sample = np.concatenate([example.described.cues[::_SAMPLE_STRIDE] for example in examples])
    network = FrameNetwork(sample)
    point_counts = np.array([example.point_count for example in examples])
    chances = point_counts / point_counts.sum()
    verdict_weights = torch.tensor(
        [1.0 if verdict in _MAIN_VERDICTS else _SIDE_WEIGHT for verdict in Verdict]
    )

    def next_loss() -> Tensor:
        drawn = generator.choice(len(examples), _SLICES_PER_STEP, p=chances)
        slices = [_random_slice(examples[number], generator) for number in drawn]
        cues = _as_one_tensor([each.cues for each in slices])
        room = _as_one_tensor([each.room for each in slices])
        answers = _as_one_tensor([each.answers for each in slices])
        return _cross_entropy(network(cues, room), answers, verdict_weights)

    loss = _descend(network, next_loss, steps, _FRAME_DESCENT)
    return FittedNetwork(network.export(), loss)


def fit_table(lessons: Sequence[Lesson], epochs: float, seed: int) -> FittedNetwork:
    """Train the network for links or for strands, drawing each row `epochs` times on average."""
    torch.manual_seed(seed)
    inputs = _as_one_tensor([lesson.inputs for lesson in lessons])
    answers = _as_one_tensor([lesson.answers for lesson in lessons])
    row_count, input_count = inputs.shape
    _, output_count = answers.shape

    # A row ends with several summaries of cues and verdicts. Only those get noise.
    summary_length = CUES + len(Verdict)
    exact_inputs = input_count % summary_length
    sample_stride = 1 + row_count // _MOST_SAMPLED_ROWS
    network = TableNetwork(inputs.numpy()[::sample_stride], output_count, exact_inputs)

    def next_loss() -> Tensor:
        rows = torch.randint(row_count, (_ROWS_PER_STEP,))
        return _cross_entropy(network(inputs[rows]), answers[rows])

    steps = max(_LEAST_STEPS, round(epochs * row_count / _ROWS_PER_STEP))
    loss = _descend(network, next_loss, steps, _TABLE_DESCENT)
    return FittedNetwork(network.export(), loss)


def _random_slice(example: Example, generator: np.random.Generator) -> _Slice:
    """The points around a random one, in whole runs so that each has all of its context."""
    middle = int(generator.integers(example.point_count))
    first = max(middle - _SLICE_REACH, 0)
    last = min(middle + _SLICE_REACH, example.point_count - 1)
    room = example.described.points.room
    room_before, room_after = room.T
    kept = slice(first - room_before[first], last + room_after[last] + 1)
    return _Slice(example.described.cues[kept], room[kept], example.answers[kept])


def _as_one_tensor(arrays: list[np.ndarray]) -> Tensor:
    return torch.from_numpy(np.concatenate(arrays))


def _cross_entropy(log_odds: Tensor, answers: Tensor, weights: Tensor | float = 1.0) -> Tensor:
    """The weighted sum over the outputs whose answers are known, averaged over the rows."""
    of_each_output = nn.functional.binary_cross_entropy_with_logits(
        log_odds, answers.float(), reduction="none"
    )
    return (of_each_output * (answers != UNKNOWN) * weights).sum() / len(answers)


def _descend(
    network: nn.Module, next_loss: Callable[[], Tensor], steps: int, descent: _Descent
) -> float:
    """Train the network in place, and return its final loss. `next_loss` draws fresh data."""
    optimiser = torch.optim.AdamW(
        network.parameters(), descent.peak_rate, weight_decay=descent.weight_decay, fused=True
    )
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, descent.peak_rate, steps, pct_start=_WARM_UP_SHARE
    )
    losses = []
    for _ in range(steps):
        optimiser.zero_grad()
        loss = next_loss()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), _LONGEST_GRADIENT, foreach=True)
        optimiser.step()
        schedule.step()
        losses.append(loss.item())
    reported_steps = max(1, steps // _REPORTED_ONE_IN)
    return float(np.mean(losses[-reported_steps:]))

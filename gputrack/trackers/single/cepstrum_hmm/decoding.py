"""From how well each state fits each frame to the likeliest sequence of states."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import kernel
from gputrack.trackers.framing.voicing import runs
from gputrack.trackers.single.cepstrum_hmm.model import NOISE, CepstralModel

_PRIOR_COUNT = 0.01  # is added to each count of transitions, so that none is impossible


class _RangeHmm(NamedTuple):
    """The hidden Markov model of one range of frequencies."""

    states: np.ndarray  # which of the whole model's it has: noise, and then the range's own
    transitions: np.ndarray  # (state, next state) probabilities among those

    def best_states(self, fit: np.ndarray) -> np.ndarray:
        """The likeliest state of each frame, numbered as in the whole model."""
        return self.states[_viterbi(fit[:, self.states], np.log(self.transitions))]

    def log_likelihood(self, fit: np.ndarray) -> float:
        return _forward(fit[:, self.states], self.transitions)


def decode(model: CepstralModel, fit: np.ndarray) -> np.ndarray:
    """The state of each frame, given the log likelihood `fit` of each (frame, state).

    The paper's calls were cut out beforehand. Here a call is a run of frames in which the HMM of
    any range leaves noise. As in the paper, the HMM that explains a call best then traces it.
    """
    hmms = [_range_hmm(model, number) for number in range(1, model.ranges.max() + 1)]
    is_call = np.any([hmm.best_states(fit) != NOISE for hmm in hmms], axis=0)
    states = np.full(len(fit), NOISE)
    for start, stop in runs(is_call):
        call_fit = fit[start:stop]
        likeliest = np.argmax([hmm.log_likelihood(call_fit) for hmm in hmms])
        states[start:stop] = hmms[likeliest].best_states(call_fit)
    return states


def _range_hmm(model: CepstralModel, number: int) -> _RangeHmm:
    states = np.flatnonzero((model.ranges == number) | (model.ranges == NOISE))
    counts = model.counts[np.ix_(states, states)] + _PRIOR_COUNT
    return _RangeHmm(states, counts / counts.sum(axis=1, keepdims=True))


@kernel
def _forward(fit: np.ndarray, transitions: np.ndarray) -> float:
    """Eq. 4: the log likelihood of the frames, if noise came before them."""
    belief = transitions[0].copy()
    total = 0.0
    for frame_fit in fit:
        belief *= np.exp(frame_fit - frame_fit.max())
        total += np.log(belief.sum()) + frame_fit.max()
        belief = (belief.reshape(-1, 1) / belief.sum() * transitions).sum(axis=0)
    return total


@kernel
def _viterbi(fit: np.ndarray, log_transitions: np.ndarray) -> np.ndarray:
    """Eq. 6: the likeliest state of each frame, if noise came before them."""
    frames, states = fit.shape
    totals = log_transitions[0] + fit[0]
    origins = np.zeros(fit.shape, np.int32)
    for row in range(1, frames):
        arriving = np.full(states, -np.inf)
        for old in range(states):
            for new in range(states):
                total = totals[old] + log_transitions[old, new]
                if total > arriving[new]:
                    arriving[new] = total
                    origins[row, new] = old
        totals = arriving + fit[row]

    path = np.full(frames, np.argmax(totals))
    for row in range(frames - 1, 0, -1):
        path[row - 1] = origins[row, path[row]]
    return path

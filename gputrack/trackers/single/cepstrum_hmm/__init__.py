"""The method `cepstrum-hmm`: the cepstral hidden Markov models of Halkias and Ellis.

Equation numbers in this package are theirs.
"""

from gputrack.trackers.single.cepstrum_hmm.fitting import fit_model
from gputrack.trackers.single.cepstrum_hmm.model import (
    COEFFICIENTS,
    MODEL_FORMAT,
    CepstralModel,
    cepstra,
    model_bytes,
)
from gputrack.trackers.single.cepstrum_hmm.tracker import CepstrumHmm, HmmSettings

__all__ = [
    "COEFFICIENTS",
    "MODEL_FORMAT",
    "CepstralModel",
    "CepstrumHmm",
    "HmmSettings",
    "cepstra",
    "fit_model",
    "model_bytes",
]

"""The three small networks, and their file. `python -m gputrack.learning` trains them."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gputrack.kernels.specs import Layer

SHIPPED = Path(str(files(__package__) / "weights.npz"))

Network = tuple[Layer, ...]


class DlftModel(NamedTuple):
    """The networks of `dlft`.

    Their file has an array for each field of each layer, with a name such as "links/0/bias".
    """

    frames: Network  # judges each point of a path
    links: Network  # judges whether one piece continues another
    strands: Network  # judges a whole voice of a call

    def save(self, path: Path) -> None:
        """Write an .npz file, at exactly this path."""
        arrays = {}
        for name, network in self._asdict().items():
            for number, layer in enumerate(network):
                for field, value in layer._asdict().items():
                    arrays[f"{name}/{number}/{field}"] = value
        with path.open("wb") as file:
            np.savez_compressed(file, allow_pickle=False, **arrays)

    @classmethod
    def load(cls, path: Path) -> "DlftModel":
        """Read a file that `save` wrote."""
        with np.load(path) as arrays:
            return cls(*(_read_network(arrays, name) for name in cls._fields))

    def at_pace(self, pace: float) -> "DlftModel":
        """The model for `pace` frames in a step: it sees as many seconds as it was trained to."""
        layers = [
            layer._replace(dilation=max(1, round(layer.dilation * pace))) for layer in self.frames
        ]
        return self._replace(frames=tuple(layers))


@cache
def shipped_model() -> DlftModel:
    """The weights that come with gputrack."""
    return DlftModel.load(SHIPPED)


def chance(log_odds: np.ndarray) -> np.ndarray:
    """Log odds as a probability: the logistic function, in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def _read_network(arrays: Mapping[str, np.ndarray], name: str) -> Network:
    layer_count = sum(key.startswith(name) for key in arrays) // len(Layer._fields)
    return tuple(_read_layer(arrays, f"{name}/{number}") for number in range(layer_count))


def _read_layer(arrays: Mapping[str, np.ndarray], prefix: str) -> Layer:
    stored = [arrays[f"{prefix}/{field}"] for field in Layer._fields]
    # Plain numbers and flags were saved as arrays with no dimensions.
    values: list = [array if array.ndim else array.item() for array in stored]
    return Layer(*values)

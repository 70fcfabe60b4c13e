"""The three small networks, and their file. `python -m gputrack.learning` trains them."""

from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gputrack.kernels.specs import Layer

Network = tuple[Layer, ...]


class Model(NamedTuple):
    frames: Network  # judges each point of a path
    links: Network  # judges whether one piece continues another
    strands: Network  # judges a whole voice of a call

    def save(self, path: Path) -> None:
        arrays = {
            f"{name}/{number}/{field}": value
            for name, network in self._asdict().items()
            for number, layer in enumerate(network)
            for field, value in layer._asdict().items()
        }
        with path.open("wb") as file:
            np.savez_compressed(file, allow_pickle=False, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Model":
        with np.load(path) as arrays:

            def layer(place: str) -> Layer:
                values = (arrays[f"{place}/{field}"] for field in Layer._fields)
                return Layer(*(value if value.ndim else value.item() for value in values))

            def network(name: str) -> Network:
                count = sum(key.startswith(name) for key in arrays) // len(Layer._fields)
                return tuple(layer(f"{name}/{number}") for number in range(count))

            return cls(*map(network, cls._fields))

    def at_pace(self, pace: float) -> "Model":
        """With as many seconds in view, at `pace` frames for each that it was trained on."""
        spaced = (
            layer._replace(dilation=max(1, round(layer.dilation * pace))) for layer in self.frames
        )
        return self._replace(frames=tuple(spaced))


SHIPPED = Path(str(files(__package__) / "weights.npz"))


@cache
def shipped_model() -> Model:
    return Model.load(SHIPPED)


def chance(log_odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)

"""Reading a stored array without taking damage for data."""

from collections.abc import Callable, Container
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from gputrack.store.arrays import chunk_keys, open_array, require_many_chunks
from gputrack.store.damage import naming_damage
from gputrack.store.location import Location


class CheckedArray:
    """A stored array that names damage where Zarr would give fill values or its own errors."""

    def __init__(
        self,
        location: Location,
        name: str,
        left_out: Container[int] = (),
        guard: Callable[[], AbstractContextManager] = nullcontext,
    ) -> None:
        self._location = location
        self._name = name
        self._guard = guard
        with naming_damage(location, name):
            self._array = open_array(location, name)
            files = chunk_keys(self._array, self.ndim - 1, range(self.shape[-1]))
            require_many_chunks(
                location, name, [f for n, f in enumerate(files) if n not in left_out]
            )

    @property
    def shape(self) -> tuple[int, ...]:
        return self._array.shape

    @property
    def ndim(self) -> int:
        return self._array.ndim

    @property
    def dtype(self) -> np.dtype:
        return self._array.dtype

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<{self._name} {self.shape} {self.dtype}, read on demand>"

    def __getitem__(self, selection: Any) -> Any:
        with self._guard(), naming_damage(self._location, self._name):
            return self._array[selection]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)

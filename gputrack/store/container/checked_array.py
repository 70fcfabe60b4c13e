"""Reading a stored array without taking damage for data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from gputrack.store.container.arrays import open_array
from gputrack.store.container.chunked_array import ChunkedArray
from gputrack.store.container.damage import naming_damage
from gputrack.store.container.location import Location


class ArrayOnDemand(NDArrayOperatorsMixin, ABC):
    """It is indexed like a NumPy array, and reads only what is asked for. Arithmetic reads all."""

    def __init__(self, name: str, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self._name = name
        self.shape = shape
        self.ndim = len(shape)
        self.dtype = dtype

    @abstractmethod
    def __getitem__(self, index: Any) -> Any: ...

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<{self._name} {self.shape} {self.dtype}, read on demand>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **keywords: Any) -> Any:
        if any(isinstance(out, ArrayOnDemand) for out in keywords.get("out", ())):
            return NotImplemented  # it cannot be written to
        arrays = [np.asarray(one) if isinstance(one, ArrayOnDemand) else one for one in inputs]
        return getattr(ufunc, method)(*arrays, **keywords)


class CheckedArray(ArrayOnDemand):
    """A stored array that raises DamageError where Zarr would give fill values or its own errors.

    Parameters
    ----------
    location : Location
    name : str
        The array's path in the store. It must be cut into files along its last axis only.
    left_out : container of int
        The numbers of the chunks that rightly have no file.
    guard : callable
        Gives a context for each read, such as `OneRun.reading`.
    """

    def __init__(
        self,
        location: Location,
        name: str,
        left_out: Container[int] = (),
        guard: Callable[[], AbstractContextManager] = nullcontext,
    ) -> None:
        self._location = location
        self._guard = guard
        with naming_damage(location, name):
            self._array = open_array(location, name)
            ChunkedArray(location, name).require(left_out)
        super().__init__(name, self._array.shape, self._array.dtype)

    def __getitem__(self, index: Any) -> Any:
        with self._guard(), naming_damage(self._location, self._name):
            return self._array[index]

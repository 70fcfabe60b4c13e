"""Saying where a store is damaged."""

from collections.abc import Iterator
from contextlib import contextmanager

from gputrack.errors import GputrackError
from gputrack.store.container.location import Location

# What Zarr, its codecs and the JSON parser raise over a broken file.
_BROKEN_FILE_ERRORS = (
    ValueError,
    RuntimeError,
    LookupError,
    TypeError,
    AttributeError,
    FileNotFoundError,
)


class DamageError(GputrackError):
    """A store does not hold what was written to it.

    Attributes
    ----------
    finding : str
        What is damaged and how that shows, without the store's name.
    """

    def __init__(self, location: object, what: str, cause: str) -> None:
        # Pickle makes the error again from these arguments, when it comes from a worker.
        super().__init__(str(location), what, cause)
        self._store_name = str(location)
        self.finding = f"{what}: {cause}"

    def __str__(self) -> str:
        return (
            f"{self._store_name} is damaged in {self.finding}; run the command that made it again"
        )


@contextmanager
def naming_damage(location: Location, what: str) -> Iterator[None]:
    """Turn Zarr's many errors over a broken file into a DamageError that names `what`."""
    try:
        yield
    except GputrackError:
        raise
    except _BROKEN_FILE_ERRORS as error:
        cause = "a checksum does not match" if "checksum" in str(error) else str(error)
        raise DamageError(location, what, cause) from error

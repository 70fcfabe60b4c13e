"""From levels over the noise to greys."""

from dataclasses import dataclass

import numpy as np

from gputrack.errors import GputrackError

WHITE = 255

_SAMPLED_COLUMNS = slice(None, None, 4)  # enough to find the loud level from
_LOUD_QUANTILE = 0.999  # is black, unless the range is given
_NARROWEST_RANGE_DB = 22.0  # so that noise alone stays pale
_WIDEST_RANGE_DB = 42.0  # so that a loud call does not bleach a faint one
_WINDOWS = (0.000005, 10.0)  # seconds
_CONTRASTS_DB = (-40.0, 80.0)
_RANGES_DB = (1.0, 150.0)


@dataclass(frozen=True)
class Look:
    """How a spectrogram is drawn.

    Attributes
    ----------
    window
        Seconds of audio in each spectrum. Raising it parts closer harmonics, and smears sweeps.
    contrast
        The level that is still white, in dB over the noise. Raising it clears the background, and
        hides the faintest sounds.
    range
        The dB from white to black. Lowering it darkens faint sounds. None suits each picture.
    is_flattened
        Whether each frequency is divided by its own noise. If not, steady tones show too.
    """

    window: float
    contrast: float = 0.0
    range: float | None = None
    is_flattened: bool = True

    def __post_init__(self) -> None:
        _require_within("window", self.window, _WINDOWS, "s")
        _require_within("contrast", self.contrast, _CONTRASTS_DB, "dB")
        if self.range is not None:
            _require_within("range", self.range, _RANGES_DB, "dB")

    @classmethod
    def of(cls, usual_window: float, **given: float | None) -> "Look":
        """From fields that are None where a user has not given them."""
        chosen = {name: value for name, value in given.items() if value is not None}
        return cls(**{"window": usual_window} | chosen)  # type: ignore[arg-type]


def _require_within(name: str, value: float, limits: tuple[float, float], unit: str) -> None:
    least, most = limits
    if not least <= value <= most:
        raise GputrackError(f"the {name} must be from {least:g} to {most:g} {unit}, not {value:g}")


def greys(decibels: np.ndarray, look: Look) -> np.ndarray:
    """A byte for each level of (column, bin)."""
    range_db = look.range
    if range_db is None:
        ranked = np.sort(decibels[_SAMPLED_COLUMNS], axis=None)
        loud = float(ranked[int(_LOUD_QUANTILE * len(ranked))])
        range_db = min(max(loud - look.contrast, _NARROWEST_RANGE_DB), _WIDEST_RANGE_DB)
    black = look.contrast + range_db
    return np.clip((black - decibels) * (WHITE / range_db), 0, WHITE).astype(np.uint8)

"""What the drawings share: scales, round ticks and the SVG of plain marks."""

from html import escape
from typing import NamedTuple

import numpy as np

_ROUND_DIGITS = (1, 2, 5, 10)


class Scale(NamedTuple):
    """From values to pixels, in proportion."""

    low: float
    high: float
    low_pixel: float
    high_pixel: float

    def pixels(self, values: np.ndarray) -> np.ndarray:
        shares = (values - self.low) / (self.high - self.low)
        return self.low_pixel + shares * (self.high_pixel - self.low_pixel)

    def pixel(self, value: float) -> float:
        return float(self.pixels(np.array(value)))


def round_ticks(top: float, most_steps: int) -> np.ndarray:
    """From 0 to no more than `top`, which is above 0."""
    least_step = top / most_steps
    decade = 10 ** np.floor(np.log10(least_step))
    step = next(digit * decade for digit in _ROUND_DIGITS if digit * decade >= least_step)
    return step * np.arange(int(top / step) + 1)


def text(x: float, y: float, words: str, anchor: str) -> str:
    """Centred on `y`. The anchor is "start", "middle" or "end"."""
    return f'<text x="{x:.0f}" y="{y:.0f}" dy=".35em" text-anchor="{anchor}">{escape(words)}</text>'


def path(kind: str, steps: str) -> str:
    """`kind` is its classes in sheet.css."""
    return f'<path class="{kind}" d="{steps}"/>'


def drawing(width: float, height: float, description: str, marks: list[str]) -> str:
    return (
        f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(description)}">'
        f"{''.join(marks)}</svg>"
    )

"""The file of a tuned preset, with a comment on each setting."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gputrack.analysis.tuning.examples import Role, pitch_range, with_role
from gputrack.analysis.tuning.recipes import tidied
from gputrack.analysis.tuning.tuning import Tuned
from gputrack.errors import GputrackError
from gputrack.formats.output import claim, new_file
from gputrack.formats.preset_files import is_file
from gputrack.wording import count, hertz

_MAKER = "# Written by `gputrack tune`"
_SIGNATURE = re.escape(_MAKER).encode()
_WIDTH = 96  # of a comment
_STEP_OVER_WINDOW = 0.5  # between the frames that are compared
_SHOWN_OVER_RANGE = 2  # the top of the pictures, at most, over that of the range

_MEANINGS = {
    "scale": "How many times as slow and as low these calls are as those of `based_on`.",
    "hop": "Between frames.",
    "window": "Lengthen it to part close harmonics, and shorten it to follow fast sweeps.",
    "f0_range": "Of the fundamental. Widen it if calls are missed; narrow it if octaves are wrong.",
    "lfc_range": "Of the low-frequency component.",
    "hfc_range": "Of the high-frequency component.",
    "band": "In which harmonics are sought.",
    "min_duration": "Shorter contours are dropped.",
    "longest_pause": "Shorten it if calls are joined, and lengthen it if their notes are parted.",
    "background": "A tone that holds its pitch for longer than this counts as noise.",
    "judge": "Networks decide what is a call. They refuse plain, steady tones.",
    "animals": "The most that are traced at once.",
    "threshold": "Raise it if noise or echo is traced, and lower it to follow fainter sounds.",
    "clearness": "Raise it if noise is taken for calls, and lower it to keep distant ones.",
    "step_cost": "Raise it for smoother contours.",
    "onset_cost": "Raise it to drop blips and bridge gaps.",
    "periodicity": "Raise it, up to 1, to drop hiss and echo.",
    "nonstop": "Whether the sound may hardly pause, as in song or a chorus.",
    "long_view": "Whether to look through a longer window too, for buzzes.",
    "dynamic_range": "In dB. Fainter partials are ignored; lower it if undertones halve the pitch.",
}


def claim_preset(path: Path) -> None:
    """Raise a GputrackError, before any work, if no preset may be written there."""
    if not is_file(path):
        raise GputrackError(f"{path} must end in .toml to be read as a preset; try animal.toml")
    claim(path, _SIGNATURE)


def write_preset(tuned: Tuned, path: Path, overwrite: bool) -> None:
    with new_file(path, _SIGNATURE, overwrite) as unfinished:
        unfinished.write_text("\n".join([*_lines(tuned), ""]), "utf-8")


def summary(tuned: Tuned) -> str:
    """What the examples are like, in a sentence."""
    examples = with_role((one.example for one in tuned.shown), Role.FITTED)
    low, high = pitch_range([contour for example in examples for contour in example.low_contours])
    lengths = dict.fromkeys(f"{tidied(seconds):g}" for seconds in tuned.recipe.durations)
    return (
        f"Fitted to {count(len(examples), 'example')} of {' to '.join(lengths)} s, "
        f"with a fundamental from {hertz(low)} to {hertz(high)}."
    )


def _lines(tuned: Tuned) -> Iterator[str]:
    yield f"{_MAKER}. Times are in seconds, and frequencies in Hz."
    scores = [str(tuned.score)] if tuned.score else []
    for sentence in [summary(tuned), *scores, *(f"Unsure: {doubt}." for doubt in tuned.doubts)]:
        yield from textwrap.wrap(sentence, _WIDTH, initial_indent="# ", subsequent_indent="# ")

    table = tuned.recipe.table()
    settings = table.pop("settings")
    yield from _assignments(table)
    yield "\n[settings]"
    for name, value in settings.items():
        yield f"# {_MEANINGS[name]}"
        yield from _assignments({name: value})

    window = tuned.shown_window
    lowest, highest = settings.get("f0_range") or settings["lfc_range"]
    top_hz = min(tuned.recipe.top_hz, _SHOWN_OVER_RANGE * float(highest))
    if tuned.recipe.hfc_range:
        _, top_hz = tuned.recipe.hfc_range
    yield "\n# The spectrograms of `gputrack plot`, `report` and `review`.\n[report]"
    yield from _assignments({"window": window, "top_hz": top_hz})
    yield "\n# How `gputrack compare` samples a call.\n[compare]"
    band = (lowest, tuned.recipe.top_hz)
    yield from _assignments({"step": _STEP_OVER_WINDOW * window, "window": window, "band": band})


def _assignments(table: Mapping[str, Any]) -> Iterator[str]:
    for name, value in table.items():
        yield f"{name} = {_in_toml(tidied(value))}"


def _in_toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_in_toml, value))}]"
    if isinstance(value, float):
        return f"{value:.8f}".rstrip("0").rstrip(".")
    return json.dumps(value)

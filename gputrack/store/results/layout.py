"""Which arrays a result has, and what they mean."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gputrack.store.container.marks import FORMAT_VERSIONS
from gputrack.store.results.reception import Reception


class Meaning(NamedTuple):
    units: str
    long_name: str


FRAME_MEANINGS = {
    "time": Meaning("s", "time from the first sample of the recording"),
    "f0": Meaning("Hz", "fundamental frequency; NaN where nothing was found"),
    "confidence": Meaning("1", "0 where nothing was found, NaN where not computed"),
    "snr": Meaning("dB", "power of the harmonics over the background"),
    "contour": Meaning("1", "number of the contour, or 0"),
}
# These arrays hold the clearest contour of each voice. Those of the group OVERLAPS hold the others.
FRAME_ARRAYS = tuple(FRAME_MEANINGS)
OVERLAPS = "overlaps"
LANE_ARRAYS = tuple(name for name in FRAME_ARRAYS if name != "time")
OVERLAP_ARRAYS = tuple(f"{OVERLAPS}/{name}" for name in LANE_ARRAYS)

TABLE = "contours"  # the group that holds a row for each contour
# No column is called `channel`: in an xarray tree, that name belongs to the root's dimension.
COLUMN_UNITS = {
    "contour": "1",
    "call": "1",
    "channel_number": "1",
    "component": "1",
    "first_frame": "1",
    "frames": "1",
    "start": "s",
    "end": "s",
    "f0_min": "Hz",
    "f0_mean": "Hz",
    "f0_max": "Hz",
    "confidence": "1",
    "selection": "1",
    "label": "1",
    "file": "1",
    "file_offset": "s",
    "call_confidence": "1",
    "level": "dB",
    "harmonic": "1",
    "clipped": "1",
    "bearing": "degree",
    "bearing_sd": "degree",
}

# The format versions that brought these.
_WITH_OVERLAPS = 2  # and the column call_confidence
_WITH_HASHES = 3
_WITH_LEVELS = 4  # the columns of a `Reception`


class Layout(NamedTuple):
    """Which arrays one result has, and how they are cut."""

    chunk: int  # frames
    voices: int
    depth: int  # the most contours at once in each voice
    version: int
    hop: float
    channels: tuple[int, ...]

    @classmethod
    def of(cls, marks: Mapping[str, Any]) -> "Layout":
        version = marks.get("format_version", FORMAT_VERSIONS["result"])
        return cls(
            chunk=marks["chunk"],
            voices=len(marks["components"]),
            depth=marks["depth"] if version >= _WITH_OVERLAPS else 1,
            version=version,
            hop=marks["hop"],
            channels=tuple(marks["channels"]),
        )

    @property
    def has_hashes(self) -> bool:
        """Whether its ledger holds hashes of the audio that was tracked."""
        return self.version >= _WITH_HASHES

    @property
    def frame_arrays(self) -> tuple[str, ...]:
        return FRAME_ARRAYS + (OVERLAP_ARRAYS if self.depth > 1 else ())

    @property
    def columns(self) -> list[str]:
        lacking = [] if self.version >= _WITH_OVERLAPS else ["call_confidence"]
        lacking += [] if self.version >= _WITH_LEVELS else Reception._fields
        return [name for name in COLUMN_UNITS if name not in lacking]

    @property
    def vectors(self) -> list[str]:
        """The arrays that are written last, and whole."""
        lanes = [f"{OVERLAPS}/component"] if self.depth > 1 else []
        return ["channel", "component", *lanes, *(f"{TABLE}/{name}" for name in self.columns)]

    @property
    def members(self) -> list[str]:
        """Every array and group, apart from the ledger."""
        groups = [TABLE, OVERLAPS] if self.depth > 1 else [TABLE]
        return [*self.frame_arrays, *groups, *self.vectors]


# Whatever an earlier run, with any settings, may have left.
ANY_MEMBERS = Layout(
    chunk=1, voices=1, depth=2, version=FORMAT_VERSIONS["result"], hop=1, channels=(1,)
).members


def split_lanes(arrays: Mapping[str, np.ndarray], voices: int) -> dict[str, np.ndarray]:
    """From arrays with every lane to those that are stored, with their overlaps apart."""
    stored = {}
    for name, array in arrays.items():
        if name not in LANE_ARRAYS:
            stored[name] = array
            continue
        stored[name] = array[:, :voices]
        if array.shape[1] > voices:
            stored[f"{OVERLAPS}/{name}"] = array[:, voices:]
    return stored


def stack_lanes(stored: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The reverse of `split_lanes`."""
    arrays = {name: array for name, array in stored.items() if name in FRAME_ARRAYS}
    for name, clearest in arrays.items():
        overlaps = stored.get(f"{OVERLAPS}/{name}")
        if overlaps is not None:
            arrays[name] = np.concatenate([clearest, overlaps], axis=1)
    return arrays

"""What columns are called, and the units that their names state."""

import re
from functools import lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    quantity: str  # "time", "frequency" or "channel"
    size: float  # in seconds or Hz
    symbol: str  # as messages give it


FROM_ZERO = "from0"  # in place of a unit, for channels that count from 0

# By each way to spell a unit, in lower case.
UNITS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], Unit("time", 1.0, "s")),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], Unit("time", 1e-3, "ms")),
    **dict.fromkeys(["min", "mins", "minutes"], Unit("time", 60.0, "min")),
    "hz": Unit("frequency", 1.0, "Hz"),
    "khz": Unit("frequency", 1e3, "kHz"),
    FROM_ZERO: Unit("channel", 1.0, "from 0"),
}

# What the column of a role measures. Other roles can have no unit.
QUANTITIES = {
    **dict.fromkeys(["start", "end", "duration", "offset", "time"], "time"),
    **dict.fromkeys(["low", "high", "f0"], "frequency"),
    "channel": "channel",
}

_ALIASES_AS_TEXT = {
    "start": "begintime starttime start begin onset tstart tmin from cue onsettime timestart "
    "timebegin timemin startoffset eventstart segmentstart callstart time",
    "end": "endtime end stoptime stop offset tend tmax to offsettime timeend timemax endoffset "
    "eventend segmentend callend",
    "duration": "duration deltatime dur length",
    "low": "lowfreq lowfrequency low minfreq minfrequency fmin freqlow freqmin flow bottomfreq "
    "lowf minf frequencymin lowerfreq",
    "high": "highfreq highfrequency high maxfreq maxfrequency fmax freqhigh freqmax fhigh topfreq "
    "highf maxf frequencymax upperfreq",
    "channel": "channel ch chan",
    "selection": "selection selec",
    "view": "view",
    "file": "beginpath beginfile file filename soundfile path soundfiles infile audiofile "
    "filepath wavfilename wavfile audiopath audiofilename",
    "folder": "folder",
    "offset": "fileoffset",
    "date": "date begindate startdate",
    "label": "annotation label calltype type species class tags tag",
    "time": "time t times",
    "f0": "f0 peakfrequency frequency freq pitch hz khz fundamental",
    "contour": "contour item contourid",
    "call": "call callid callnumber",
    "name": "name clip",
    "component": "component",
    "snr": "snrdb snr",
}
# For each role, the plain names that its column may have, the most trusted first.
ALIASES = {role: names.split() for role, names in _ALIASES_AS_TEXT.items()}

# The plain names that R and pandas give to a column of row names. The first is the empty one.
_HEADER_OF_ROW_NAMES = re.compile(r"|x\d?|1|unnamed\d+|index|rownames?")
# Where a word begins in camel case, as in startTime. The H of kHz begins none.
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z][a-y])")
_WORD = re.compile(r"[^\W_]+")


class ColumnName(NamedTuple):
    plain: str  # in lower case, without spaces, punctuation or unit
    unit: str  # a key of UNITS, or empty


@lru_cache(maxsize=4096)
def parse_name(name: str) -> ColumnName:
    """Split a column's name from its unit: "Begin Time (s)" gives "begintime" and "s"."""
    words = _WORD.findall(_CAMEL_HUMP.sub(" ", name).lower())
    whole = "".join(words)
    if whole in ("hz", "khz"):
        return ColumnName(plain=whole, unit=whole)
    # The "min" of f_min and t_min is a minimum, not minutes.
    is_minimum = whole in ALIASES["low"] or whole in ALIASES["start"]
    if len(words) > 1 and words[-1] in UNITS and not is_minimum:
        return ColumnName(plain="".join(words[:-1]), unit=words[-1])
    return ColumnName(plain=whole, unit="")


def suits_role(name: str, role: str) -> bool:
    """Whether a column of this name may have the role. Its unit counts: start_hz is no start."""
    plain, unit = parse_name(name)
    unit_suits = not unit or UNITS[unit].quantity == QUANTITIES.get(role)
    return unit_suits and plain in ALIASES.get(role, ())


def heads_row_names(name: str) -> bool:
    """Whether R or pandas would head the names of rows so, as with "X" or "Unnamed: 0"."""
    return _HEADER_OF_ROW_NAMES.fullmatch(parse_name(name).plain) is not None

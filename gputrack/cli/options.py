"""Arguments and options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from gputrack.presets import BUILT_IN, DEFAULT, SPECIES

# Types of value.
PRESETS = f"{', '.join(BUILT_IN + SPECIES)}, or a file of your own"
PATH = click.Path(path_type=Path)
PLACE = click.Path()  # a path or a URL, which Path would mangle

# Keywords of `click.option`, for options in the same unit.
SECONDS: dict[str, Any] = {"type": float, "metavar": "SECONDS"}
HERTZ: dict[str, Any] = {"type": float, "nargs": 2, "metavar": "LOW HIGH"}
_DECIBELS: dict[str, Any] = {"type": float, "metavar": "DB"}
_SCORE: dict[str, Any] = {"type": float, "metavar": "SCORE"}


def _together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """One decorator for several options, which the help lists in this order."""

    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def output(metavar: str, help: str, type: click.ParamType = PATH) -> Any:
    """The required option -o."""
    return click.option("-o", "--output", metavar=metavar, type=type, required=True, help=help)


inputs = click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PLACE)
result = click.argument("result", metavar="RESULT.zarr", type=PLACE)
workers = click.option("--workers", type=int, help="Tasks at once.  [default: one for each core]")
moved_audio = click.option(
    "--audio", type=PLACE, multiple=True, help="The recording, if it has moved."
)
overwrite = click.option(
    "--overwrite", is_flag=True, help="Replace the output, if gputrack wrote it."
)

# Which calls of a result: the arguments of `open_corrected`.
reviewed = _together(
    click.option(
        "--status",
        metavar="NAME",
        multiple=True,
        help="Only unreviewed, accepted, corrected, added or rejected calls; reviewed is the "
        "middle three.  [default: all but rejected]",
    ),
    click.option("--original", is_flag=True, help="The tracker's calls, without any correction."),
)

# How a spectrogram is drawn: its top, and the fields of `Look`.
drawing = _together(
    click.option("--max-hz", type=float, metavar="HZ", help="Top of the spectrogram."),
    click.option("--window", **SECONDS, help="Of its spectra.  [default: the preset's]"),
    click.option(
        "--contrast", **_DECIBELS, help="Over the noise, up to which it is white.  [default: 0]"
    ),
    click.option("--range", **_DECIBELS, help="From white to black.  [default: to suit it]"),
)

# Where tasks run, if not in this process: the arguments of `remote_runner`.
cluster = _together(
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option(
        "--cluster", metavar="FILE.yaml", type=PATH, help="Start this cluster, and run on it."
    ),
)

# How audio files are placed in time: the fields of `RecordingOptions`.
reading = _together(
    click.option("--start-time", metavar="ISO", help="Of the first sample: 2024-05-28T10:00:00Z."),
    click.option("--utc-offset", metavar="HOURS", help="Of times that name no zone: -8 or +05:30."),
    click.option("--time-pattern", metavar="PATTERN", help="Time in file names: %d%m%y-%H%M%S."),
    click.option(
        "--clock",
        metavar="name|recorder",
        help="Which to believe, where a file's name and its recorder's log or header disagree.",
    ),
    click.option(
        "--time-expansion",
        type=float,
        metavar="FACTOR",
        help="By which the files were slowed.  [default: their own, or 1]",
    ),
    click.option("--ignore-clocks", is_flag=True, help="Use no time that the files hold."),
    click.option(
        "--clips/--no-clips",
        default=None,
        help="The files are unrelated, or continue each other.  [default: by their names]",
    ),
    click.option("--skip-damaged", is_flag=True, help="Leave a gap where a file cannot be read."),
)

_column = click.option(
    "--column",
    "columns",
    metavar="ROLE=NAME",
    multiple=True,
    help="A table's column, if it is not recognised: start=Onset, or low=Fmin:kHz.",
)
_encoding = click.option("--encoding", metavar="NAME", help="Of a table that is not UTF-8: cp1251.")

# How a table of labels is read, and one that also has times: the fields of `TableOptions`.
label_table = _together(
    click.option("--label-column", metavar="NAME", help="The table's column of labels."),
    _column,
    _encoding,
)
table = _together(
    label_table,
    click.option(
        "--times-from",
        metavar="WHAT",
        help="What a table's times count from: file, joined, timeline, clock, or a file's name.",
    ),
)

# What is tracked, and by which method: keywords of `make_plan`.
tracking = _together(
    click.option(
        "--preset",
        metavar="NAME|FILE.toml",
        default=DEFAULT,
        help=f"{PRESETS}.  [default: {DEFAULT}]",
    ),
    click.option(
        "--method",
        metavar="NAME",
        help="dlft, dlft-paper, ridge, notch, datta-sturtivant, mallawaarachchi, particle, "
        "wavelet, cepstrum-hmm, peak, sidewinder, yin or rapt.  [default: the preset's]",
    ),
    click.option(
        "--channel",
        multiple=True,
        metavar="N|all",
        help="From 1; repeat for several.  [default: 1]",
    ),
    click.option(
        "--device",
        metavar="auto|cpu|cuda",
        default="auto",
        help="auto uses a GPU if one works.  [default: auto]",
    ),
    click.option(
        "--chunk", **SECONDS, help="Audio for each task; the result does not depend on it."
    ),
    click.option(
        "--spacing", type=float, metavar="METRES", help="Between two hydrophones, for bearings."
    ),
    click.option(
        "--sound-speed",
        type=float,
        metavar="M/S",
        help="343 in air.  [default: 1500]",
    ),
    click.option(
        "--clip-level", **_DECIBELS, help="dB re 1 µPa at full scale, to calibrate levels."
    ),
    click.option(
        "--selections",
        "--mask",
        "selections",
        metavar="TABLE",
        type=PATH,
        help="Track only these spans, or within chirp's .ebl masks.",
    ),
    click.option(
        "--selections-format",
        metavar="NAME",
        help="raven, csv, audacity or dtag.  [default: recognised]",
    ),
    click.option(
        "--strict-boxes", is_flag=True, help="Use and report nothing outside a selection's band."
    ),
    click.option("--label", metavar="TEXT", multiple=True, help="Only selections so labelled."),
    table,
    reading,
)

# Changes to the method's settings, which `make_plan` also takes.
settings = _together(
    click.option("--hop", **SECONDS, help="Time between frames."),
    click.option("--window", **SECONDS, help="Length of a frame."),
    click.option("--band", **HERTZ, help="Hz in which harmonics are sought."),
    click.option("--f0-range", **HERTZ, help="Hz of the fundamental, where there is one voice."),
    click.option("--threshold", **_SCORE, help="Higher finds fewer and clearer contours."),
    click.option("--model", metavar="MODEL.npz", help="For cepstrum-hmm: from `gputrack train`."),
    click.option("--seed", type=int, metavar="N", help="For particle."),
    click.option("--variant", metavar="NAME", help="For sidewinder: autocovariance or cepstrum."),
    click.option("--notches", type=int, metavar="N", help="For notch: the most whistles at once."),
    click.option("--lfc-range", **HERTZ, help="Hz of the low voice's fundamental."),
    click.option("--hfc-range", **HERTZ, help="Hz of the high voice's fundamental."),
    click.option("--lfc-threshold", **_SCORE, help="Higher finds fewer and clearer low contours."),
    click.option("--hfc-threshold", **_SCORE, help="The same for high contours."),
    click.option("--animals", type=int, metavar="N", help="For orca: the most that call at once."),
    click.option("--min-duration", **SECONDS, help="Shorter contours are dropped."),
    click.option(
        "--background", **SECONDS, help="A tone steady for much longer than this is noise."
    ),
    click.option(
        "--lfc-setting", metavar="auto|I|II", help="For dlft-paper: the row of its Table I."
    ),
    click.option(
        "--set", "changes", metavar="NAME=VALUE", multiple=True, help="Any other setting."
    ),
)

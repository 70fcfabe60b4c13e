"""What the release a40212b offered must go on working. These tests also pass on that release.

`released/a40212b.json` is what `surface` gave there, and must never be remade. To record a later
release, run this file as a script with that release installed.
"""

import inspect
import json
import sys
import tempfile
import warnings
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import xarray
from click.testing import CliRunner

import gputrack
from gputrack.cli import gputrack as command

RATE = 48_000
RELEASES = sorted(Path(__file__).with_name("released").glob("*.json"))
ONE_VOICE_METHODS = ["particle", "wavelet", "peak", "sidewinder", "yin", "rapt"]
METHODS = {
    "orca": ["dlft", "dlft-paper", "ridge", *ONE_VOICE_METHODS],
    "whistle": ["ridge", "notch", "datta-sturtivant", "mallawaarachchi", *ONE_VOICE_METHODS],
    "bird": ["dlft", *ONE_VOICE_METHODS],
    "voice": ["dlft", *ONE_VOICE_METHODS],
}
OTHER_FORMATS = ["audacity", "pitchtier", "silbido", "artwarp", "rocca"]


def three_sweeps():
    samples = 0.002 * np.random.default_rng(0).standard_normal(5 * RATE)
    for start, hz in ((0.5, (800, 1100)), (2, (820, 1150)), (3.5, (1600, 1200))):
        phase = 2 * np.pi * np.cumsum(np.linspace(*hz, RATE * 6 // 10)) / RATE
        call = sum(0.1 * np.sin(harmonic * phase) / harmonic for harmonic in range(1, 7))
        samples[int(start * RATE) :][: len(call)] += call
    return samples


def run(*words):
    outcome = CliRunner().invoke(command, list(map(str, words)), catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def public(thing):
    return sorted(name for name in dir(thing) if not name.startswith("_"))


def header(path, separator=","):
    return path.read_text().splitlines()[0].split(separator)


def keys(scores, within=""):
    for key, value in scores.items():
        yield within + key
        if isinstance(value, dict):
            yield from keys(value, f"{within}{key}/")


def flags(subcommand):
    for parameter in subcommand.params:
        described = parameter.to_info_dict()
        default = described["default"]
        default = default if isinstance(default, str | float | int) and default else None
        form = [parameter.nargs, parameter.multiple, described.get("is_flag"), default]
        is_option = parameter.param_type_name == "option"
        for flag in parameter.opts + parameter.secondary_opts if is_option else ["argument"]:
            yield f"{flag} {json.dumps(form)}"


def parameters(function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        is_positional = parameter.kind == parameter.POSITIONAL_OR_KEYWORD
        yield f"{parameter.name} at {place}" if is_positional else parameter.name
        if parameter.default is not parameter.empty:
            yield f"{parameter.name}={parameter.default!r}"


def surface(folder):
    """Every name that a program may rely on. A later release may only add to each list."""
    audio = folder / "a.wav"
    stored = folder / "r.zarr"
    soundfile.write(audio, three_sweeps(), RATE)
    result = gputrack.track_files(audio, stored)
    live = gputrack.stream(RATE)
    found = {
        "gputrack": sorted(gputrack.__all__),
        "result": public(result),
        "call": public(result.calls[0]),
        "contour": public(result.contours[0]),
        "stream": [name for name in public(live) if callable(getattr(live, name))],
        "pitches": list(live.push(np.zeros(RATE))._fields),
        "table": [f"{name} {column.dtype.kind}" for name, column in result.table.items()],
    }
    for name in ("track", "track_files", "open", "stream"):
        found[f"gputrack.{name}"] = list(parameters(getattr(gputrack, name)))
    for name, subcommand in command.commands.items():
        found[f"command {name}"] = list(flags(subcommand))

    for group in (None, "contours"):
        opened = xarray.open_zarr(stored, group=group)
        arrays = [f"{name} {array.dims}" for name, array in opened.variables.items()]
        found[f"store {group}"] = sorted([*arrays, *opened.attrs])
    for format, separator in (("csv", ","), ("calls", ","), ("raven", "\t")):
        run("export", stored, "-o", folder / f"{format}.txt", "--format", format)
        found[f"columns {format}"] = header(folder / f"{format}.txt", separator)
    for format in OTHER_FORMATS:
        run("export", stored, "-o", folder / format, "--format", format)
    found["formats"] = [format for format in OTHER_FORMATS if (folder / format).exists()]
    run("compare", stored, "-o", folder / "m.csv", "--groups", 2)
    found["columns matrix"] = header(folder / "m.csv")
    found["columns groups"] = header(folder / "m.groups.csv")
    found["scores"] = list(keys(json.loads(run("evaluate", stored, folder / "csv.txt", "--json"))))

    for preset, methods in METHODS.items():
        for method in methods:
            with warnings.catch_warnings(action="ignore"):
                tiny = gputrack.track(np.zeros(100), RATE, preset, method=method)
            found[f"settings {preset} {method}"] = [tiny.preset, *tiny.components, *tiny.settings]
    return found


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_is_still_there(release, tmp_path):
    today = surface(tmp_path)
    for kind, names in json.loads(release.read_text()).items():
        assert set(names) <= set(today[kind]), kind
        if kind.startswith("columns"):  # some programs count them
            assert today[kind][: len(names)] == names, kind


def test_a_program_written_for_the_release(tmp_path):
    from gputrack import GputrackError, open, stream, track, track_files

    result = track(samples=three_sweeps(), sample_rate=RATE, preset="orca", lfc_range=(200, 2000))
    assert [round(call.start, 1) for call in result.calls] == [0.5, 2.0, 3.5]
    low, high = result.f0[0]
    assert np.nanmax(low) == pytest.approx(1600, rel=0.03)
    assert np.isnan(high).all()
    contour = result.calls[-1].contours[0]
    assert asdict(replace(contour, label="down"))["label"] == "down"
    assert [one.id for one in result.contours[::-1]] == [3, 2, 1]

    soundfile.write(tmp_path / "a.wav", three_sweeps(), RATE)
    track_files([tmp_path / "a.wav"], tmp_path / "r.zarr", "orca", channel=[[1]], hop=None)
    stored = open(path=tmp_path / "r.zarr")
    assert isinstance(stored, type(result))
    assert np.asarray(stored.f0).shape == (1, 2, len(stored.time))
    assert stored.contours[0].file == "a.wav"

    live = stream(sample_rate=RATE, hop=0.01)
    assert np.nanmedian(live.push(three_sweeps()[: RATE * 3 // 2]).f0) == pytest.approx(950, 0.1)
    with pytest.raises(ValueError, match="unknown preset") as refusal:
        track(three_sweeps(), RATE, "walrus")
    assert isinstance(refusal.value, GputrackError)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        json.dump(surface(Path(scratch)), sys.stdout, indent=0)

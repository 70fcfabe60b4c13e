"""Reading and checking a user's own preset."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from gputrack import presets
from gputrack.errors import GputrackError, unknown
from gputrack.formats import toml
from gputrack.presets import CompareSettings, Preset, ReportSettings
from gputrack.trackers.choice import (
    OF_THE_JUDGE,
    SCALE,
    at_scale,
    first_suited,
    own_name,
    settings_with,
    under_own_names,
    without_scale,
)
from gputrack.trackers.methods import method_named
from gputrack.trackers.settings import changed, require

PresetName = str | os.PathLike[str]  # of a built-in preset, or the path of a file

_SUFFIX = ".toml"
_NAMES = (*presets.BUILT_IN, *presets.SPECIES)
_SPECIES_FOLDER = Path(str(files(presets) / "species"))
_KEYS = {
    "based_on": str,
    "method": str,
    "components": object,
    "settings": dict,
    "methods": dict,
    "report": dict,
    "compare": dict,
}
_USUAL_SETTINGS = {
    *presets.built_in(presets.DEFAULT).methods["dlft"],
    "f0_range",
    "threshold",
    SCALE,
}
_BAND_OFFERED = re.compile(r"try ([\d.]+) ([\d.]+)$")  # as an option takes it, and TOML does not
# What a report or a comparison can use.
_WINDOWS = (0.000005, 10.0)  # seconds
_STEPS = (0.000002, 10.0)  # seconds
_TOPS = (1.0, 1e7)  # Hz
_NARROWEST_BAND = 1.0  # Hz


def is_file(name: PresetName) -> bool:
    return os.fspath(name).lower().endswith(_SUFFIX)


def find_preset(name: PresetName | Preset) -> Preset:
    """One of gputrack's presets by its name, or a user's own from a file that ends in .toml."""
    if isinstance(name, Preset):
        return name
    if not isinstance(name, str | os.PathLike):
        raise GputrackError(f"a preset is a name or a {_SUFFIX} file, not {name!r}; try orca")
    if is_file(name):
        return _read(Path(name).expanduser())
    if os.fspath(name) not in _NAMES and Path(name).is_file():
        raise GputrackError(f"{name} must end in {_SUFFIX} to be read as a preset; rename it")
    return _named(os.fspath(name))


def _named(name: str) -> Preset:
    if name not in _NAMES:
        raise unknown("preset", name, _NAMES)
    if name in presets.BUILT_IN:
        return presets.built_in(name)
    return replace(_read(_SPECIES_FOLDER / f"{name}{_SUFFIX}"), name=name)


def _read(path: Path) -> Preset:
    if not path.is_file():
        raise GputrackError(f"the preset {path} does not exist; check the name")
    with toml.reading(path) as top:
        return preset_from(top, path.name, path.parent)


def preset_from(top: toml.Table, name: str, folder: Path) -> Preset:
    """The preset that a file of this name would give, which lies in `folder` and holds `top`."""
    _refuse_stray_settings(top)
    table = toml.checked(top, _KEYS, "at the top")
    preset = _starting_point(name, table)
    _require_suited(preset)
    own_settings = toml.with_underscores(table.get("settings", {}))
    with _within("settings"):
        likes = [] if "based_on" in table else _built_ins_like(preset)
        preset = at_scale(preset, preset.method, own_settings, likes)
    for method, settings in table.get("methods", {}).items():
        with _within(f"methods.{method}"):
            preset = _with_settings(preset, method, settings, folder)
    with _within("settings"):
        preset = _with_settings(preset, preset.method, without_scale(own_settings), folder)
    with _within("report"):
        report = _report(preset.report, table.get("report", {}))
    with _within("compare"):
        compare = _compare(preset.compare, table.get("compare", {}))
    return replace(preset, report=report, compare=compare)


def _refuse_stray_settings(top: toml.Table) -> None:
    """The likeliest slip, which "unknown key" would not explain."""
    for key in toml.with_underscores(top):
        if key in _USUAL_SETTINGS:
            raise GputrackError(f"{key} belongs under [settings]; add that line above it")


def _starting_point(name: str, table: toml.Table) -> Preset:
    """The preset as the keys at the top of its file give it."""
    if "based_on" in table:
        base = _named(table["based_on"])
        components = _components(table.get("components", list(base.components)))
        if base.has_high_voice and components != base.components:
            base = _without_judge(base)
    elif "method" in table and "components" in table:
        components = _components(table["components"])
        built_ins = map(presets.built_in, presets.BUILT_IN)
        base = next(other for other in built_ins if other.components == components)
        base = replace(base, methods={})  # it lends only its way of drawing and comparing
    else:
        raise GputrackError(
            'say what it starts from in its first line, as in based_on = "orca", or give both '
            "method and components there"
        )
    return replace(base, name=name, method=table.get("method", base.method), components=components)


def _without_judge(preset: Preset) -> Preset:
    dlft = preset.methods.get("dlft", {})
    kept = {name: value for name, value in dlft.items() if name not in OF_THE_JUDGE}
    return replace(preset, methods={**preset.methods, "dlft": kept})


def _built_ins_like(preset: Preset) -> list[Preset]:
    """Those that a file may be a copy of."""
    built_ins = map(presets.built_in, presets.BUILT_IN)
    return [one for one in built_ins if one.components == preset.components]


def _require_suited(preset: Preset) -> None:
    if preset.components not in method_named(preset.method).traces:
        raise GputrackError(
            f"the method {preset.method} cannot trace {' and '.join(preset.components)}; "
            f'try based_on = "{first_suited(preset.method).name}"'
        )


def _components(given: Any) -> tuple[str, ...]:
    components = tuple(given) if isinstance(given, list) else (given,)
    if components not in presets.COMPONENTS:
        choices = " or ".join(str(list(one)).replace("'", '"') for one in presets.COMPONENTS)
        raise GputrackError(f"components must be {choices}, not {given!r}")
    return components


def _with_settings(preset: Preset, method: str, table: Any, folder: Path) -> Preset:
    """With these changes to its settings for one method."""
    method_named(method)
    if not isinstance(table, dict):
        raise GputrackError(f"{table!r} must be a table")
    changes = toml.with_underscores(table)
    if "model" in changes:
        changes["model"] = str((folder / Path(str(changes["model"])).expanduser()).absolute())
    checked = settings_with(preset, method, changes)

    replaced = under_own_names(changes, method)
    for name in changes:
        if own_name(name, method) in changes.keys() - {name}:
            raise GputrackError(f"{name} and {own_name(name, method)} are one setting; give one")
    inherited = under_own_names(preset.methods.get(method, {}), method)
    settings = {name: value for name, value in inherited.items() if name not in replaced}
    for name in changes:  # as the user spelt it, so that a later error does too
        settings[name] = getattr(checked, own_name(name, method))
    return replace(preset, methods={**preset.methods, method: settings})


def _report(base: ReportSettings, table: toml.Table) -> ReportSettings:
    report = changed(base, toml.with_underscores(table), "report")
    require("window", report.window, *_WINDOWS, base.window, " s")
    require("top_hz", report.top_hz, *_TOPS, base.top_hz, " Hz")
    return report


def _compare(base: CompareSettings, table: toml.Table) -> CompareSettings:
    compare = changed(base, toml.with_underscores(table), "compare")
    require("step", compare.step, *_STEPS, base.step, " s")
    require("window", compare.window, *_WINDOWS, base.window, " s")
    low, high = compare.band
    if high - low < _NARROWEST_BAND:
        raise GputrackError(f"band must be {_NARROWEST_BAND:g} Hz wide or more; widen it")
    return compare


@contextmanager
def _within(table_name: str) -> Iterator[None]:
    try:
        yield
    except GputrackError as error:
        message = _BAND_OFFERED.sub(r"try [\1, \2]", str(error))
        raise GputrackError(f"in [{table_name}], {message}") from None

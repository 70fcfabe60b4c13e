"""Pipeline files: many deployments, with their settings and exports, in TOML."""

import glob
import os
from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from gputrack.errors import GputrackError
from gputrack.formats import exports, preset_files, toml
from gputrack.formats.exports.chosen import Filter
from gputrack.formats.recordings.folders.listing import may_be_audio, natural
from gputrack.presets import DEFAULT
from gputrack.store.location import is_url
from gputrack.trackers.choice import choose_tracker

_SOME = (str, list)
_TRACKING: dict[str, Any] = {
    **dict.fromkeys(["preset", "method", "device", "time_pattern", "clock"], str),
    **dict.fromkeys(["selections", "selections_format", "label_column"], str),
    **dict.fromkeys(["times_from", "encoding"], str),
    **dict.fromkeys(["ignore_clocks", "clips", "skip_damaged", "strict_boxes"], bool),
    "start_time": (str, datetime),
    "utc_offset": (str, *toml.NUMBER),
    "channel": (int, *_SOME),
    "label": _SOME,
    "columns": _SOME,
    "chunk": toml.NUMBER,
    "time_expansion": toml.NUMBER,
}
_SHARED = _TRACKING | {"output": str, "archive": str, "settings": dict, "export": list}
_TOP = _SHARED | {"deployment": list, "cluster": str, "scheduler": str, "workers": int}
_DEPLOYMENT = _SHARED | {"name": str, "input": _SOME, "each": str}
_EXPORT: dict[str, Any] = {
    **{"output": str, "format": str, "component": _SOME, "label": _SOME, "channel": (int, list)},
    **dict.fromkeys(
        ["start", "end", "min_duration", "max_duration", "min_confidence"], toml.NUMBER
    ),
}


class Export(NamedTuple):
    output: Path
    format: str
    wanted: Filter


class Deployment(NamedTuple):
    name: str
    inputs: list[str]
    output: str
    archive: str | None
    options: dict[str, Any]  # for `make_plan`
    exports: list[Export]


class Pipeline(NamedTuple):
    deployments: list[Deployment]
    cluster: Path | None
    scheduler: str | None
    workers: int | None


def read_pipeline(path: Path) -> Pipeline:
    """Checks all that it can before any work. Paths count from the file's own folder."""
    with toml.reading(path) as unchecked:
        top = toml.checked(unchecked, _TOP, "at the top")
        deployments = [
            deployment
            for number, table in enumerate(top.get("deployment", []), 1)
            for deployment in _deployments(top, table, f"in deployment {number}", path.parent)
        ]
        if not deployments:
            raise GputrackError("it has no [[deployment]]")
        written = [p for d in deployments for p in (d.output, d.archive) if p]
        written += [str(export.output) for d in deployments for export in d.exports]
        place, count = Counter(map(os.path.normpath, written)).most_common(1)[0]
        if count > 1:
            raise GputrackError(f"{place} would be written twice; put {{name}} in it")
    cluster = path.parent / top["cluster"] if "cluster" in top else None
    return Pipeline(deployments, cluster, top.get("scheduler"), top.get("workers"))


def _deployments(top: dict[str, Any], table: Any, where: str, folder: Path) -> list[Deployment]:
    own = toml.checked(table, _DEPLOYMENT, where)
    if ("input" in own) == ("each" in own) or own.get("input") == []:
        raise GputrackError(f"{where}, give either input or each")
    given = top | own
    settings = top.get("settings", {}) | own.get("settings", {})
    settings = toml.with_underscores(settings)
    settings |= {"model": str(folder / str(settings["model"]))} if "model" in settings else {}
    preset = given.get("preset", DEFAULT)
    if preset_files.is_file(preset):
        preset = folder / Path(preset).expanduser()
    given["preset"] = preset_files.find_preset(preset)
    choose_tracker(384_000, given["preset"], given.get("method"), settings)
    if "each" in own:
        matches = glob.glob(os.path.expanduser(own["each"]), root_dir=folder)  # noqa: PTH111, PTH207
        found = [match for match in matches if may_be_audio(folder / match)] or [own["each"]]
        groups = [[match] for match in sorted(found, key=lambda match: natural(Path(match)))]
    else:
        groups = [list(map(str, _listed(own["input"])))]
    return [_deployment(given, settings, inputs, where, folder) for inputs in groups]


def _deployment(
    given: dict[str, Any], settings: dict[str, Any], inputs: list[str], where: str, folder: Path
) -> Deployment:
    first = folder / inputs[0]
    is_folder = first.is_dir() and first.suffix != ".zarr"
    name = given.get("name", first.absolute().name if is_folder else first.stem)

    def place(text: str, fill: bool = True) -> str:
        text = text.replace("{name}", name) if fill else text
        return text if is_url(text) else str(folder / Path(text).expanduser())

    options = {key: given[key] for key in _TRACKING if key in given} | settings
    options |= {
        key: list(map(str, _listed(options[key])))
        for key in ("channel", "label", "columns")
        if key in options
    }
    options |= {"selections": place(options["selections"])} if "selections" in options else {}
    wanted = []
    for table in given.get("export", []):
        export = toml.checked(table, _EXPORT, f"{where}, in an export")
        if "output" not in export:
            raise GputrackError(f"{where}, an export has no output")
        path = Path(place(export.pop("output")))
        format = exports.format_for(path, export.pop("format", None))
        for key in ("component", "label", "channel"):
            values = _listed(export.pop(key, []))
            export[f"{key}s"] = tuple(values if key == "channel" else map(str, values))
        wanted.append(Export(path, format, Filter(**export)))
    archive = place(given["archive"]) if "archive" in given else None
    output = place(given.get("output", "{name}.contours.zarr"))
    return Deployment(name, [place(i, False) for i in inputs], output, archive, options, wanted)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]

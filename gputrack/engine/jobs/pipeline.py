"""Pipeline files: many deployments, with their settings and exports, in TOML."""

import glob
import os
import re
import tomllib
from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from gputrack.errors import GputrackError, unknown
from gputrack.formats import exports
from gputrack.formats.exports.choice import Filter
from gputrack.formats.recordings.folders.listing import may_be_audio, natural
from gputrack.formats.text import decode, lines_of
from gputrack.store.location import is_url
from gputrack.trackers.choice import choose_tracker

_NUMBER, _SOME = (int, float), (str, list)
_TRACKING: dict[str, Any] = {
    **dict.fromkeys(["preset", "method", "device", "time_pattern", "clock"], str),
    **dict.fromkeys(["selections", "selections_format", "label_column"], str),
    **dict.fromkeys(["times_from", "encoding"], str),
    **dict.fromkeys(["ignore_clocks", "clips", "skip_damaged", "strict_boxes"], bool),
    "start_time": (str, datetime),
    "utc_offset": (str, *_NUMBER),
    "channel": (int, *_SOME),
    "label": _SOME,
    "columns": _SOME,
    "chunk": _NUMBER,
    "time_expansion": _NUMBER,
}
_SHARED = _TRACKING | {"output": str, "archive": str, "settings": dict, "export": list}
_TOP = _SHARED | {"deployment": list, "cluster": str, "scheduler": str, "workers": int}
_DEPLOYMENT = _SHARED | {"name": str, "input": _SOME, "each": str}
_EXPORT: dict[str, Any] = {
    **{"output": str, "format": str, "component": _SOME, "label": _SOME, "channel": (int, list)},
    **dict.fromkeys(["start", "end", "min_duration", "max_duration", "min_confidence"], _NUMBER),
}
_KINDS = {
    str: "text in quotes",
    bool: "true or false",
    dict: "a table",
    list: "a list of [[tables]]",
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
    try:
        text, guessed = decode(path.read_bytes())
        if guessed and not re.sub(r"(?m)^\s*#.*", "", text).isascii():  # its paths may be misread
            raise GputrackError("it is not in UTF-8; save it so")
        top = _checked(tomllib.loads("\n".join(lines_of(text))), _TOP, "at the top")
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
    except (tomllib.TOMLDecodeError, GputrackError) as error:
        raise GputrackError(f"{path}: {error}") from error
    cluster = path.parent / top["cluster"] if "cluster" in top else None
    return Pipeline(deployments, cluster, top.get("scheduler"), top.get("workers"))


def _checked(table: Any, kinds: dict[str, Any], where: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise GputrackError(f"{where}, {table!r} must be a table")
    table = {key.replace("-", "_"): value for key, value in table.items()}
    for key, value in table.items():
        if key not in kinds:
            raise GputrackError(f"{where}, {unknown('key', key, list(kinds))}")
        if not isinstance(value, kinds[key]) or (
            isinstance(value, bool) and kinds[key] is not bool
        ):
            kind = _KINDS.get(
                kinds[key], "a number" if kinds[key] in (int, _NUMBER) else "of another kind"
            )
            raise GputrackError(f"{where}, {key} must be {kind}, not {value!r}")
    return table


def _deployments(top: dict[str, Any], table: Any, where: str, folder: Path) -> list[Deployment]:
    own = _checked(table, _DEPLOYMENT, where)
    if ("input" in own) == ("each" in own) or own.get("input") == []:
        raise GputrackError(f"{where}, give either input or each")
    given = top | own
    settings = top.get("settings", {}) | own.get("settings", {})
    settings = {key.replace("-", "_"): value for key, value in settings.items()}
    settings |= {"model": str(folder / str(settings["model"]))} if "model" in settings else {}
    choose_tracker(384_000, given.get("preset", "orca"), given.get("method"), settings)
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
        export = _checked(table, _EXPORT, f"{where}, in an export")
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

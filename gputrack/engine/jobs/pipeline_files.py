"""Reading pipeline files: many deployments, with their settings and exports, in TOML."""

import glob
import os
from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from gputrack.engine.request import REPEATABLE_OPTIONS
from gputrack.errors import GputrackError
from gputrack.formats import exports, preset_files, toml
from gputrack.formats.exports.chosen import Filter
from gputrack.formats.recordings.folders.listing import may_be_audio, natural
from gputrack.presets import DEFAULT, Preset
from gputrack.store.container.location import is_url
from gputrack.store.corrections.view import statuses_named
from gputrack.trackers.choice import choose_tracker

_DEFAULT_OUTPUT = "{name}.contours.zarr"
_TRIAL_RATE = 384_000  # Hz at which settings are checked, before any audio is opened

# The keys that each table may have, with the types of their values.
_TEXT_OR_LIST = (str, list)
_TRACK_OPTION_KEYS: dict[str, Any] = {
    "preset": str,
    "method": str,
    "device": str,
    "time_pattern": str,
    "clock": str,
    "selections": str,
    "selections_format": str,
    "label_column": str,
    "times_from": str,
    "encoding": str,
    "ignore_clocks": bool,
    "clips": bool,
    "skip_damaged": bool,
    "strict_boxes": bool,
    "start_time": (str, datetime),
    "utc_offset": (str, int, float),
    "channel": (int, str, list),
    "label": _TEXT_OR_LIST,
    "columns": _TEXT_OR_LIST,
    "chunk": toml.NUMBER,
    "time_expansion": toml.NUMBER,
    "spacing": toml.NUMBER,
    "clip_level": toml.NUMBER,
    "sound_speed": toml.NUMBER,
}
# At the top of the file, these hold for every deployment that does not set them itself.
_INHERITED_KEYS = {
    **_TRACK_OPTION_KEYS,
    "output": str,
    "archive": str,
    "settings": dict,
    "export": list,
}
_TOP_KEYS = {
    **_INHERITED_KEYS,
    "deployment": list,
    "cluster": str,
    "scheduler": str,
    "workers": int,
}
_DEPLOYMENT_KEYS = {
    **_INHERITED_KEYS,
    "name": str,
    "input": _TEXT_OR_LIST,
    "each": str,
}
_EXPORT_KEYS = {
    "output": str,
    "format": str,
    "component": _TEXT_OR_LIST,
    "label": _TEXT_OR_LIST,
    "status": _TEXT_OR_LIST,
    "channel": (int, list),
    "start": toml.NUMBER,
    "end": toml.NUMBER,
    "min_duration": toml.NUMBER,
    "max_duration": toml.NUMBER,
    "min_confidence": toml.NUMBER,
}


class PipelineExport(NamedTuple):
    """One [[export]] of one deployment."""

    output: Path
    format: str
    wanted: Filter


class PipelineDeployment(NamedTuple):
    """One recording of a pipeline, and all that is to be made of it."""

    name: str
    inputs: list[str]
    output: str  # the result's path or URL
    archive: str | None  # where to ingest the audio first, if anywhere
    options: dict[str, Any]  # the keywords of `make_plan`
    exports: list[PipelineExport]


class Pipeline(NamedTuple):
    """The deployments of a pipeline file, and where it asks to have them run."""

    deployments: list[PipelineDeployment]
    cluster: Path | None
    scheduler: str | None
    workers: int | None


class _Paths(NamedTuple):
    """Turns the paths that a pipeline file gives for one deployment into real ones."""

    folder: Path  # the pipeline file's
    name: str  # the deployment's

    def resolved(self, text: str) -> str:
        return text if is_url(text) else str(self.folder / Path(text).expanduser())

    def filled_in(self, template: str) -> str:
        return self.resolved(template.replace("{name}", self.name))


def read_pipeline(path: Path) -> Pipeline:
    """Read a pipeline file, whose paths count from its own folder.

    All that can be checked without opening any audio is checked here. A mistake is a GputrackError
    that says where in the file it is.
    """
    folder = path.parent
    with toml.reading(path) as unchecked:
        top = toml.checked(unchecked, _TOP_KEYS, "at the top")
        deployments = []
        for number, table in enumerate(top.get("deployment", []), 1):
            deployments += _deployments_of(table, top, f"in deployment {number}", folder)
        if not deployments:
            raise GputrackError("it has no [[deployment]]")
        _require_distinct_outputs(deployments)
    cluster = folder / top["cluster"] if "cluster" in top else None
    return Pipeline(deployments, cluster, top.get("scheduler"), top.get("workers"))


def _require_distinct_outputs(deployments: list[PipelineDeployment]) -> None:
    stores = [path for one in deployments for path in (one.output, one.archive) if path]
    exported = [str(export.output) for one in deployments for export in one.exports]
    writes = Counter(os.path.normpath(path) for path in stores + exported)
    [(path, times)] = writes.most_common(1)
    if times > 1:
        raise GputrackError(f"{path} would be written twice; put {{name}} in it")


def _deployments_of(
    table: Any, top: toml.Table, where: str, folder: Path
) -> list[PipelineDeployment]:
    """A [[deployment]] with `input` is one deployment, and one with `each` may be many."""
    own = toml.checked(table, _DEPLOYMENT_KEYS, where)
    has_just_one = ("input" in own) != ("each" in own)
    if not has_just_one or own.get("input") == []:
        raise GputrackError(f"{where}, give either input or each")

    given = top | own
    given["settings"] = _merged_settings(top, own, folder)
    given["preset"] = _find_preset(given.get("preset", DEFAULT), folder)
    # The tracker is made only so that a wrong method or setting is refused now.
    choose_tracker(_TRIAL_RATE, given["preset"], given.get("method"), given["settings"])

    if "input" in own:
        return [_deployment(given, _texts(own["input"]), where, folder)]
    return [_deployment(given, [match], where, folder) for match in _matches(own["each"], folder)]


def _merged_settings(top: toml.Table, own: toml.Table, folder: Path) -> toml.Table:
    settings = toml.with_underscores(top.get("settings", {}) | own.get("settings", {}))
    if "model" in settings:
        settings["model"] = str(folder / str(settings["model"]))
    return settings


def _find_preset(name: str, folder: Path) -> Preset:
    if preset_files.is_file(name):
        return preset_files.find_preset(folder / Path(name).expanduser())
    return preset_files.find_preset(name)


def _matches(pattern: str, folder: Path) -> list[str]:
    """The audio that a pattern matches. If none, the pattern itself, which fails in its turn."""
    matches = glob.glob(os.path.expanduser(pattern), root_dir=folder)  # noqa: PTH111, PTH207
    audio = [match for match in matches if may_be_audio(folder / match)]
    return sorted(audio or [pattern], key=lambda match: natural(Path(match)))


def _deployment(
    given: toml.Table, inputs: list[str], where: str, folder: Path
) -> PipelineDeployment:
    name = given.get("name", _name_after(folder / inputs[0]))
    paths = _Paths(folder, name)
    return PipelineDeployment(
        name=name,
        inputs=[paths.resolved(text) for text in inputs],
        output=paths.filled_in(given.get("output", _DEFAULT_OUTPUT)),
        archive=paths.filled_in(given["archive"]) if "archive" in given else None,
        options=_plan_options(given, paths),
        exports=[_export(table, where, paths) for table in given.get("export", [])],
    )


def _name_after(first_input: Path) -> str:
    """A folder's whole name, or that of a file or an archive without its ending."""
    is_folder = first_input.is_dir() and first_input.suffix != ".zarr"
    return first_input.absolute().name if is_folder else first_input.stem


def _plan_options(given: toml.Table, paths: _Paths) -> dict[str, Any]:
    options = {key: given[key] for key in _TRACK_OPTION_KEYS if key in given}
    options |= given["settings"]
    for key in REPEATABLE_OPTIONS:
        if key in options:
            options[key] = _texts(options[key])
    if "selections" in options:
        options["selections"] = paths.filled_in(options["selections"])
    return options


def _export(table: Any, where: str, paths: _Paths) -> PipelineExport:
    given = toml.checked(table, _EXPORT_KEYS, f"{where}, in an export")
    if "output" not in given:
        raise GputrackError(f"{where}, an export has no output")
    output = Path(paths.filled_in(given.pop("output")))
    format = exports.format_for(output, given.pop("format", None))
    components = tuple(_texts(given.pop("component", [])))
    labels = tuple(_texts(given.pop("label", [])))
    statuses = tuple(statuses_named(_texts(given.pop("status", []))))
    channels = tuple(_listed(given.pop("channel", [])))
    # The keys that are left are limits, and have the names of the filter's fields.
    wanted = Filter(
        components=components, labels=labels, statuses=statuses, channels=channels, **given
    )
    return PipelineExport(output, format, wanted)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _texts(value: Any) -> list[str]:
    return [str(item) for item in _listed(value)]

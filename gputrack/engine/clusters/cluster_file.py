"""Reading and checking the YAML file that describes a cluster."""

from pathlib import Path
from typing import Any, NamedTuple

import yaml

from gputrack.engine.clusters import queues
from gputrack.errors import GputrackError, unknown
from gputrack.formats.text import decode

_SECTIONS = ["jobqueue", "local", "gputrack"]
_LOCAL_KEYS = ["processes", "threads", "host", "dashboard-address"]
_KEYS_WITH_LINES = ["job-extra-directives", "job-directives-skip", "job-script-prologue"]


class ClusterLimits(NamedTuple):
    """The file's section `gputrack`: the settings that are not Dask's."""

    jobs: int = 1  # the most queue jobs at once
    patience: int = 86_400  # seconds without any worker, after which the run stops
    lifetime: float | None = None  # seconds until a worker retires; None goes by its wall time


class ClusterConfig(NamedTuple):
    """What a cluster file says."""

    kind: str  # "local", or one of `queues.KINDS`
    options: dict[str, Any]  # for that kind of cluster, with hyphens in their names
    limits: ClusterLimits


def read_config(path: Path) -> ClusterConfig:
    """Raises GputrackError, with the file's name, unless it describes exactly one cluster."""
    try:
        text, _ = decode(path.read_bytes())
        return _config(yaml.safe_load(text))
    except (yaml.YAMLError, GputrackError) as error:
        cause = " ".join(str(error).split())
        raise GputrackError(f"{path}: {cause}") from error


def _config(document: Any) -> ClusterConfig:
    sections = _checked_section(document, _SECTIONS)
    clusters = _checked_section(sections.get("jobqueue"), queues.KINDS)
    if "local" in sections:
        clusters["local"] = _checked_section(sections["local"], _LOCAL_KEYS)
    if len(clusters) != 1:
        raise GputrackError("it must describe one cluster, under `local` or `jobqueue`")
    limits = _limits(sections.get("gputrack"))
    kind, options = clusters.popitem()
    if kind != "local":
        options = _with_lists_of_lines(_checked_section(options, queues.option_names(kind)))
    return ClusterConfig(kind, options, limits)


def _limits(section: Any) -> ClusterLimits:
    limits = ClusterLimits(**_checked_section(section, list(ClusterLimits._fields)))
    for name, value in (("jobs", limits.jobs), ("patience", limits.patience)):
        if not isinstance(value, int) or value < 1:
            raise GputrackError(f"{name} must be a whole number above 0, not {value!r}")
    return limits


def _checked_section(section: Any, known_keys: list[str]) -> dict[str, Any]:
    """Its keys, with hyphens for underscores, and their values. Empty keys are left out."""
    if section is None:
        return {}
    if not isinstance(section, dict):
        raise GputrackError(f"{section!r} is not a section of keys and values")
    given = {str(key).replace("_", "-"): value for key, value in section.items()}
    for key in given:
        if key not in known_keys:
            raise unknown("key", key, known_keys)
    # A bare `local:` stays, since it asks for a local cluster with all the defaults.
    return {key: value for key, value in given.items() if value is not None or key == "local"}


def _with_lists_of_lines(options: dict[str, Any]) -> dict[str, Any]:
    """Put a lone line into a list, or dask-jobqueue would take it for a list of its letters."""
    lone_keys = [key for key in _KEYS_WITH_LINES if isinstance(options.get(key), str)]
    return options | {key: [options[key]] for key in lone_keys}

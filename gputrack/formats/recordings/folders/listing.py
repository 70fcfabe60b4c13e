"""Which files of a folder are its audio, and in what order."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.recordings.folders.own_output import is_demo, own_output
from gputrack.wording import some

_AUDIO = {".wav", ".awav", ".flac", ".w64", ".rf64", ".bwf", ".aif", ".aiff", ".aifc", ".mp3"}
_AUDIO |= {".ogg", ".opus", ".caf", ".au"}
_NOT_SOUND = {".swv": "sensor data", ".aswv": "sensor data", ".dwv": "click snippets"}
_SIDECARS = {".xml", ".wavt"}
_PACKED = {".dtg", ".sud"}
_DATED = re.compile(r"(19|20)\d\d([-_]?\d\d){0,2}")


def audio_files(inputs: Sequence[Path], notes: list[str]) -> list[Path]:
    """Folders are listed in natural order. What is left out is named in `notes`."""
    if list(inputs) == sorted(inputs):  # as a shell gives them, with 10 before 2
        inputs = sorted(inputs, key=natural)
    files: list[Path] = []
    skipped: dict[str, list[str]] = defaultdict(list)
    for path in inputs:
        if reason := own_output(path):
            if len(inputs) == 1:
                raise GputrackError(f"{path} is not a recording, but {reason}; give the audio")
            skipped[reason].append(path.name)
        elif path.is_dir():
            found = _listed(path, skipped)
            if not found:
                packed = "unpack its files with the recorder's own software"
                remedy = packed if "packed, with no audio beside it" in skipped else None
                raise GputrackError(
                    f"{path} holds no audio; {remedy or 'name the folder that does'}"
                )
            files += found
        elif len(inputs) > 1 and (reason := stray(path, named=True)):
            skipped[reason].append(path.name)
        elif path.suffix.lower() in _NOT_SOUND:
            raise GputrackError(f"{path} holds {_NOT_SOUND[path.suffix.lower()]}; give the .wav")
        else:
            files.append(path)
    if not files:
        reasons = ", ".join(skipped)
        raise GputrackError(
            f"{inputs[0]} and the other inputs are not recordings ({reasons}); give WAV or FLAC"
        )
    files = _without_demos(files, skipped)
    notes += [
        f"skipped ({why}): {some(names)}" for why, names in skipped.items() if why != "sidecar"
    ]
    return files


def _listed(folder: Path, skipped: dict[str, list[str]]) -> list[Path]:
    entries = sorted(folder.iterdir(), key=natural)
    folders = [path for path in entries if path.is_dir()]
    reasons = {path: stray(path) for path in set(entries).difference(folders)}
    audio = [path for path in entries if reasons.get(path, "") is None]
    repaired = {path.stem for path in audio if path.suffix.lower() == ".awav"}
    stems = {path.stem for path in audio}
    has_recording = not all(map(is_demo, audio))
    for path in entries:
        if path.suffix.lower() == ".wav" and path.stem in repaired:
            reasons[path] = "replaced by its .awav"
        elif path.suffix.lower() in _PACKED and path.stem not in stems:
            reasons[path] = "packed, with no audio beside it"
        if reason := reasons.get(path):
            skipped[reason].append(path.name)
    files = [path for path in audio if not reasons[path]]
    for inner in folders:
        if inner.name.startswith((".", "__")) or (inner / "zarr.json").exists():
            continue
        # Beside audio, a folder is more often cut-outs or copies than more of the recording.
        is_aside = has_recording and not is_dated(inner)
        if reason := own_output(inner):
            skipped[reason].append(inner.name)
        elif is_aside or inner.is_symlink():
            skipped["folder"].append(inner.name)
        else:
            files += _listed(inner, skipped)
    return files


def _without_demos(files: list[Path], skipped: dict[str, list[str]]) -> list[Path]:
    demos = [path for path in files if is_demo(path)]
    if len(demos) == len(files):
        return files
    for demo in demos:
        skipped["the demo of gputrack"].append(demo.name)
    return [path for path in files if path not in demos]


def stray(path: Path, named: bool = False) -> str | None:
    suffix = path.suffix.lower()
    if path.name.startswith("._" if named else "."):
        return "hidden"
    if suffix in _NOT_SOUND:
        return _NOT_SOUND[suffix]
    if suffix in _SIDECARS:
        return "sidecar"
    return None if suffix in _AUDIO or (named and suffix == ".lwv") else "not audio"


def may_be_audio(path: Path) -> bool:
    """A pattern may also match what an earlier run wrote."""
    if own_output(path):
        return False
    if path.is_dir():
        audio = [inner for inner in path.iterdir() if not stray(inner)]
        return not (audio and all(map(is_demo, audio)))
    return not stray(path)


def natural(path: Path) -> list[int | str]:
    parts = re.split(r"([0-9]+)", str(path).lower())
    return [int(part) if number % 2 else part for number, part in enumerate(parts)]


def counter(files: Sequence[Path]) -> list[int] | None:
    """The files' numbers if their names differ in one counter alone, as a recorder's do."""
    stems = [file.stem.lower() for file in files]
    if len({stem[:-1] for stem in stems}) == 1 and all(stem[-1].isalpha() for stem in stems):
        return [ord(stem[-1]) for stem in stems]
    names = [natural(Path(stem)) for stem in stems]
    if len({len(name) for name in names}) > 1 or len({file.parent for file in files}) > 1:
        return None
    varying = [column for column in zip(*names, strict=True) if len(set(column)) > 1]
    if len(varying) == 1 and isinstance(varying[0][0], int):
        return [int(value) for value in varying[0]]
    return None


def is_dated(folder: Path) -> bool:
    """Whether it is named as recorders name the folder of a day."""
    return bool(_DATED.fullmatch(folder.name))

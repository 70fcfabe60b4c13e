"""Deciding whether files are unrelated clips, or parts of one recording."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.recordings.folders.listing import natural
from gputrack.formats.recordings.folders.placing import DeploymentFile
from gputrack.wording import some


def are_clips(
    files: Sequence[DeploymentFile],
    paths: Sequence[Path],
    asked: bool | None,
    from_folder: bool,
    notes: list[str],
) -> bool:
    """Whether the files are clips, none of which continues another.

    Parameters
    ----------
    files
        The files that can be read, with their clocks.
    paths
        All the audio files in order, with the damaged ones.
    asked
        True for --clips, False for --no-clips, and None if the user said neither.
    from_folder
        Whether a folder was listed. Files that the user names one by one are joined.
    notes
        Gets a note on whatever had to be guessed.

    Raises
    ------
    GputrackError
        If only some files hold a time, and neither the user nor a counter says what to do.
    """
    if asked:
        return True
    timed = [file.header.path for file in files if file.clock]
    untimed = [file.header.path for file in files if not file.clock]
    if len(files) == 1 or not untimed:
        return False
    numbers = _counter_in_names(paths)

    if timed:
        if numbers is None and asked is None:
            raise GputrackError(
                f"{untimed[0]} holds no time, but {timed[0]} does; leave one out, or add --clips "
                "(unrelated files) or --no-clips (each continues the one before)"
            )
        names = [path.name for path in untimed]
        notes.append(f"no time, so joined to its neighbour: {some(names)}")
        return False

    if asked is None and from_folder:
        formats = {(file.header.sample_rate, file.header.channels) for file in files}
        if numbers is None or len(formats) > 1:
            notes.append("the files hold no times and are read as clips; --no-clips joins them")
            return True
        notes.append("the files hold no times and are joined in name order; --clips parts them")
    if numbers:
        _note_missing_numbers(paths, numbers, notes)
    return False


def _counter_in_names(paths: Sequence[Path]) -> list[int] | None:
    """The files' numbers, if their names differ in one counter alone, as a recorder's do."""
    stems = [path.stem.lower() for path in paths]
    differ_only_at_end = len({stem[:-1] for stem in stems}) == 1
    if differ_only_at_end and all(stem[-1].isalpha() for stem in stems):
        return [ord(stem[-1]) for stem in stems]  # they count a, b, c

    split_names = [natural(Path(stem)) for stem in stems]
    have_one_shape = len({len(name) for name in split_names}) == 1
    share_a_folder = len({path.parent for path in paths}) == 1
    if not (have_one_shape and share_a_folder):
        return None
    varying = [column for column in zip(*split_names, strict=True) if len(set(column)) > 1]
    if len(varying) != 1:
        return None
    (column,) = varying
    return list(column) if all(isinstance(value, int) for value in column) else None


def _note_missing_numbers(paths: Sequence[Path], numbers: list[int], notes: list[str]) -> None:
    after_a_jump = [
        path.name
        for path, (previous, number) in zip(paths[1:], pairwise(numbers), strict=True)
        if number > previous + 1
    ]
    if after_a_jump:
        notes.append(
            f"numbers are missing before {some(after_a_jump)}; if files are, later times are early"
        )

"""From what a user names to the sounds that are to be compared, with their labels."""

from collections.abc import Collection, Sequence
from math import isfinite
from pathlib import Path
from typing import NamedTuple

from gputrack.analysis.comparing.distances import Yardstick
from gputrack.analysis.comparing.options import CompareOptions
from gputrack.analysis.comparing.portraits import weights_for
from gputrack.analysis.comparing.sounds import Sound, of_clips, of_result
from gputrack.errors import GputrackError
from gputrack.formats.preset_files import find_preset
from gputrack.formats.recordings.folders.listing import audio_files
from gputrack.formats.tables.labels import label_of, read_labels
from gputrack.presets import Preset
from gputrack.store.container.location import locate
from gputrack.store.container.marks import read_marks
from gputrack.store.corrections.view import only_calls, open_corrected, with_status
from gputrack.store.results.calls import REVIEWED
from gputrack.store.results.result import Result, call_numbers_of, location_of, preset_of
from gputrack.wording import count

# Unless a user chooses, the types of more calls than this come from near pairs. Grouping so many by
# all pairs takes 5 GB of memory.
_MOST_FOR_ALL_PAIRS = 20_000


class Gathered(NamedTuple):
    """All that a comparison starts from. No call has been traced or read yet."""

    options: CompareOptions
    yardstick: Yardstick
    calls: list[Sound]
    catalogue: list[Sound]  # known types, which are only matched against
    result: Result | None  # that the calls are of, unless they are clips

    @property
    def sounds(self) -> list[Sound]:
        return self.calls + self.catalogue

    @property
    def names(self) -> list[str]:
        return [call.name for call in self.calls]

    @property
    def has_labels(self) -> bool:
        return any(sound.label for sound in self.sounds)

    @property
    def wants_types(self) -> bool:
        return self.options.wants_groups or self.has_labels

    @property
    def by_neighbours(self) -> bool:
        """Whether types come from near pairs, and no matrix is made."""
        if self.options.pairs == "auto":
            return self.wants_types and len(self.calls) > _MOST_FOR_ALL_PAIRS
        return self.options.pairs == "near"


def gather(inputs: Result | Sequence[str], options: CompareOptions, notes: list[str]) -> Gathered:
    """`inputs` is a result, the path of one, or clips and folders of them."""
    if isinstance(inputs, Result):
        result: Result | None = with_status(inputs, options.status)
        clips = []
    else:
        result = _stored_result(inputs, options)
        clips = [] if result else _clips(inputs)
    if not result and (options.status or options.original):
        raise GputrackError("clips have no status and no corrections; only a result's calls do")
    preset = preset_of(result) if result else find_preset(options.preset)
    has_reviewed_catalogue = bool(options.catalogue and read_marks(locate(options.catalogue)))
    yardstick = Yardstick(
        options.method,
        preset.compare,
        log=options.scale == "log",
        cosine=options.metric == "cosine",
        weights=weights_for(preset, has_only_clips=not (result or has_reviewed_catalogue)),
    )
    if result:
        calls = of_result(result, options.audio, yardstick.needs_audio, notes)
    else:
        calls = of_clips(clips, preset, options.tracker, options.masks)
        notes += _unmasked(clips) if options.masks else []
    if options.labels and calls:
        names = [call.name for call in calls]
        labels = read_labels(options.labels, names, options.label_table, notes)
        calls = [call._replace(label=label) for call, label in zip(calls, labels, strict=True)]
    if options.catalogue and has_reviewed_catalogue:
        catalogue = _reviewed_catalogue(options.catalogue, result, yardstick.needs_audio, notes)
    else:
        is_judged = bool(result and result.settings.get("judge"))
        catalogue = _catalogue(options, preset, is_judged, {clip.resolve() for clip in clips})
    if not calls or len(calls) + len(catalogue) < 2:
        raise GputrackError(f"comparing needs two calls or more, not {len(calls)}")
    gathered = Gathered(options, yardstick, calls, catalogue, result)
    if gathered.by_neighbours and not gathered.wants_types:
        raise GputrackError(
            "near pairs give types and no matrix; ask for groups, a cut, labels or a catalogue"
        )
    if isfinite(options.given_limit) and not gathered.has_labels:
        raise GputrackError(
            "a limit for unknown calls needs known types; give labels or a catalogue"
        )
    return gathered


def _stored_result(inputs: Sequence[str], options: CompareOptions) -> Result | None:
    is_store = len(inputs) == 1 and read_marks(locate(inputs[0]))
    return open_corrected(locate(inputs[0]), options.status, options.original) if is_store else None


def _clips(places: Sequence[str | Path]) -> list[Path]:
    return audio_files([Path(place) for place in places], []) if places else []


def _unmasked(clips: Sequence[Path]) -> list[str]:
    """A note, if any of them has no mask."""
    bare = [clip for clip in clips if not clip.with_suffix(".ebl").exists()]
    return [f"{count(len(bare), 'clip')} with no .ebl, such as {bare[0]}"] if bare else []


def _catalogue(
    options: CompareOptions, preset: Preset, is_judged: bool, compared: Collection[Path]
) -> list[Sound]:
    """Without the clips that are `compared`, as each would match itself."""
    folder = options.catalogue
    if not folder:
        return []
    clips = [clip for clip in _clips([folder]) if clip.resolve() not in compared]
    sounds = of_clips(clips, preset, options.tracker, options.masks, is_judged)
    return [
        sound._replace(label=label_of(clip, folder))
        for clip, sound in zip(clips, sounds, strict=True)
    ]


def _reviewed_catalogue(
    path: Path, compared: Result | None, needs_audio: bool, notes: list[str]
) -> list[Sound]:
    """The reviewed calls of a result that have a label, but for any that are `compared`."""
    location = locate(path)
    known = open_corrected(location, REVIEWED)
    numbers = set(known.table["call"][known.table["label"] != ""].tolist())
    if not numbers:
        raise GputrackError(
            f"{path} has no call that is both accepted and labelled; do that in `gputrack review`"
        )
    own_location = compared and location_of(compared)
    if compared and own_location and own_location.is_same(location):
        numbers.difference_update(call_numbers_of(compared))
    sounds = of_result(only_calls(known, numbers), (), needs_audio, notes)
    return [sound._replace(name=f"{sound.name} of {path.name}") for sound in sounds]

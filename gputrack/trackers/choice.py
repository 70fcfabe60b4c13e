"""From a preset, a method and a user's changes to a tracker for one sample rate."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, fields, replace
from functools import partial
from math import ceil
from typing import Any, NamedTuple

from gputrack.errors import GputrackError
from gputrack.presets import BUILT_IN, DEFAULT, Preset, built_in
from gputrack.presets.scaling import BANDS, slowed
from gputrack.trackers.base import Tracker
from gputrack.trackers.methods import method_named
from gputrack.trackers.playback import Scaled
from gputrack.trackers.scale import Shift
from gputrack.trackers.settings import CALL_GAP, changed, number_for, require

SCALE = "scale"  # a setting of every method, which the preset keeps
_SCALES = (0.002, 200.0)
_AMPLE_RATE = 16  # times the highest frequency in some settings: every method can work with it
_USUAL_TOP_HZ = 3000  # for a method that has no band
# These say what the scale is, and so do not follow one that was not stated.
_TELLING_THE_SCALE = ("hop", "window", *BANDS)

OF_THE_JUDGE = ("judge", "animals")  # settings; a preset of one voice has it only if it asks
_HIGH_VOICE = "hfc_"  # how the names of its settings begin
# Methods have different names for the settings of the lowest voice. Each takes the other's too.
_ALIASES = {"f0_range": "lfc_range", "lfc_range": "f0_range", "threshold": "lfc_threshold"}


class Choice(NamedTuple):
    """A tracker, and what it was made from."""

    preset: Preset
    method: str
    tracker: Tracker
    asked: Any  # the settings that the tracker was given, before it fitted them to its rate

    @property
    def settings(self) -> dict[str, Any]:
        """The tracker's, without those that mean nothing with this preset."""
        return offered_settings(self.preset, self.tracker.settings)

    @property
    def longest_pause(self) -> float:
        """Seconds of silence that a call may hold."""
        return getattr(self.asked, "longest_pause", CALL_GAP * self.preset.scale)

    def at_rate(self, sample_rate: int) -> Tracker:
        """The same method and settings for other audio."""
        return _tracker(self.preset, self.method, self.asked, sample_rate)


def choose_tracker(
    sample_rate: int,
    preset: Preset | str = DEFAULT,
    method: str | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Choice:
    """Make a tracker, or raise a GputrackError that says which setting cannot be used.

    Parameters
    ----------
    sample_rate
        Of the recording, in Hz.
    preset
        A preset, or the name of a built-in one.
    method
        Another than the preset's own.
    changes
        To the preset's settings for that method.
    """
    preset = built_in(preset) if isinstance(preset, str) else preset
    method = preset.method if method is None else method
    changes = changes or {}
    # A method for whistles brings its preset, so that `--method ridge` is enough.
    if preset.name == DEFAULT and preset.components not in method_named(method).traces:
        preset = first_suited(method)
    _require_suited(preset, method)
    scaled = at_scale(preset, method, changes)
    choice = _choice(scaled, method, without_scale(changes), sample_rate)
    if scaled.scale != preset.scale and SCALE not in changes:
        choice.tracker.notes.append(
            f"these settings imply a scale of {scaled.scale:g}, which other times follow"
        )
    return choice


def _choice(preset: Preset, method: str, changes: Mapping[str, Any], sample_rate: int) -> Choice:
    settings = settings_with(preset, method, changes)

    in_users_file = {} if preset.is_built_in else preset.methods.get(method, {})
    aliases = _aliases_among([*in_users_file, *changes], method)
    with _in_users_words(aliases), _blaming(preset, changes):
        tracker = _tracker(preset, method, settings, sample_rate)
    tracker.notes[:] = [_as_given(note, aliases) for note in tracker.notes]
    return Choice(preset, method, tracker, settings)


def _tracker(preset: Preset, method: str, settings: Any, sample_rate: int) -> Tracker:
    make = partial(method_named(method).tracker_class, components=preset.components)
    scale = _scale_for(preset, method)
    return make(settings, sample_rate) if scale == 1 else Scaled(make, settings, sample_rate, scale)


def _scale_for(preset: Preset, method: str) -> float:
    return preset.scale if method_named(method).follows_scale else 1.0


def at_scale(
    preset: Preset, method: str, changes: Mapping[str, Any], likes: Sequence[Preset] = ()
) -> Preset:
    """The preset at the scale that some changes to it state, or else imply.

    They are held against the preset, or against one of its `likes` if they resemble that more.
    A scale is implied where hop, window and pitch have all moved far, or where only it would make
    the settings usable. It never turns usable settings into unusable ones.
    """
    scale = number_for(SCALE, changes.get(SCALE, preset.scale), 1.0)
    if SCALE in changes:
        require(SCALE, scale, *_SCALES, usual=1)
    stated = preset.slowed(scale / preset.scale)
    others = without_scale(changes)
    settings = settings_with(stated, method, others)
    models = [stated, *(like.slowed(scale) for like in likes)]
    usuals = [default_settings(model, method) for model in models]
    shift = min((Shift.between(usual, settings) for usual in usuals), key=lambda one: one.spread)
    if shift.factor == 1:
        return stated

    implied = _slowed_around(stated, method, settings, shift.factor)
    is_meant = shift.is_clear and SCALE not in changes
    preferred, other = (implied, stated) if is_meant else (stated, implied)
    if _suits(preferred, method, others) or not _suits(other, method, others):
        return preferred
    return other


def without_scale(changes: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in changes.items() if name != SCALE}


def _slowed_around(preset: Preset, method: str, settings: Any, factor: float) -> Preset:
    """Slowed in all but those of the method's settings that tell the scale."""
    scaled = preset.slowed(factor)
    own = under_own_names(scaled.methods.get(method, {}), method)
    offered = offered_settings(preset, settings)
    own |= {name: value for name, value in offered.items() if name in _TELLING_THE_SCALE}
    return replace(scaled, methods={**scaled.methods, method: own})


def _suits(preset: Preset, method: str, changes: Mapping[str, Any]) -> bool:
    """Whether the method takes these settings, for audio that holds all that they ask for."""
    settings = settings_with(preset, method, changes)
    tops = [band[1] for name, band in asdict(settings).items() if name in BANDS]
    with suppress(GputrackError):
        _tracker(preset, method, settings, ceil(_AMPLE_RATE * max(tops, default=_USUAL_TOP_HZ)))
        return True
    return False


def _require_suited(preset: Preset, method: str) -> None:
    if preset.components not in method_named(method).traces:
        suited = first_suited(method)
        raise GputrackError(f"{method} does not suit the preset {preset.name}; try {suited.name}")


def default_settings(preset: Preset, method: str) -> Any:
    """The method's dataclass of settings, as the preset has them."""
    own = under_own_names(preset.methods.get(method, {}), method)
    usual = method_named(method).settings_class()
    if (scale := _scale_for(preset, method)) != 1:
        usual = replace(usual, **slowed(asdict(usual), scale))
    if not preset.has_high_voice and hasattr(usual, "judge"):
        usual = replace(usual, judge=False)
    return changed(usual, own, method)


def settings_with(preset: Preset, method: str, changes: Mapping[str, Any]) -> Any:
    """`default_settings` with a user's changes, whose names and kinds are checked."""
    with _in_users_words(_aliases_among(changes, method)):
        settings = changed(
            default_settings(preset, method), under_own_names(changes, method), method
        )
    if not preset.has_high_voice:
        _refuse_unused(preset, changes, settings)
    return settings


def offered_settings(preset: Preset, settings: Any) -> dict[str, Any]:
    """The fields of a dataclass of settings that users of this preset may change."""
    unused: tuple[str, ...] = ()
    if not preset.has_high_voice:
        unused = (_HIGH_VOICE,) if _is_judged(settings) else (_HIGH_VOICE, *OF_THE_JUDGE)
    return {name: value for name, value in asdict(settings).items() if not name.startswith(unused)}


def own_name(name: str, method: str) -> str:
    """What this method calls a setting: `lfc_range` for `f0_range`, perhaps."""
    known = {field.name for field in fields(method_named(method).settings_class)}
    is_alias = name not in known and _ALIASES.get(name) in known
    return _ALIASES[name] if is_alias else name


def under_own_names(settings: Mapping[str, Any], method: str) -> dict[str, Any]:
    return {own_name(name, method): value for name, value in settings.items()}


def _is_judged(settings: Any) -> bool:
    return getattr(settings, "judge", False)


def _refuse_unused(preset: Preset, names: Iterable[str], settings: Any) -> None:
    """Settings that would do nothing in a preset of one voice."""
    for name in names:
        if name.startswith(_HIGH_VOICE):
            raise GputrackError(f"the preset {preset.name} has no high voice, so no {name}")
        if name == "animals" and not _is_judged(settings):
            raise GputrackError(
                f"animals is a setting of the preset {DEFAULT}, and not of {preset.name}, "
                "which has no judge"
            )


def first_suited(method: str) -> Preset:
    """The first built-in preset whose components the method can trace."""
    traces = method_named(method).traces
    return next(preset for preset in map(built_in, BUILT_IN) if preset.components in traces)


def _aliases_among(names: Iterable[str], method: str) -> dict[str, str]:
    """From each of these names that is an alias to the method's own name."""
    return {name: own_name(name, method) for name in names if own_name(name, method) != name}


@contextmanager
def _in_users_words(aliases: Mapping[str, str]) -> Iterator[None]:
    try:
        yield
    except GputrackError as error:
        raise GputrackError(_as_given(str(error), aliases)) from None


@contextmanager
def _blaming(preset: Preset, changes: Mapping[str, Any]) -> Iterator[None]:
    """Name the user's file in an error that nothing else can have caused."""
    try:
        yield
    except GputrackError as error:
        if changes or preset.is_built_in:
            raise
        raise GputrackError(f"{preset.name}: {error}") from None


def _as_given(text: str, aliases: Mapping[str, str]) -> str:
    """With each setting under the name that the user gave it."""
    for given, own in aliases.items():
        text = re.sub(rf"\b{own}\b", given, text)
    return text

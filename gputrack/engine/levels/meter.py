"""Reading the audio of some contours, and measuring how each was received."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import ceil, floor, log10
from typing import NamedTuple

import numpy as np

from gputrack.engine.levels import bearing, level, looks
from gputrack.engine.levels.clipping import is_clipped
from gputrack.engine.levels.crowding import ECHO_SECONDS, UPON, crowding_of
from gputrack.engine.levels.line import Line
from gputrack.engine.levels.pairs import pair_of
from gputrack.engine.levels.pieces import Known, Piece, Placed, pieces_of
from gputrack.formats.recordings.takes import Take, read_take, take_of
from gputrack.presets import Preset
from gputrack.ranges import among, shared
from gputrack.store.results.reception import (
    Hydrophones,
    Reception,
    as_columns,
    as_receptions,
    combined,
)
from gputrack.store.timeline import Recording, silence_unusable

_MOST_SAMPLES = 2**20  # that are read at once; a longer contour is measured in pieces
_CHEAP_GAP = 2**18  # samples; to read past fewer costs less than to open a WAV file again


class _Audio(NamedTuple):
    own: np.ndarray  # the samples of the contour's channel
    pair: np.ndarray | None  # (hydrophone, sample), if there are to be bearings
    first: int  # among the take's samples
    rate: int


class Meter:
    """Measures contours of one recording. A value depends only on the contours that it overlaps.

    `hop` is the seconds between their frames.
    """

    def __init__(
        self, recording: Recording, hydrophones: Hydrophones, preset: Preset, hop: float
    ) -> None:
        self.hydrophones = hydrophones
        self._recording = recording
        self._hop = hop
        self._look_seconds = looks.usual_seconds(preset.report.window)
        self._echo = ECHO_SECONDS * preset.scale
        self.reach = self._look_seconds + self._echo  # seconds within which others matter

    def measure(
        self, wanted: Sequence[Line], nearby: Sequence[Line], known: Known | None = None
    ) -> list[Reception]:
        """`nearby` must have all the lines within `reach` of the wanted, and may have those too.

        No audio is read for the pieces that are `known`.
        """
        parts: dict[int, list[tuple[range, Reception]]] = defaultdict(list)
        placed_nearby = self._by_place(nearby)
        for (stretch, channel), lines in self._by_place(wanted).items():
            take = self._take(stretch)
            pieces = self._pieces(take, lines, placed_nearby[stretch, channel])
            for piece, reception in self._measure_in(take, channel, pieces, known):
                parts[piece.number].append((piece.frames, reception))
        return [_whole(parts[line.number]) for line in wanted]

    def measure_at_hand(
        self, lines: Sequence[Placed], take: Take, channel: int, samples: np.ndarray, first: int
    ) -> Known:
        """Those pieces that lie within some samples, which begin at the take's sample `first`.

        They get no bearing. Nothing is known of a take that was resampled.
        """
        if take != self._take(take.number):
            return {}
        audio = _Audio(samples, None, first, take.rate)
        at_hand = range(first, first + len(samples))
        known = {}
        for piece in self._pieces(take, lines, lines):
            needed = self._samples_for(piece, take.rate)
            if shared(needed, at_hand) == needed:
                known[piece.key(take, channel)] = self._reception(audio, piece)
        return known

    def _by_place(self, lines: Sequence[Line]) -> dict[tuple[int, int], list[Placed]]:
        """By the number of their stretch, and their channel."""
        timeline = self._recording.timeline
        stretches = timeline.stretch_at(np.array([line.start for line in lines])).tolist()
        placed = defaultdict(list)
        for line, stretch in zip(lines, stretches, strict=True):
            origin = timeline.stretches[stretch].start / timeline.sample_rate
            first = round((line.start - origin) / self._hop)
            frames = range(first, first + len(line.f0))
            f0 = line.f0.astype(float)
            placed[stretch, line.channel].append(Placed(line.number, frames, f0))
        return placed

    def _take(self, stretch: int) -> Take:
        """At its files' own rate, so that the other files change nothing."""
        timeline = self._recording.timeline
        return take_of(timeline, stretch, timeline.stretch_sources[stretch][0].sample_rate)

    def _pieces(
        self, take: Take, lines: Sequence[Placed], others: Sequence[Placed]
    ) -> Iterator[Piece]:
        longest = ceil(_MOST_SAMPLES / (self._hop * take.rate))
        return pieces_of(lines, others, longest, reach=ceil(self.reach / self._hop))

    def _measure_in(
        self, take: Take, channel: int, pieces: Iterable[Piece], known: Known | None
    ) -> Iterator[tuple[Piece, Reception]]:
        lacking = []
        for piece in pieces:
            if reception := known and known.get(piece.key(take, channel)):
                yield piece, reception
            else:
                lacking.append(piece)
        for samples, bout in self._bouts(take, lacking):
            audio = self._read(take, channel, samples)
            for piece in bout:
                yield piece, self._reception(audio, piece)

    def _bouts(self, take: Take, pieces: list[Piece]) -> Iterator[tuple[range, list[Piece]]]:
        """The pieces in bouts that are read together. Each comes after its samples."""
        if not pieces:
            return
        needs = [(self._samples_for(piece, take.rate), piece) for piece in pieces]
        needs.sort(key=lambda need: need[0].start)
        samples = needs[0][0]
        bout: list[Piece] = []
        for needed, piece in needs:
            is_far = needed.start > samples.stop + _CHEAP_GAP
            if bout and (is_far or needed.stop > samples.start + _MOST_SAMPLES):
                yield samples, bout
                samples = needed
                bout = []
            samples = range(samples.start, max(samples.stop, needed.stop))
            bout.append(piece)
        yield samples, bout

    def _samples_for(self, piece: Piece, rate: int) -> range:
        margin = looks.reach_seconds(piece.f0, self._look_seconds)
        start = piece.frames.start * self._hop - margin
        end = piece.frames.stop * self._hop + margin
        return range(floor(start * rate), ceil(end * rate))

    def _read(self, take: Take, channel: int, wanted: range) -> _Audio:
        """What lies outside the take is silent."""
        timeline = self._recording.timeline
        has_bearings = self.hydrophones.spacing is not None
        channels = pair_of(channel, timeline.channels) if has_bearings else (channel,)
        heard = shared(wanted, range(take.samples))
        room = np.empty if heard == wanted else np.zeros
        samples = room((len(channels), len(wanted)), timeline.dtype)
        read_take(self._recording, take, heard.start, channels, samples[:, among(heard, wanted)])
        if samples.dtype.kind == "f":
            samples = silence_unusable(samples).astype(np.float32, copy=False)
        own = samples[channels.index(channel)]
        return _Audio(own, samples if has_bearings else None, wanted.start, take.rate)

    def _reception(self, audio: _Audio, piece: Piece) -> Reception:
        hop_samples = self._hop * audio.rate
        first = round(piece.frames.start * hop_samples) - audio.first
        last = round(piece.frames[-1] * hop_samples) - audio.first
        used = [audio.own] if audio.pair is None else audio.pair
        reception = Reception(clipped=any(is_clipped(one[first : last + 1]) for one in used))

        some = self._looks(piece, audio.rate, overlap=1, most=level.MOST_LOOKS)
        powers = level.harmonic_powers(
            looks.straightened(audio.own, first, audio.rate, some),
            some.bands,
            looks.gains(some, audio.rate),
            crowding_of(some, piece.neighbours, self._echo),
        )
        if (power := powers.sum()) > 0:
            decibels = 10 * log10(power) + (self.hydrophones.clip_level or 0)
            reception = reception._replace(level=decibels, harmonic=int(powers.argmax()) + 1)
        if audio.pair is None or self.hydrophones.spacing is None:
            return reception

        many = self._looks(piece, audio.rate, bearing.OVERLAP, bearing.MOST_LOOKS)
        points = np.array([looks.straightened(one, first, audio.rate, many) for one in audio.pair])
        end_delay = self.hydrophones.spacing / self.hydrophones.sound_speed
        is_crowded = crowding_of(many, piece.neighbours, self._echo) == UPON
        found = bearing.bearing_of(points, many, audio.rate, is_crowded, end_delay)
        return reception._replace(bearing=found.degrees, bearing_sd=found.sd)

    def _looks(self, piece: Piece, rate: int, overlap: int, most: int) -> looks.Looks:
        return looks.spread(piece.f0, self._hop, rate, self._look_seconds, overlap, most)


def _whole(pieces: list[tuple[range, Reception]]) -> Reception:
    if len(pieces) == 1:
        return pieces[0][1]
    pieces = sorted(pieces, key=lambda piece: piece[0].start)
    parts = as_columns([reception for _, reception in pieces])
    parts["first_frame"] = np.array([frames.start for frames, _ in pieces])
    parts["frames"] = np.array([len(frames) for frames, _ in pieces])
    [whole] = as_receptions(combined(parts, np.zeros(len(pieces))))
    return whole

"""What is found in a clip or a selection owes nothing to the others, nor to the chunks."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pytest
import soundfile
from helpers import assert_same, glide, scene

import gputrack
from gputrack.presets import BUILT_IN, built_in
from gputrack.trackers.choice import choose_tracker
from gputrack.trackers.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE = 24_000
CALL_SECONDS = 0.5
# The last call lies across 5.12 s, where the short cells around selections meet.
STARTS = [0.3, 1.4, 3.0, 4.9]
PITCHES = {"orca": (700, 950), "whistle": (6000, 8000), "voice": (170, 220)}  # Hz, from and to
USUAL = ("dlft", "ridge", "dlft-paper", "yin")
EVERY_METHOD = [
    method if method in USUAL else pytest.param(method, marks=pytest.mark.slow)
    for method in METHODS
]


def preset_of(method):
    suited = [name for name in BUILT_IN if built_in(name).components in METHODS[method].traces]
    return "voice" if len(suited) == len(BUILT_IN) else suited[0]


def tones(seconds, rate, curves):
    """The curves as pure sines, with no harmonics and no noise."""
    time = np.arange(round(seconds * rate)) / rate
    f0 = sum(np.interp(time, curve.time, curve.f0, 0, 0) for curve in curves)
    return 0.3 * np.sin(2 * np.pi * np.cumsum(f0) / rate) * (f0 > 0)


def stereo(method, seconds, starts, rate=RATE, seed=0):
    """The second channel has other noise, and calls that come later and higher."""
    low, high = PITCHES[preset_of(method)]
    component = "hfc" if preset_of(method) == "whistle" else "lfc"
    channels = []
    for delay, factor in [(0, 1), (0.1, 1.1)]:
        onsets = [start + delay for start in starts]
        curves = [
            glide(onset, onset + CALL_SECONDS, low * factor, high * factor, component)
            for onset in onsets
        ]
        channel_seed = 2 * seed + len(channels)
        if method == "wavelet":  # it needs a strong fundamental
            noise = scene(seconds, rate, [], seed=channel_seed)
            channels.append(0.1 * noise + tones(seconds, rate, curves))
        else:
            channels.append(scene(seconds, rate, curves, seed=channel_seed))
    return np.column_stack(channels)


def dated(folder, seconds):
    """The path of a file whose name says that it starts so many seconds into a day."""
    return folder / f"{datetime(2024, 5, 1) + timedelta(seconds=seconds):%Y%m%d_%H%M%S}.wav"


@pytest.fixture(scope="module")
def needs(cli, tmp_path_factory):
    """The settings that a method cannot do without."""
    audio = tmp_path_factory.mktemp("model") / "lesson.wav"
    low, high = PITCHES[preset_of("cepstrum-hmm")]
    curves = [glide(t + 0.2, t + 0.8, low, 1.1 * high) for t in range(12)]
    soundfile.write(audio, scene(12, RATE, curves), RATE)
    rows = [
        f"{number},{time:.3f},{np.interp(time, curve.time, curve.f0):.1f}\n"
        for number, curve in enumerate(curves)
        for time in np.arange(*curve.time, 0.005)
    ]
    audio.with_suffix(".csv").write_text("contour,time_s,f0_hz\n" + "".join(rows))
    cli("train", audio, "-o", audio.with_suffix(".npz"))
    needed = {
        "cepstrum-hmm": {"model": audio.with_suffix(".npz")},
        "particle": {"threshold": 15},  # these calls' first harmonics are fainter than a voice's
    }
    return lambda method: needed.get(method, {})


@pytest.fixture
def track(tmp_path, needs):
    def run(inputs, method, **options):
        output = tmp_path / f"{len(list(tmp_path.glob('*.zarr')))}.zarr"
        options = {"channel": "all", "method": method, **needs(method), **options}
        return gputrack.track_files(inputs, output, preset_of(method), **options)

    return run


class ContourFacts(NamedTuple):
    channel: int
    component: str
    call: int  # counted among the calls that are described
    file_offset: float
    f0: list[float]
    confidence: list[float]
    snr: list[float]
    call_confidence: float


def described(result, keep):
    """All that is known of some contours, without the numbers that count the others too."""
    offsets = result.table["file_offset"]
    kept = {row: contour for row, contour in enumerate(result.contours) if keep(contour)}
    calls = list(dict.fromkeys(contour.call for contour in kept.values()))
    return [
        ContourFacts(
            contour.channel,
            contour.component,
            calls.index(contour.call),
            round(offsets[row], 4),
            contour.f0.tolist(),
            contour.confidence.tolist(),
            np.nan_to_num(contour.snr).tolist(),
            result.calls[contour.call - 1].confidence,
        )
        for row, contour in kept.items()
    ]


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_a_clip_is_the_same_alone_as_among_others(track, tmp_path, method):
    folder = tmp_path / "clips"
    folder.mkdir()
    soundfile.write(folder / "before.wav", stereo(method, 0.7771, [0.1], seed=1), RATE)
    soundfile.write(folder / "faster.wav", stereo(method, 0.7, [0.1], 44_100, seed=2), 44_100)
    for name in ("own.wav", "twin.wav"):
        soundfile.write(folder / name, stereo(method, 1.0123, [0.2]), RATE)
    alone = described(track(folder / "own.wav", method), bool)
    among = track(folder, method, clips=True)
    assert {contour.channel for contour in alone} == {1, 2}
    assert described(among, lambda contour: contour.file == "own.wav") == alone
    assert described(among, lambda contour: contour.file == "twin.wav") == alone


@pytest.mark.parametrize("strict", [False, True], ids=["picking", "strict"])
@pytest.mark.parametrize("method", EVERY_METHOD)
def test_a_selection_is_the_same_alone_as_among_others(track, tmp_path, method, strict):
    folder = tmp_path / "tag"
    folder.mkdir()
    soundfile.write(dated(folder, 0), stereo(method, 1.2345, [0.3], seed=1), RATE)
    soundfile.write(dated(folder, 90), stereo(method, 6, STARTS), RATE)
    own = "94.803,95.6,100,11000,own\n"
    others = "0.2,1.1,,,other\n90.211,92.2,100,11000,other\n94.1,94.803,,,other\n"
    results = []
    for rows in (own, others + own):
        table = tmp_path / "table.csv"
        table.write_text("start,end,low,high,label\n" + rows)
        results.append(track(folder, method, selections=table, strict_boxes=strict))
    alone, among = (described(result, lambda contour: contour.label == "own") for result in results)
    assert {contour.channel for contour in alone} == {1, 2}
    assert among == alone
    assert len(results[1].contours) > len(alone)


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_chunks_change_nothing_with_gaps_and_two_channels(track, needs, tmp_path, method):
    """A chunk counts frames with audio, so its border falls inside a call after the gap."""
    tracker = choose_tracker(RATE, preset_of(method), method, needs(method)).tracker
    chunk = tracker.cell * tracker.hop
    folder = tmp_path / "tag"
    folder.mkdir()
    soundfile.write(dated(folder, 0), stereo(method, chunk - 1.3, [0.3], seed=1), RATE)
    soundfile.write(dated(folder, 90), stereo(method, 2, [0.3, 1]), RATE)
    cut = track(folder, method, chunk=chunk, workers=2)
    assert_same(cut, track(folder, method, chunk=2 * chunk, workers=1))
    crosses_border = any(contour.start < 91.3 < contour.end for contour in cut.contours)
    has_late_contour = any(contour.start > 91 for contour in cut.contours)
    assert crosses_border or (method == "peak" and has_late_contour)

"""The way in which audio is stored does not change what is found in it."""

import numpy as np
import pytest
import soundfile
from helpers import assert_same, errors, glide, scene

import gputrack
from formats.recorders import RATE, comment, guano, noise, wave
from formats.recordings.opening import (
    CALL,
    CALL_RATE,
    as_int16,
    call_samples,
    notes_of,
    samples_of,
    timeline_of,
)
from gputrack import GputrackError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("container", "subtype"),
    [
        ("RF64", "PCM_16"),
        ("W64", "PCM_16"),
        ("AIFF", "PCM_16"),
        ("FLAC", "PCM_16"),
        ("WAV", "PCM_24"),
        ("WAV", "PCM_32"),
        ("WAV", "FLOAT"),
        ("WAV", "DOUBLE"),
        ("WAVEX", "PCM_16"),
        ("WAVEX", "FLOAT"),
    ],
)
def test_every_container_gives_the_same_contours(tmp_path, container, subtype):
    call = call_samples()
    samples = as_int16(call) if subtype.startswith("PCM") else call
    path = tmp_path / f"a.{container.removesuffix('EX')}"
    soundfile.write(path, samples, CALL_RATE, subtype, format=container)
    from_file = gputrack.track_files(tmp_path, tmp_path / "r.zarr")
    assert_same(from_file, gputrack.track(call, CALL_RATE))


@pytest.mark.parametrize(
    ("rate", "subtype"), [(8000, "PCM_16"), (44_100, "PCM_U8"), (576_000, "PCM_16")]
)
def test_rates_and_8_bits(tmp_path, rate, subtype):
    soundfile.write(tmp_path / "a.wav", scene(2, rate, [CALL]), rate, subtype)
    result = gputrack.track_files(tmp_path, tmp_path / "r.zarr")
    assert errors(result, CALL).max() < 0.005


def test_mp3_is_decoded_in_order(tmp_path):
    path = tmp_path / "a.mp3"
    soundfile.write(path, call_samples(), CALL_RATE)
    whole, _ = soundfile.read(path, dtype="float32", always_2d=True)
    np.testing.assert_array_equal(samples_of(path, first=50_001, count=9000), whole[50_001:59_001])


@pytest.mark.parametrize(
    ("words", "channels"), [(["all"], (1, 2, 3)), (["3,2"], (2, 3)), ([3, "--channel", 1], (1, 3))]
)
def test_channels(cli, tmp_path, words, channels):
    pitch_of_channel = {1: 500, 2: 700, 3: 900}
    tones = [scene(1, 24_000, [glide(0.2, 0.8, hz, hz)]) for hz in pitch_of_channel.values()]
    soundfile.write(tmp_path / "a.wav", np.transpose(tones), 24_000)
    cli("track", tmp_path / "a.wav", "-o", tmp_path / "r.zarr", "--channel", *words)
    contours = gputrack.open(tmp_path / "r.zarr").contours
    found = {contour.channel: round(contour.f0.mean(), -1) for contour in contours}
    assert found == {channel: pitch_of_channel[channel] for channel in channels}


def test_time_expansion_is_undone(tmp_path):
    slowed = as_int16(scene(5, 16_000, [glide(1, 4, 800, 1100)]))
    marked = wave(tmp_path / "a.wav", slowed, 16_000, after=guano("2023-06-17T21:52:00Z", "TE: 10"))
    result = gputrack.track_files(marked, tmp_path / "r.zarr", preset="whistle")
    lowest = min(result.contours, key=lambda contour: contour.f0.mean())
    assert (lowest.start, lowest.end) == pytest.approx((0.1, 0.4), abs=0.02)
    assert (lowest.f0.min(), lowest.f0.max()) == pytest.approx((8000, 11_000), rel=0.02)
    assert "time expansion of 10" in notes_of(timeline_of(marked))


def test_the_user_s_time_expansion_counts_before_the_file_s(tmp_path):
    marked = wave(tmp_path / "a.wav", noise(1), after=guano("2023-06-17T21:52:00Z", "TE: 10"))
    unmarked = wave(tmp_path / "b.wav", noise(1))
    assert timeline_of(marked, time_expansion=1).sample_rate == RATE
    assert timeline_of(unmarked, time_expansion=5).sample_rate == 5 * RATE
    with pytest.raises(GputrackError, match="must be above 0"):
        timeline_of(marked, time_expansion=0)


def test_a_triggered_audiomoth_file_is_known_by_its_name(tmp_path):
    with pytest.raises(GputrackError, match=r"000200T\.WAV is a triggered"):
        timeline_of(wave(tmp_path / "20240102_000200T.WAV", noise(1)))


def test_a_renamed_triggered_file_is_known_by_its_markers(tmp_path):
    text = comment("Recorded at 10:25:00 04/03/2020 (UTC) by AudioMoth. Amplitude threshold was 9.")
    samples = noise(1)
    path = wave(tmp_path / "renamed.wav", samples, before=text)
    assert timeline_of(path).samples == RATE

    # A marker fills a 512-byte block of the file, with 32 samples of code and then zeros.
    audio_start = path.read_bytes().index(b"data") + 8
    first = (2 * 512 - audio_start) // 2
    samples[first : first + 256] = 0
    samples[first : first + 32] = -1
    with pytest.raises(GputrackError, match=r"renamed\.wav is a triggered"):
        timeline_of(wave(path, samples, before=text))

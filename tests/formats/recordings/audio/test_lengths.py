"""A header that gives a wrong length never costs audio without a word."""

import struct

import numpy as np
import pytest
import soundfile

from formats.recorders import (
    RATE,
    SAMPLE_BYTES,
    WAV_HEADER_BYTES,
    chunk,
    comment,
    guano,
    noise,
    wave,
)
from formats.recordings.opening import (
    CALL_RATE,
    call_samples,
    notes_of,
    samples_of,
    stretch_starts,
    timeline_of,
)
from gputrack import GputrackError

LARGEST_SIZE = 2**32 - 1
DS64_DATA_SIZE_AND_LENGTH = slice(28, 44)  # bytes of an RF64 file
FLAC_LENGTH = slice(22, 26)  # bytes of a FLAC file: the low 32 bits
FLAC_FRAME = 4096  # samples, as libsndfile writes them
TRAILERS = {
    "nothing": b"",
    "chunks": comment("odd") + chunk(b"id3 ", b"abc") + guano("none"),
    "ID3v1": b"TAG" + bytes(125),
}


def overwrite(path, place, content):
    data = bytearray(path.read_bytes())
    data[place] = content
    path.write_bytes(data)


def flac_that_claims(path, samples, claimed, rate=RATE):
    soundfile.write(path, samples, rate)
    overwrite(path, FLAC_LENGTH, struct.pack(">I", claimed))
    return path


@pytest.mark.parametrize("trailer", TRAILERS)
@pytest.mark.parametrize(
    ("data_size", "riff_size"),
    [(0, 0), (0, 36), (0, None), (1000, None), (1000, 1036), (LARGEST_SIZE, LARGEST_SIZE)],
)
def test_a_wrong_data_size_loses_nothing(tmp_path, data_size, riff_size, trailer):
    samples = noise(1, channels=2)
    path = tmp_path / "a.wav"
    wave(path, samples, after=TRAILERS[trailer], data_size=data_size, riff_size=riff_size)
    np.testing.assert_array_equal(samples_of(path), samples)
    notes = notes_of(timeline_of(path))
    assert "a.wav" in notes
    assert "all 1.000 s were recovered" in notes


@pytest.mark.parametrize(
    "after", [*TRAILERS.values(), chunk(b"own!", b"x" * 99), bytes(300)], ids=len
)
def test_what_follows_a_right_size_is_not_audio(tmp_path, after):
    path = wave(tmp_path / "a.wav", noise(1), after=after)
    assert len(samples_of(path)) == RATE
    assert not timeline_of(path).notes


@pytest.mark.parametrize("declared", [SAMPLE_BYTES * RATE, LARGEST_SIZE])
def test_a_size_wrapped_past_4_gib(tmp_path, declared):
    path = wave(tmp_path / "a.wav", noise(1), data_size=declared)
    last_second = noise(1, seed=1)
    with path.open("r+b") as file:
        file.seek(WAV_HEADER_BYTES + 2**32)  # the file is sparse, so this takes no room
        file.write(last_second.tobytes() + comment("end"))
    samples_in_4_gib = 2**32 // SAMPLE_BYTES
    assert timeline_of(path).samples == samples_in_4_gib + RATE
    np.testing.assert_array_equal(samples_of(path, first=samples_in_4_gib, count=RATE), last_second)


def test_an_rf64_with_no_size_is_recovered(tmp_path):
    path = tmp_path / "a.wav"
    soundfile.write(path, noise(1), RATE, format="RF64")
    overwrite(path, DS64_DATA_SIZE_AND_LENGTH, bytes(16))
    np.testing.assert_array_equal(samples_of(path), noise(1))


@pytest.mark.parametrize(
    ("container", "data_name", "size_offset", "size_layout"),
    [("AIFF", b"SSND", 4, ">I"), ("W64", b"data", 16, "<Q")],
)
def test_other_containers_never_lose_audio_silently(
    tmp_path, container, data_name, size_offset, size_layout
):
    path = tmp_path / "a"
    soundfile.write(path, noise(4), RATE, format=container)
    data = bytearray(path.read_bytes())
    path.write_bytes(data[:-8000])
    assert "cut short" in notes_of(timeline_of(path))
    assert len(samples_of(path)) < 4 * RATE

    struct.pack_into(size_layout, data, data.index(data_name) + size_offset, 1000)
    path.write_bytes(data)
    try:
        np.testing.assert_array_equal(samples_of(path), noise(4))
    except GputrackError as error:
        assert "more audio than its header gives" in str(error)


@pytest.mark.parametrize("suffix", ["mp3", "ogg"])
def test_streams_laid_end_to_end_are_not_cut_short(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    call = call_samples()
    soundfile.write(path, call, CALL_RATE)
    assert len(samples_of(path)) == len(call)
    path.write_bytes(2 * path.read_bytes())
    with pytest.raises(GputrackError, match="more audio than its header gives"):
        samples_of(path)


@pytest.mark.parametrize("claimed_share", [2, 1.001, 0.5, 0])
@pytest.mark.parametrize(
    ("count", "channels", "rate"),
    [
        (48_000, 1, RATE),
        (3 * FLAC_FRAME, 2, 22_051),  # the last frame is full
        (100, 1, 250_000),  # there is one frame
        (130 * FLAC_FRAME + 7, 1, 48_000),  # the last frame's number takes two bytes
    ],
)
def test_a_flac_header_s_wrong_length_loses_nothing(tmp_path, claimed_share, count, channels, rate):
    samples = noise(count / RATE, channels=channels)
    claimed = int(np.ceil(claimed_share * count))
    path = flac_that_claims(tmp_path / "a.flac", samples, claimed, rate)
    np.testing.assert_array_equal(samples_of(path), samples)
    np.testing.assert_array_equal(samples_of(path, first=count - 9, count=9), samples[-9:])
    assert f"all {count / rate:.3f} s were recovered" in notes_of(timeline_of(path))


def test_an_overstated_flac_leaves_no_gap_but_a_truncated_one_does(tmp_path):
    path = flac_that_claims(tmp_path / "a1.flac", noise(6), claimed=12 * RATE)
    wave(tmp_path / "a2.wav", noise(1))
    (stretch,) = timeline_of(tmp_path).stretches
    assert (stretch.start, stretch.stop) == (0, 7 * RATE)

    soundfile.write(path, noise(6), RATE)
    path.write_bytes(path.read_bytes()[:-30_000])
    with pytest.raises(GputrackError, match=r"a1\.flac is damaged"):
        timeline_of(tmp_path)
    assert stretch_starts(timeline_of(tmp_path, skip_damaged=True)) == [0, 6]

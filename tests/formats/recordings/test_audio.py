import struct
import tempfile
from pathlib import Path

import numpy as np
import pandas
import pytest
import soundfile
from helpers import assert_same, errors, flip_a_bit, glide, scene
from hypothesis import given, settings
from hypothesis import strategies as st

import gputrack
from formats.recorders import RATE, chunk, comment, guano, noise, wave
from gputrack import GputrackError
from gputrack.formats.recordings.folders.deployment import RecordingOptions
from gputrack.formats.recordings.inputs import open_recording

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CALL = glide(0.5, 1.5, 600, 900)


def samples_of(*paths, first=0, count=None, **reading):
    recording = open_recording(paths, RecordingOptions(**reading))
    timeline = recording.timeline
    out = np.empty((timeline.channels, count or timeline.samples), timeline.dtype)
    recording.read(first, range(timeline.channels), out)
    return out.T, " ".join(timeline.notes)


TRAILERS = {
    "nothing": b"",
    "chunks": comment("odd") + chunk(b"id3 ", b"abc") + guano("none"),
    "ID3v1": b"TAG" + bytes(125),
}


@pytest.mark.parametrize("trailer", TRAILERS)
@pytest.mark.parametrize(
    "sizes",
    [(0, 0), (0, 36), (0, None), (1000, None), (1000, 1036), (2**32 - 1, 2**32 - 1)],
    ids=str,
)
def test_a_wrong_data_size_loses_nothing(tmp_path, sizes, trailer):
    samples = noise(1, channels=2)
    path = wave(tmp_path / "a.wav", samples, RATE, b"", TRAILERS[trailer], *sizes)
    found, notes = samples_of(path)
    np.testing.assert_array_equal(found, samples)
    assert "a.wav" in notes and "all 1.000 s were recovered" in notes


@pytest.mark.parametrize(
    "after", [*TRAILERS.values(), chunk(b"own!", b"x" * 99), bytes(300)], ids=len
)
def test_what_follows_a_right_size_is_not_audio(tmp_path, after):
    found, notes = samples_of(wave(tmp_path / "a.wav", noise(1), after=after))
    assert (len(found), notes) == (RATE, "")


@pytest.mark.parametrize("declared", [2 * RATE, 2**32 - 1])
def test_a_size_wrapped_past_4_gib(tmp_path, declared):
    path, last = wave(tmp_path / "a.wav", noise(1), data_size=declared), noise(1, seed=1)
    with path.open("r+b") as file:  # the file is sparse
        file.seek(44 + 2**32)
        file.write(last.tobytes() + comment("end"))
    assert open_recording([path]).timeline.samples == 2**31 + RATE
    np.testing.assert_array_equal(samples_of(path, first=2**31, count=RATE)[0], last)


@pytest.fixture(scope="module")
def call():
    return np.round(scene(2, 48_000, [CALL]) * 2**15) / 2**15


@pytest.mark.parametrize(
    ("format", "subtype"),
    [
        *((format, "PCM_16") for format in ("RF64", "W64", "AIFF", "WAVEX", "FLAC")),
        *(("WAV", subtype) for subtype in ("PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        ("WAVEX", "FLOAT"),
    ],
)
def test_every_container_gives_the_same_contours(tmp_path, call, format, subtype):
    path = tmp_path / f"a.{format.removesuffix('EX')}"
    soundfile.write(
        path,
        call if subtype in ("FLOAT", "DOUBLE") else (call * 2**15).astype("i2"),
        48_000,
        subtype,
        format=format,
    )
    assert_same(gputrack.track_files(tmp_path, tmp_path / "r.zarr"), gputrack.track(call, 48_000))


@pytest.mark.parametrize(
    ("rate", "subtype"), [(8000, "PCM_16"), (44_100, "PCM_U8"), (576_000, "PCM_16")]
)
def test_rates_and_8_bits(tmp_path, rate, subtype):
    soundfile.write(tmp_path / "a.wav", scene(2, rate, [CALL]), rate, subtype)
    assert errors(gputrack.track_files(tmp_path, tmp_path / "r.zarr"), CALL).max() < 0.005


def test_an_rf64_with_no_size_is_recovered(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", noise(1), RATE, format="RF64")
    path.write_bytes(path.read_bytes()[:28] + bytes(16) + path.read_bytes()[44:])
    np.testing.assert_array_equal(samples_of(path)[0], noise(1))


@pytest.mark.parametrize(
    ("format", "name", "place", "size"), [("AIFF", b"SSND", 4, ">I"), ("W64", b"data", 16, "<Q")]
)
def test_other_containers_never_lose_audio_silently(tmp_path, format, name, place, size):
    soundfile.write(path := tmp_path / "a", noise(4), RATE, format=format)
    data = bytearray(path.read_bytes())
    path.write_bytes(data[:-8000])
    assert "cut short" in samples_of(path)[1]
    struct.pack_into(size, data, data.index(name) + place, 1000)
    path.write_bytes(data)
    try:
        np.testing.assert_array_equal(samples_of(path)[0], noise(4))
    except GputrackError as error:
        assert "more audio than its header gives" in str(error)


def test_mp3_is_decoded_in_order(tmp_path, call):
    soundfile.write(path := tmp_path / "a.mp3", call, 48_000)
    whole = soundfile.read(path, dtype="float32", always_2d=True)[0]
    np.testing.assert_array_equal(
        samples_of(path, first=50_001, count=9000)[0], whole[50_001:59_001]
    )


@pytest.mark.parametrize(
    ("content", "starts"),
    [(b"", [0, 2]), (None, [0, 2]), (bytes(44 + 4 * RATE), [0, 4])],
    ids=["empty", "header", "zeros"],
)
def test_a_damaged_file_is_named_or_left_as_a_gap(cli, tmp_path, content, starts):
    for number in (1, 2, 3):
        wave(tmp_path / f"a{number}.wav", noise(2 * (number != 2)))
    if content is not None:
        (tmp_path / "a2.wav").write_bytes(content)
    assert all(part in cli.error("info", tmp_path) for part in ("a2.wav", "--skip-damaged"))
    timeline = open_recording([tmp_path], RecordingOptions(skip_damaged=True)).timeline
    assert [stretch.start / RATE for stretch in timeline.stretches] == starts
    assert "a2.wav" in timeline.notes[0]


def test_files_cut_short_keep_later_times_right(tmp_path):
    wave(tmp_path / "a1.wav", noise(1), data_size=6 * RATE)
    soundfile.write(tmp_path / "a2.flac", noise(8), RATE)
    flip_a_bit(tmp_path / "a2.flac")
    wave(tmp_path / "a3.wav", noise(1))
    timeline = open_recording([tmp_path], RecordingOptions(skip_damaged=True)).timeline
    assert [stretch.start / RATE for stretch in timeline.stretches] == [0, 3, 11]
    kept = samples_of(tmp_path / "a2.flac", skip_damaged=True)[0]
    assert 2 * RATE < len(kept) < 4 * RATE
    np.testing.assert_array_equal(kept, noise(8)[: len(kept)])


def test_strays_are_named(cli, tmp_path):
    for name in ("a10.WAV", "a9.wav", "._a9.wav", "a9.swv", "a9.dwv", "cuts/b.wav"):
        wave(tmp_path / name, noise(1))
    for name in ("notes.docx", "a11.dtg"):
        (tmp_path / name).touch()
    said = cli("info", tmp_path)
    assert "1.000 to 2.000 s  a10.WAV  (from file order)" in said and "2.0 s" in said
    assert all(
        name in said for name in ("._a9.wav", ".swv", ".dwv", "cuts", "notes.docx", "a11.dtg")
    )


@settings(max_examples=8)
@given(cuts=st.sets(st.integers(1, 95_999), min_size=1, max_size=11))
def test_any_split_gives_the_same_contours(call, cuts):
    with tempfile.TemporaryDirectory() as name:
        for number, part in enumerate(np.split((call * 2**15).astype("i2"), sorted(cuts))):
            wave(Path(name, f"part{number}.wav"), part, 48_000)
        assert_same(gputrack.track_files(name, Path(name, "r.zarr")), gputrack.track(call, 48_000))


def test_a_gap_costs_nothing_and_parts_a_contour(cli, tmp_path):
    halves = np.split(scene(2, 48_000, [CALL]), 2)
    for name, half in zip(("20200101_000000", "20250101_000000"), halves, strict=True):
        soundfile.write(tmp_path / f"{name}.wav", half, 48_000)
    cli("ingest", tmp_path, "-o", tmp_path / "a.zarr", "--utc-offset", 0)
    result = gputrack.track_files(tmp_path / "a.zarr", tmp_path / "r.zarr")
    assert len(result.time) == 400 and len(result.calls) == 2
    later = result.contours[1]
    assert later.start == pytest.approx(1827 * 86_400, abs=0.02)
    np.testing.assert_allclose(
        later.f0[3:-3], 750 + 300 * (later.time[3:-3] - 1827 * 86_400), rtol=0.004
    )
    cli("export", tmp_path / "r.zarr", "-o", tmp_path / "calls.csv", "--format", "calls")
    assert pandas.read_csv(tmp_path / "calls.csv").utc[1].startswith("2025-01-01T00:00:00.0")
    cli("plot", tmp_path / "r.zarr", "-o", tmp_path / "p.png")


def test_clips_of_mixed_rates_and_channels(cli, tmp_path):
    tone = glide(0, 1, 700, 700)
    soundfile.write(tmp_path / "north.wav", scene(1, 48_000, [tone]), 48_000)
    soundfile.write(
        tmp_path / "south bay.flac", np.tile(scene(1, 22_051, [tone]), (2, 1)).T, 22_051
    )
    result = gputrack.track_files(tmp_path, tmp_path / "r.zarr")
    assert [(c.call, c.file) for c in result.contours] == [(1, "north.wav"), (2, "south bay.flac")]
    assert (
        result.contours[1].file_offset < 0.03
        and errors(result, glide(1, 2, 700, 700)).max() < 0.005
    )
    assert "south bay.flac (22051 Hz)" in " ".join(result.notes)
    np.testing.assert_array_equal(
        samples_of(tmp_path, first=70_001, count=99)[0], samples_of(tmp_path)[0][70_001:70_100]
    )
    assert "south bay.flac is at 22051 Hz" in cli.error(
        "ingest", tmp_path, "-o", tmp_path / "a.zarr"
    )


@pytest.mark.parametrize(
    ("words", "channels"), [(["all"], (1, 2, 3)), (["3,2"], (2, 3)), ([3, "--channel", 1], (1, 3))]
)
def test_channels(cli, tmp_path, words, channels):
    voices = [scene(1, 24_000, [glide(0.2, 0.8, hz, hz)]) for hz in (500, 700, 900)]
    soundfile.write(tmp_path / "a.wav", np.transpose(voices), 24_000)
    cli("track", tmp_path / "a.wav", "-o", tmp_path / "r.zarr", "--channel", *words)
    found = {c.channel: round(c.f0.mean(), -1) for c in gputrack.open(tmp_path / "r.zarr").contours}
    assert found == {channel: 300 + 200 * channel for channel in channels}


@pytest.mark.parametrize("suffix", ["mp3", "ogg"])
def test_streams_laid_end_to_end_are_not_cut_short(tmp_path, call, suffix):
    soundfile.write(path := tmp_path / f"a.{suffix}", call, 48_000)
    assert len(samples_of(path)[0]) == len(call)
    path.write_bytes(2 * path.read_bytes())
    with pytest.raises(GputrackError, match="more audio than its header gives"):
        samples_of(path)


def test_clips_of_one_name_are_told_apart(tmp_path, call):
    for pod in "ab":
        wave(tmp_path / pod / "1.wav", (call * 2**15).astype("i2"), 48_000)
    assert list(gputrack.track_files(tmp_path, tmp_path / "r.zarr").table["file"]) == [
        "a/1.wav",
        "b/1.wav",
    ]


def flac_that_claims(path, samples, claimed, rate=RATE):
    soundfile.write(path, samples, rate)
    data = bytearray(path.read_bytes())
    data[22:26] = struct.pack(">I", claimed)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("claim", [2, 1.001, 0.5, 0])
@pytest.mark.parametrize(
    ("count", "channels", "rate"),
    [(48_000, 1, RATE), (3 * 4096, 2, 22_051), (100, 1, 250_000), (130 * 4096 + 7, 1, 48_000)],
)
def test_a_flac_header_s_wrong_length_loses_nothing(tmp_path, claim, count, channels, rate):
    samples = noise(count / RATE, channels=channels)
    path = flac_that_claims(tmp_path / "a.flac", samples, int(np.ceil(claim * count)), rate)
    found, notes = samples_of(path)
    np.testing.assert_array_equal(found, samples)
    np.testing.assert_array_equal(samples_of(path, first=count - 9, count=9)[0], samples[-9:])
    assert f"all {count / rate:.3f} s were recovered" in notes


def test_an_overstated_flac_leaves_no_gap_but_a_truncated_one_does(tmp_path):
    path = flac_that_claims(tmp_path / "a1.flac", noise(6), 12 * RATE)
    wave(tmp_path / "a2.wav", noise(1))
    assert open_recording([tmp_path]).timeline.stretches == [(0, 7 * RATE, 0)]
    soundfile.write(path, noise(6), RATE)
    path.write_bytes(path.read_bytes()[:-30_000])
    with pytest.raises(GputrackError, match=r"a1\.flac is damaged"):
        open_recording([tmp_path])
    timeline = open_recording([tmp_path], RecordingOptions(skip_damaged=True)).timeline
    assert [stretch.start / RATE for stretch in timeline.stretches] == [0, 6]

"""An archive holds every sample, and its damage is noticed."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
import xarray
import zarr
from helpers import flip_a_bit
from hypothesis import given
from hypothesis import strategies as st

from gputrack.store import archive

KINDS = [
    *(("wav", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
    *(("flac", subtype) for subtype in ("PCM_S8", "PCM_16", "PCM_24")),
]


@given(
    files=st.lists(st.tuples(st.sampled_from(KINDS), st.integers(1, 5000)), min_size=1, max_size=4),
    channels=st.integers(1, 4),
    rate=st.sampled_from([8000, 25_057, 96_000, 576_000]),
)
def test_ingest_returns_every_sample(cli, files, channels, rate):
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        patch.setattr(archive, "_SHARD_BYTES", 2**14)
        folder = Path(name)
        paths = []
        for number, ((suffix, subtype), length) in enumerate(files):
            paths.append(folder / f"{number}.{suffix}")
            soundfile.write(paths[-1], rng.uniform(-1, 1, (length, channels)), rate, subtype)
        cli("ingest", *paths, "-o", folder / "a.zarr")
        audio = zarr.open_array(folder / "a.zarr/audio", mode="r")[:]
        scale = {"int16": 2**15, "int32": 2**31}.get(audio.dtype.name, 1)
        expected = np.concatenate([soundfile.read(path, always_2d=True)[0] for path in paths])
        np.testing.assert_array_equal(audio / scale, expected)


@pytest.fixture
def ingested(cli, wav):
    cli("ingest", wav, "-o", wav.with_name("a.zarr"))
    return wav.with_name("a.zarr")


def test_it_is_sharded_compressed_and_opens_in_xarray(ingested, wav):
    audio = zarr.open_array(ingested / "audio", mode="r")
    assert audio.shards and audio.nbytes_stored() < 0.9 * wav.stat().st_size
    assert dict(xarray.open_zarr(ingested).audio.sizes) == {"sample": 384_000, "channel": 1}


@pytest.mark.parametrize("damage", [flip_a_bit, Path.unlink, lambda path: path.write_bytes(b"")])
def test_damage_is_named(cli, ingested, damage):
    damage(ingested / "audio/c/0/0")
    assert "a.zarr is damaged" in cli.error("track", ingested, "-o", ingested.with_name("r.zarr"))


def test_silence_is_stored_too(cli, tmp_path):
    soundfile.write(tmp_path / "s.wav", np.zeros(9000), 48_000)
    cli("ingest", tmp_path / "s.wav", "-o", tmp_path / "a.zarr")
    assert "Found 0 calls" in cli("track", tmp_path / "a.zarr", "-o", tmp_path / "r.zarr")


def test_a_failed_ingest_does_not_pass_for_an_archive(cli, tmp_path, demo):
    flac = tmp_path / "cut.flac"
    soundfile.write(flac, demo, 48_000)
    flip_a_bit(flac)
    assert "cut.flac is damaged" in cli.error("ingest", flac, "-o", tmp_path / "a.zarr")
    assert "unfinished" in cli.error("track", tmp_path / "a.zarr", "-o", tmp_path / "r.zarr")
    assert "UNFINISHED" in cli("info", tmp_path / "a.zarr")

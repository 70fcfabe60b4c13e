"""What is written and read without the Zarr library is what the library would write and read."""

import json

import numpy as np
import pytest
import zarr

from gputrack.store.container.arrays import create_array, open_group
from gputrack.store.container.chunked_array import TEXT, ChunkedArray, create_group
from gputrack.store.container.damage import DamageError, naming_damage
from gputrack.store.container.finishing import mark_complete
from gputrack.store.container.location import locate
from gputrack.store.container.marks import mark_new
from gputrack.store.container.shards import ShardReader

CHUNK = 4
VALUES = {
    "frames": np.arange(60, dtype=np.float32).reshape(2, 3, 10),
    "times": np.arange(8.0),
    "numbers": np.arange(-2, 7, dtype=np.int32),
    "texts": np.array(["lfc", "", "späť", "a" * 300, "\n"], TEXT),
}


@pytest.fixture
def store(tmp_path):
    location = locate(tmp_path / "s.zarr")
    mark_new(location, "matrix", {})
    return location


@pytest.mark.parametrize("name", VALUES)
def test_chunked_arrays_are_those_of_zarr(store, name):
    values = VALUES[name]
    dimensions = {f"axis{axis}": length for axis, length in enumerate(values.shape)}
    has_nan = name == "frames"
    ours = ChunkedArray.create(store, "ours", dimensions, CHUNK, values.dtype, {"a": 1}, has_nan)
    theirs = create_array(
        open_group(store, "r+"),
        "theirs",
        shape=values.shape,
        chunks=(*values.shape[:-1], CHUNK),
        dtype=values.dtype,
        dimension_names=list(dimensions),
        attributes={"a": 1},
        **{"fill_value": np.nan} if has_nan else {},
    )
    assert json.loads(store.read("ours/zarr.json")) == json.loads(store.read("theirs/zarr.json"))
    np.testing.assert_array_equal(ours.read(0, may_be_missing=True), theirs[..., :CHUNK])

    theirs[...] = values
    for number, start in enumerate(range(0, values.shape[-1], CHUNK)):
        chunk = values[..., start : start + CHUNK]
        ours.write(number, chunk)
        np.testing.assert_array_equal(ChunkedArray(store, "theirs").read(number), chunk)
    np.testing.assert_array_equal(zarr.open_array(store.path / "ours")[...], values)


@pytest.mark.filterwarnings("ignore:Object at")
def test_the_index_lists_what_zarr_finds(store):
    create_group(store, "group")
    for path in ("group/array", "group/array/within", "group-2", "loose/array"):
        ChunkedArray.create(store, path, {"row": 1}, 1, "int32", {})
    found = sorted(name for name, _ in open_group(store).members(max_depth=None))
    store.write("foreign/zarr.json", b"a user's file")
    mark_complete(store)
    index = json.loads(store.read("zarr.json"))["consolidated_metadata"]["metadata"]
    assert list(index) == found == ["group", "group-2", "group/array"]


@pytest.fixture
def sharded(store):
    values = np.random.default_rng(0).integers(-999, 999, (150, 3), dtype=np.int16)
    layout = {"shape": values.shape, "dtype": values.dtype, "chunks": (16, 1), "shards": (64, 3)}
    create_array(open_group(store, "r+"), "audio", **layout)[:] = values
    return values


def test_any_span_of_shards_is_read(store, sharded):
    reader = ShardReader(store, "audio")
    rng = np.random.default_rng(1)
    for _ in range(200):
        start, stop = sorted(rng.integers(0, len(sharded) + 1, 2).tolist())
        column = int(rng.integers(3))
        room = np.empty((stop - start, rng.integers(1, 3)), rng.choice(["int16", "float64"]))
        reader.read(start, column, room[:, 0])
        np.testing.assert_array_equal(room[:, 0], sharded[start:stop, column])


def test_damage_to_any_part_of_a_shard_is_noticed(store, sharded):
    whole = store.read("audio/c/1/0")
    for place in range(0, len(whole), 11):
        flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
        for damaged in (flipped, whole[:place], whole[:place] + whole[place + 1 :]):
            store.put("audio/c/1/0", damaged)
            with pytest.raises(DamageError), naming_damage(store, "audio"):
                for column in range(3):
                    ShardReader(store, "audio").read(0, column, np.empty(150, np.int16))

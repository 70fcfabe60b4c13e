"""Against a moto server on loopback, with dummy keys and no metadata look-ups."""

import os

import pytest
from helpers import assert_same
from moto.server import ThreadedMotoServer
from s3fs import S3FileSystem

import gputrack


@pytest.fixture(scope="module")
def bucket(tmp_path_factory):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    nothing = str(tmp_path_factory.mktemp("aws") / "none")
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        for name, value in {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": nothing,
            "AWS_SHARED_CREDENTIALS_FILE": nothing,
            "NO_PROXY": "127.0.0.1",
            "no_proxy": "127.0.0.1",
        }.items():
            patch.setenv(name, value)
        files = S3FileSystem(use_listings_cache=False)
        files.mkdir("tags")
        yield files
    server.stop()


@pytest.mark.slow
def test_archive_and_result_by_url(cli, bucket, wav, stored, tmp_path):
    track = ["track", "s3://tags/a b.zarr", "-o", "s3://tags/results/r.zarr/"]
    cli("ingest", wav, "-o", "s3://tags/a b.zarr")
    cli(*track)
    bucket.pipe_file("tags/results/r.zarr/f0/c/0/0/0", b"rot")
    assert "Damaged in f0" in cli.fails("verify", "s3://tags/results/r.zarr")
    cli(*track)
    assert_same(gputrack.open("s3://tags/results/r.zarr"), gputrack.open(stored))
    assert "4 calls" in cli("info", "s3://tags/results/r.zarr")
    assert "moved" not in cli("plot", "s3://tags/results/r.zarr", "-o", tmp_path / "p.png")


def test_other_objects_are_spared_and_mistakes_named(cli, bucket, wav):
    bucket.pipe_file("tags/mine/notes.txt", b"mine")
    for place in ("s3://tags/mine", "s3://tags/mine/notes.txt"):
        assert "is not a gputrack result" in cli.error("track", wav, "-o", place, "--overwrite")
    assert bucket.find("tags/mine") == ["tags/mine/notes.txt"]
    assert "check the bucket" in cli.error("track", wav, "-o", "s3://absent/r.zarr")
    assert "does not exist" in cli.error("info", "s3://tags/absent.zarr")
    assert "s3://BUCKET/NAME" in cli.error("track", wav, "-o", "ftp://127.0.0.1/r.zarr")

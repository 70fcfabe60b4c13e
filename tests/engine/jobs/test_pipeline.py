"""`gputrack run`, on the example pipeline files."""

import shutil
from pathlib import Path

import pandas
import pytest
import soundfile

import gputrack

PIPELINES = Path(__file__).parents[3] / "pipelines"


@pytest.fixture
def season(tmp_path, demo):
    for name in ("oo24_150a", "oo24_152b"):
        (tmp_path / "data" / name).mkdir(parents=True)
        soundfile.write(tmp_path / "data" / name / "001.wav", demo, 48_000)
    (tmp_path / "data/oo24_150aaud.txt").write_text("0.3 1.7 call1\n2.3 1.6 ship\n5.7 2 call2\n")
    shutil.copytree(PIPELINES, tmp_path, dirs_exist_ok=True)
    return tmp_path


def test_a_bad_deployment_does_not_stop_the_others(cli, season):
    (season / "data/oo24_151a").mkdir()
    _, summary = cli.fails("run", season / "season.toml").split("Summary")
    assert "oo24_151a: FAILED" in summary
    assert "oo24_152b: 4 calls" in summary
    assert "1 of 3 failed" in summary
    assert len(pandas.read_csv(season / "results/oo24_152b.calls.csv")) == 4
    assert len(pandas.read_csv(season / "results/oo24_150a.selections.txt", sep="\t")) == 7
    (season / "data/oo24_151a").rmdir()
    assert cli("run", season / "season.toml").count("nothing to do") == 2


def test_the_audited_example(cli, season):
    cli("run", season / "audited.toml")
    table = pandas.read_csv(season / "results/oo24_150a.contours.csv")
    assert set(table.label) == {"call1", "call2"}
    assert table.utc[0].startswith("2024-05-29T10:00:00")
    result = gputrack.open(season / "results/oo24_150a.audited.zarr")
    assert result.settings["lfc_range"] == [200, 3000]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("min_confidence", "min_confidense", "did you mean 'min_confidence'"),
        ("each =", "eachh =", "in deployment 1, unknown key 'eachh'; did you mean 'each'"),
        ('"raven"', '"ravn"', "did you mean 'raven'"),
        ("0.3", '"high"', "must be a number"),
        ("{name}.zarr", "all.zarr", "would be written twice"),
        ("[[deployment]]", "[settings]\nhopp = 1\n[[deployment]]", "did you mean 'hop'"),
        ('"calls"', "calls", "line 7"),
    ],
)
def test_a_mistake_is_found_before_any_work(cli, season, old, new, message):
    path = season / "season.toml"
    path.write_text(path.read_text().replace(old, new), encoding="utf-8-sig")
    assert message in cli.error("run", path)
    assert not (season / "results").exists()

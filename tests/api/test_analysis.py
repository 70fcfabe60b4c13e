"""`compare`, `evaluate` and `ingest` give what their commands give."""

import json

import numpy as np
import pandas
import pytest
import soundfile
from helpers import assert_same, glide, scene

import gputrack
from gputrack import GputrackError


@pytest.fixture
def clips(tmp_path):
    folder = tmp_path / "clips"
    folder.mkdir()
    shapes = {
        "up_1": (700, 1200),
        "up_2": (720, 1250),
        "down_1": (1900, 900),
        "down_2": (1850, 930),
    }
    for name, (first_hz, last_hz) in shapes.items():
        samples = scene(1, 24_000, [glide(0.2, 0.8, first_hz, last_hz)])
        soundfile.write(folder / f"{name}.wav", samples, 24_000)
    return folder


def test_clips_are_compared_as_by_the_command(cli, clips, tmp_path):
    cli("compare", clips, "-o", tmp_path / "a.csv", "--groups", 2)
    comparison = gputrack.compare(sorted(clips.iterdir()), groups=2)
    assert comparison.groups.tolist() == [1, 1, 2, 2]
    np.testing.assert_array_equal(comparison.distances, comparison.distances.T)
    comparison.save(tmp_path / "b.csv")
    for ending in (".csv", ".groups.csv"):
        assert (tmp_path / f"b{ending}").read_text() == (tmp_path / f"a{ending}").read_text()


def test_labels_give_the_nearest_type_and_are_never_replaced(clips, tmp_path):
    labels = tmp_path / "types.groups.csv"
    labels.write_text("name,label\nup_1.wav,U\nup_2.wav,U\ndown_1.wav,D\n")
    with pytest.warns(UserWarning, match="types.groups.csv"):
        comparison = gputrack.compare(clips, labels=labels)
    assert comparison.groups is None
    assert comparison.to_dataframe().nearest_label.tolist()[1:] == ["D", "U", "U"]
    assert "100.0% are nearest" in repr(comparison)
    with pytest.raises(GputrackError, match="would be replaced"):
        comparison.save(tmp_path / "types.csv", overwrite=True)


@pytest.mark.parametrize("method", ["contour", "spectrogram-dtw"])
def test_any_result_is_compared_as_by_the_command(cli, result, stored, tmp_path, method):
    cli("compare", stored, "-o", tmp_path / "m.csv", "--method", method)
    written = pandas.read_csv(tmp_path / "m.csv", index_col=0)
    np.testing.assert_allclose(gputrack.compare(result, method=method).distances, written, 1e-5)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"groups": 2, "cut": 1}, "not both"),
        ({"groups": 1.5}, "whole number"),
        ({"groups": 9}, "4 calls cannot form 9 groups"),
        ({"cut": -1}, "0 or more"),
        ({"metric": "cosin"}, "did you mean 'cosine'"),
        ({"scale": "db"}, "unknown scale"),
    ],
)
def test_what_cannot_be_compared_is_named(stored, keywords, message):
    with pytest.raises(GputrackError, match=message):
        gputrack.compare(stored, **keywords)


@pytest.mark.parametrize("name", ["truth.csv", "truth.selections.txt"])
def test_scores_are_the_command_s(cli, wav, stored, tmp_path, name):
    reference = gputrack.track(wav, hop=0.004).export(tmp_path / name)
    printed = json.loads(cli("evaluate", stored, reference, "--json"))
    for scores in (printed, *printed.values()):
        if isinstance(scores, dict):
            scores.pop("notes", None)
    with pytest.warns(UserWarning, match=name):
        assert gputrack.evaluate(gputrack.track(wav), reference) == printed


def test_an_archive_is_made_and_tracked(cli, wav, stored, tmp_path):
    archive = gputrack.ingest(wav, tmp_path / "audio.zarr")
    assert "nothing to do" in cli("ingest", wav, "-o", archive)
    assert_same(gputrack.track(archive), gputrack.open(stored))
    with pytest.raises(GputrackError, match="did you mean 'start_time'"):
        gputrack.ingest(wav, archive, starttime="2024-05-28")

"""A contour that a person has changed is measured again."""

import numpy as np
import pandas
import pytest
import soundfile
from helpers import glide
from reviewing import Reviewer, exported

import gputrack
from gputrack.store.corrections.journal import JOURNAL

from .scenes import RATE, from_side, level_of, sea_pair, sung

FADING = glide(0.2, 1.4, 700, 1100)  # call 1, which is 12 dB quieter after the middle
MIDDLE = 0.8
NEIGHBOUR = glide(0.4, 1.3, 1900, 1400)  # call 2
BEARING = 30
NO_LEVEL = "no level or bearing for 1 corrected call"


@pytest.fixture(scope="module")
def fading():
    samples = sung(FADING, level=0.1)
    samples[round(MIDDLE * RATE) :] /= 4
    return samples


@pytest.fixture(scope="module")
def quiet_level(fading):
    return level_of(fading, glide(MIDDLE + 0.1, 1.4, 0, 0))


@pytest.fixture
def audio(tmp_path, fading):
    samples = from_side(fading, BEARING) + from_side(sung(NEIGHBOUR), -40) + sea_pair() / 2
    soundfile.write(tmp_path / "tag.wav", samples, RATE)
    return tmp_path / "tag.wav"


@pytest.fixture
def path(cli, audio, out):
    cli("track", audio, "-o", out, "--spacing", 0.045)
    return out


def keep_the_quiet_part(path):
    reviewer = Reviewer(path)
    reviewer.start(1, reviewer.contour(1), MIDDLE + 0.1)
    return reviewer


def first_call(cli, path, *options):
    return exported(cli, path, "--format", "calls", *options).set_index("call").loc[1]


def test_a_review_measures_what_it_saves(cli, path, audio, quiet_level):
    tracked = first_call(cli, path)
    reviewer = keep_the_quiet_part(path)
    entry = reviewer.label([1], "quiet").entry
    audio.unlink()  # so that the export cannot measure it
    corrected = first_call(cli, path)
    assert corrected.level_db == pytest.approx(quiet_level, abs=1)
    assert corrected.bearing_deg == pytest.approx(BEARING, abs=3)
    assert first_call(cli, path, "--original").level_db == tracked.level_db > quiet_level + 6
    reviewer.desk.undo(entry)
    reviewer.desk.undo(entry - 1)
    assert first_call(cli, path).equals(tracked)


def test_a_correction_without_the_audio_is_blank_until_that_is_back(cli, path, audio, quiet_level):
    moved = audio.rename(audio.with_name("moved.wav"))
    keep_the_quiet_part(path)
    assert NO_LEVEL in cli("export", path, "-o", path.with_name("c.csv"), "--format", "contours")
    assert first_call(cli, path).level_db == ""
    with pytest.warns(UserWarning, match=NO_LEVEL):
        assert gputrack.open(path).to_dataframe("calls").level_db.isna().sum() == 1

    journal = (path / JOURNAL).read_bytes()
    level = first_call(cli, path, "--audio", moved).level_db
    assert level == pytest.approx(quiet_level, abs=1)
    assert (path / JOURNAL).read_bytes() == journal

    moved.rename(audio)
    assert first_call(cli, path, "--status", "corrected").level_db == level
    Reviewer(path)  # which stores it
    audio.unlink()
    assert first_call(cli, path).level_db == level


@pytest.mark.filterwarnings("error")
def test_only_tables_with_levels_miss_the_audio(cli, path, audio):
    audio.unlink()
    keep_the_quiet_part(path)
    for format in ("csv", "raven", "rocca"):
        said = cli("export", path, "-o", audio.with_name(format), "--format", format)
        assert NO_LEVEL not in said
    result = gputrack.open(path)
    result.export(audio.with_name("frames.csv"))
    assert set(result.to_dataframe().call) == {1, 2}


def test_edited_audio_is_not_measured(cli, path, audio):
    original = audio.rename(audio.with_name("original.wav"))
    keep_the_quiet_part(path)
    samples, _ = soundfile.read(original, dtype="int16")
    samples[len(samples) // 3] += 1  # where the file's fingerprint does not show it
    soundfile.write(audio, samples, RATE)
    table = path.with_name("c.csv")
    assert NO_LEVEL in cli("export", path, "-o", table, "--format", "calls")
    assert pandas.read_csv(table).level_db.isna().sum() == 1


def test_a_correction_follows_the_hydrophones_of_a_new_run(cli, path, audio):
    keep_the_quiet_part(path)
    before = first_call(cli, path)
    cli("track", audio, "-o", path, "--overwrite", "--spacing", 0.09, "--clip-level", 170)
    after = first_call(cli, path)
    assert after.level_db == pytest.approx(before.level_db + 170, abs=0.11)
    assert after.bearing_deg == pytest.approx(np.degrees(np.arcsin(0.25)), abs=2)
    audio.unlink()
    assert first_call(cli, path).level_db == ""


def test_a_change_can_be_undone_after_another_window_has_measured_it(cli, path, audio):
    tracked = first_call(cli, path)
    moved = audio.rename(audio.with_name("moved.wav"))
    reviewer = keep_the_quiet_part(path)
    moved.rename(audio)
    Reviewer(path)
    reviewer.desk.undo(1)
    assert first_call(cli, path).equals(tracked)


def test_a_review_goes_on_if_the_audio_vanishes(cli, path, audio):
    reviewer = Reviewer(path)
    audio.unlink()
    reviewer.split(1, MIDDLE)
    calls = exported(cli, path, "--format", "calls")
    assert list(calls.call[calls.level_db == ""]) == [1, 3]

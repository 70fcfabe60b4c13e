"""Corrections outlast resuming, repairing and overwriting."""

import numpy as np
import pytest
import soundfile
from helpers import flip_a_bit, glide, scene
from reviewing import BOX, MISSED, TRACKING, Reviewer, exported, follows, statuses, voice

import gputrack
from gputrack import GputrackError
from gputrack.store.corrections.journal import JOURNAL

REVIEW = ["accepted", "corrected", "rejected", "unreviewed", "added"]


@pytest.fixture
def reviewed(reviewer, reviewable):
    reviewer.accept([1])
    reviewer.label([1, 4], "S1")
    reviewer.end(2, reviewer.contour(2), 3.1)
    reviewer.reject([3])
    reviewer.box(*BOX)
    return reviewable


def review_of(path):
    result = gputrack.open(path, status="unreviewed,reviewed,rejected")
    return result.to_dataframe("calls")


def test_repairing_and_the_same_overwrite_change_nothing(cli, reviewed, reviewed_audio):
    before = exported(cli, reviewed)
    flip_a_bit(next(reviewed.glob("f0/c/0/0/*")))
    assert "Resumed" not in cli("track", reviewed_audio, "-o", reviewed, *TRACKING)
    assert exported(cli, reviewed).equals(before)
    cli("track", reviewed_audio, "-o", reviewed, *TRACKING, "--overwrite")
    assert exported(cli, reviewed).equals(before)


@pytest.mark.parametrize("settings", [[], ["--hop", 0.004]])
def test_another_tracking_gets_them_by_time_and_pitch(cli, reviewed, reviewed_audio, settings):
    said = cli("track", reviewed_audio, "-o", reviewed, "--overwrite", *settings)
    assert "the review of 5 calls has been carried over" in said and "no longer" not in said
    assert len(gputrack.open(reviewed, original=True).calls) == 5
    for _ in ("as it is", "once a review has stored it"):
        calls = review_of(reviewed)
        assert list(calls.status) == REVIEW  # the added call is found now, and is not there twice
        assert list(calls.label) == ["S1", "", "", "S1", ""]
        frames = exported(cli, reviewed)
        assert voice(frames, 2).time_s.max() == pytest.approx(3.1, abs=0.003)
        assert follows(voice(frames, 5), MISSED)
        assert np.diff(voice(frames, 5).time_s) == pytest.approx(gputrack.open(reviewed).hop)
        reviewer = Reviewer(reviewed)
    reviewer.accept([4])
    assert review_of(reviewed).status[3] == "accepted"


def test_what_no_longer_fits_is_named_and_comes_back(cli, reviewed, reviewed_audio, tmp_path):
    (table := tmp_path / "t.csv").write_text("start,end\n0,1.2\n2,4\n")
    said = cli("track", reviewed_audio, "-o", reviewed, "--overwrite", "--selections", table)
    for text in (said, cli("info", reviewed)):
        assert "the accepted call 'S1' at 0.49 s of five.wav, channel 1: it is now traced" in text
        assert "the added call at 8.59 s of five.wav, channel 1: its time is no longer" in text
        assert "the rejected call at 4.40 s of five.wav, channel 1: the tracker no longer" in text
    assert statuses(reviewed) == {1: "unreviewed", 2: "corrected"}
    assert review_of(reviewed).label[0] == "S1"

    Reviewer(reviewed).label([2], "new")
    cli("track", reviewed_audio, "-o", reviewed, *TRACKING, "--overwrite")
    assert list(review_of(reviewed).status) == REVIEW
    assert list(review_of(reviewed).label) == ["S1", "new", "", "S1", ""]
    assert "no longer fits" not in cli("info", reviewed)


def test_they_follow_their_file_when_another_comes_before(cli, reviewed, reviewed_audio, tmp_path):
    earlier = tmp_path / "a.wav"
    soundfile.write(earlier, scene(3.0012, 48_000, [glide(1, 2, 600, 900)], seed=1), 48_000)
    cli("track", earlier, reviewed_audio, "-o", reviewed, *TRACKING, "--overwrite", "--clips")
    calls = review_of(reviewed)
    assert list(calls.status[calls.file == "five.wav"]) == REVIEW
    assert list(calls.status[calls.file == "a.wav"]) == ["unreviewed"]
    assert calls.file_offset_s[calls.status == "added"].item() == pytest.approx(8.6, abs=0.03)


def test_other_audio_gets_none_of_them(cli, reviewed, reviewed_audio, tmp_path):
    samples, rate = soundfile.read(reviewed_audio)
    soundfile.write(other := tmp_path / "five.wav", samples / 2, rate)
    said = cli("track", other, "-o", reviewed, *TRACKING, "--overwrite")
    assert said.count("its audio is no longer part of the result") == 5
    assert set(statuses(reviewed).values()) == {"unreviewed"}


def test_a_split_and_a_join_are_carried(cli, reviewer, reviewable, reviewed_audio):
    reviewer.split(1, 1.2)
    reviewer.join(3, 4)
    cli("track", reviewed_audio, "-o", reviewable, "--overwrite")
    calls = review_of(reviewable)
    np.testing.assert_allclose(calls.start_s, [0.5, 1.2, 2.5, 4.4, 8.6], atol=0.03)
    np.testing.assert_allclose(calls.end_s, [1.2, 1.8, 3.7, 7.4, 8.8], atol=0.03)


def test_a_halved_call_replaces_the_faulty_one_though_that_has_changed(
    cli, reviewer, reviewed_audio, tmp_path
):
    reviewer.scale(3, reviewer.contour(3), 0.5)
    reviewer.end(3, reviewer.contour(3), 4.9)
    (table := tmp_path / "t.csv").write_text("start,end\n4.3,5.0\n")
    cli("track", reviewed_audio, "-o", reviewer.path, "--overwrite", "--selections", table)
    assert statuses(reviewer.path) == {1: "corrected"}


def test_a_later_verdict_ends_one_that_did_not_fit(cli, reviewer, reviewed_audio, tmp_path):
    reviewer.accept([1])
    (table := tmp_path / "t.csv").write_text("start,end\n0,1.2\n")
    cli("track", reviewed_audio, "-o", reviewer.path, "--overwrite", "--selections", table)
    Reviewer(reviewer.path).reject([1])
    assert "no longer fits" not in cli("info", reviewer.path)
    said = cli("track", reviewed_audio, "-o", reviewer.path, *TRACKING, "--overwrite")
    assert "no longer fits: the rejected call" in said
    assert statuses(reviewer.path)[1] == "unreviewed"


def test_damage_to_the_carrying_costs_nothing(cli, reviewed, reviewed_audio):
    cli("track", reviewed_audio, "-o", reviewed, "--overwrite")
    Reviewer(reviewed).label([1], "later")
    before = exported(cli, reviewed)
    journal = reviewed / JOURNAL
    journal.write_bytes(journal.read_bytes().replace(b'"carry"', b'"curry"'))
    Reviewer(reviewed)
    assert exported(cli, reviewed).equals(before)


def test_a_desk_of_the_old_result_refuses_to_write(cli, reviewer, reviewable, reviewed_audio):
    cli("track", reviewed_audio, "-o", reviewable, "--overwrite")
    with pytest.raises(GputrackError, match="made again"):
        reviewer.accept([1])

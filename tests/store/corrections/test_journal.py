"""Nothing that was reported as saved is lost, and no window undoes another's work."""

import errno
import os
import shutil
import zlib
from concurrent.futures import ThreadPoolExecutor
from math import nan
from pathlib import Path

import pytest
from reviewing import BOX, Reviewer, statuses

import gputrack
from gputrack import GputrackError
from gputrack.store.container.location import locate
from gputrack.store.corrections.history import ConflictError, History
from gputrack.store.corrections.journal import JOURNAL


@pytest.fixture
def journal(reviewer, reviewable):
    reviewer.accept([1])
    reviewer.reject([2])
    reviewer.accept([3])
    return reviewable / JOURNAL


def files(store):
    return {path: path.read_bytes() for path in store.rglob("*") if path.is_file()}


def test_the_tracker_s_files_are_not_touched(reviewable):
    before = files(reviewable)
    reviewer = Reviewer(reviewable)
    assert files(reviewable) == before
    reviewer.box(*BOX)
    after = files(reviewable)
    del after[reviewable / JOURNAL]
    assert after == before


def test_a_change_is_flushed_before_it_is_reported(reviewer, reviewable, monkeypatch):
    flushed = {}
    monkeypatch.setattr(
        os, "fsync", lambda file: flushed.update({os.fstat(file).st_ino: os.fstat(file).st_size})
    )
    reviewer.accept([1])
    journal = reviewable / JOURNAL
    assert flushed[journal.stat().st_ino] == journal.stat().st_size > 0
    assert {journal.parent.stat().st_ino, reviewable.stat().st_ino} <= set(flushed)


@pytest.mark.parametrize("lost", [2, 30, 200])
def test_a_write_that_was_cut_short_does_not_count(cli, journal, reviewable, lost):
    journal.write_bytes(journal.read_bytes()[:-lost])
    assert "is incomplete" in cli("verify", reviewable)
    assert statuses(reviewable) == {1: "accepted", 3: "unreviewed", 4: "unreviewed"}
    Reviewer(reviewable).accept([4])
    assert statuses(reviewable) == {1: "accepted", 3: "unreviewed", 4: "accepted"}


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.rstrip(),
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text.replace(b"\n", b"\r"),
        lambda text: b"\xef\xbb\xbf" + text + b"\n\n",
    ],
)
def test_a_journal_that_an_editor_saved_again_is_the_same(journal, reviewable, resave):
    journal.write_bytes(resave(journal.read_bytes()))
    Reviewer(reviewable).accept([4])
    assert statuses(reviewable) == dict.fromkeys([1, 3, 4], "accepted")


@pytest.mark.parametrize("line", [0, 1, 2])
def test_damage_is_named_and_costs_only_its_own_entry(cli, journal, reviewable, line):
    lines = journal.read_bytes().splitlines(keepends=True)
    lines[line] = lines[line].replace(b'"channel":1', b'"channel":2')
    journal.write_bytes(damaged := b"".join(lines))
    table = reviewable.with_name("t.csv")
    for words in (["export", reviewable, "-o", table], ["verify", reviewable]):
        assert f"change {line + 1} cannot be read" in cli.error(*words)
    assert "cannot be read" in cli("info", reviewable)
    cli("export", reviewable, "-o", table, "--original")

    assert "cannot be read" in Reviewer(reviewable).desk.notes[0]
    wanted = {1: "accepted", 2: "rejected", 3: "accepted", 4: "unreviewed", line + 1: "unreviewed"}
    assert statuses(reviewable, status="unreviewed,accepted,rejected") == wanted
    assert journal.read_bytes().startswith(damaged)


def test_a_missing_line_is_damage(journal, reviewable):
    first, _, last = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(first + last)
    with pytest.raises(GputrackError, match="change 2 cannot be read"):
        gputrack.open(reviewable)


def test_a_newer_format_is_refused(journal, reviewable):
    rest = b'"version":3}'
    journal.write_bytes(b'{"crc":"%08x",%b\n' % (zlib.crc32(rest), rest))
    with pytest.raises(GputrackError, match=r"format version 3.*upgrade"):
        Reviewer(reviewable)


def test_a_full_disk_is_no_saved_change(reviewer, reviewable, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", refuse)
        reviewer.accept([1])
    reviewer.reject([1])
    assert 1 not in statuses(reviewable)


def test_a_change_that_would_undo_an_unseen_one_is_refused(reviewer, reviewable):
    other = Reviewer(reviewable)
    accepted = reviewer.accept([1])
    with pytest.raises(ConflictError, match="call 1 has been changed in another window"):
        other.desk.act("reject", lambda actions: actions.reject([1]), seen=0)
    other.desk.act("reject", lambda actions: actions.reject([2]), seen=0)
    other.label([1], "S1")
    with pytest.raises(ConflictError):
        reviewer.desk.undo(accepted.entry)
    assert statuses(reviewable) == {1: "accepted", 3: "unreviewed", 4: "unreviewed"}


def test_two_desks_at_once_keep_every_change(reviewable):
    def relabel(call):
        reviewer = Reviewer(reviewable)
        return [reviewer.label([call], str(number)).entry for number in range(30)]

    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(relabel, [1, 2])
    assert sorted(one + other) == list(range(1, 61))
    assert list(gputrack.open(reviewable).to_dataframe("calls").label) == ["29", "29", "", ""]


def test_without_locks_the_later_of_two_writes_knows_that_it_lost(reviewer, reviewable):
    reviewer.accept([3])
    late = History(locate(reviewable))
    reviewer.accept([1])
    with late.journal.locked(), pytest.raises(ConflictError, match="same moment"):
        late.record("reset", late.basis, {1: None})
    assert statuses(reviewable)[1] == "accepted"


def test_a_journal_that_is_taken_away_is_noticed(reviewer, journal):
    journal.unlink()
    with pytest.raises(GputrackError, match="replaced or removed"):
        reviewer.accept([4])


def test_a_copy_has_the_corrections_and_replaces_no_others(reviewer, reviewable, tmp_path):
    reviewer.accept([1])
    copy = tmp_path / "copy.zarr"
    gputrack.open(reviewable).save(copy)
    reviewer.reject([2])
    gputrack.open(reviewable).save(copy)
    assert (
        statuses(copy) == statuses(reviewable) == {1: "accepted", 3: "unreviewed", 4: "unreviewed"}
    )
    Reviewer(copy).accept([3])
    reviewer.accept([4])
    with pytest.raises(GputrackError, match="corrections of its own"):
        gputrack.open(reviewable).save(copy, overwrite=True)
    assert statuses(copy)[3] == "accepted"


@pytest.mark.parametrize(
    ("version", "levels", "bearings"),
    [
        (1, [nan] * 5, [nan] * 5),
        (2, [146.96, 145.46, 150.0, 145.46, 144.39], [30.11, -20.01, 0.05, 45.09, -38.35]),
    ],
    ids=["1", "2"],
)
def test_each_format_version_opens_whole(tmp_path, version, levels, bearings):
    """Never remake those stores."""
    released = Path(__file__).parents[1] / "released/corrections"
    shutil.unpack_archive(released / f"version-{version}.zip", tmp_path)
    path = tmp_path / "five.zarr"
    calls = gputrack.open(path, status="reviewed,rejected").to_dataframe("calls")
    assert list(calls.call) == [1, 2, 3, 4, 5]
    assert list(calls.status) == ["accepted", "corrected", "rejected", "accepted", "added"]
    assert list(calls.label) == ["S1 é", "", "", "", ""]
    assert calls.lfc_duration_s[1] == pytest.approx(0.7, abs=0.03)
    assert calls.lfc_median_hz[4] == pytest.approx(1050, rel=0.03)
    assert list(calls.level_db) == pytest.approx(levels, abs=0.01, nan_ok=True)
    assert list(calls.bearing_deg) == pytest.approx(bearings, abs=0.01, nan_ok=True)
    assert History(locate(path)).basis == Reviewer(path).desk._basis

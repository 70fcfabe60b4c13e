"""What a result can do, whether it lies in memory or is stored."""

import os
import pickle
import shutil
import warnings
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas
import pytest
import soundfile
import xarray
from helpers import assert_same, flip_a_bit
from matplotlib import pyplot

import gputrack
from gputrack import GputrackError
from gputrack.api.tracking import _as_for_a_command
from gputrack.engine.devices import memory
from gputrack.trackers.methods import METHODS

RELEASED = Path(__file__).parents[1] / "store" / "released"


def test_a_file_gives_what_the_command_gives(wav, stored):
    for inputs in (wav, str(wav), [wav], wav.parent.glob("*.wav"), wav.parent):
        with warnings.catch_warnings(action="ignore"):  # the folder also holds the result
            assert_same(gputrack.track(inputs), gputrack.open(stored))


def test_after_a_path_comes_the_preset_and_no_rate(wav):
    assert gputrack.track(wav, "bird").preset == "bird"
    with pytest.raises(GputrackError, match="files have their own sample rate"):
        gputrack.track(wav, 48_000)
    with pytest.raises(GputrackError, match="sample_rate must be a whole number"):
        gputrack.track(np.zeros(100))
    with pytest.raises(GputrackError, match=r"lost\.wav does not exist"):
        gputrack.track("lost.wav")


def test_a_result_too_large_for_memory_is_refused(wav, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 100_000)
    with pytest.raises(GputrackError, match="track_files"):
        gputrack.track(wav)


def test_notes_are_warnings_at_the_caller_s_line(demo):
    with pytest.warns(UserWarning, match="channel 1 of 2") as caught:
        gputrack.track(np.column_stack([demo, demo]), 48_000)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(("rows", "format"), [("frames", "csv"), ("calls", "calls")])
def test_a_dataframe_holds_what_the_csv_holds(wav, tmp_path, rows, format):
    (tmp_path / "boxes.csv").write_text("start,end,label\n0.3,2,one;two\n4,7.9,S19\n")
    with pytest.warns(UserWarning, match="2 selection"):
        result = gputrack.track(
            wav, start_time="2024-05-28T10:00:00-08:00", selections=tmp_path / "boxes.csv"
        )
    gputrack.compare(result, groups=2)
    table = result.to_dataframe(rows, start=0.9)
    path = result.export(tmp_path / "t.csv", format, start=0.9)
    written = pandas.read_csv(path, parse_dates=["utc", "clock_time"])
    written["nearest_label"] = written["nearest_label"].fillna("")
    assert table.utc[0].hour == 18
    pandas.testing.assert_frame_equal(table, written, check_dtype=False, atol=0.051, rtol=0)


def test_the_table_of_contours(result):
    table = result.to_dataframe("contours")
    assert table.contour.tolist() == [contour.id for contour in result.contours]
    np.testing.assert_allclose(table.median_hz, [np.median(c.f0) for c in result.contours])
    assert table.selection.isna().all()
    assert set(result.to_dataframe("contours", component="hfc").call) == {1, 2, 4}


@pytest.mark.parametrize("rows", ["frames", "contours", "calls"])
def test_an_empty_table_has_the_same_columns_and_types(wav, rows):
    result = gputrack.track(wav)
    empty = result.to_dataframe(rows, min_duration=100)
    assert not len(empty)
    assert empty.dtypes.to_dict() == result.to_dataframe(rows).dtypes.to_dict()


def test_a_misspelt_table_or_filter_is_named(stored):
    with pytest.raises(GputrackError, match="did you mean 'calls'"):
        gputrack.open(stored).to_dataframe("call")
    with pytest.raises(GputrackError, match="did you mean 'min_duration'"):
        gputrack.open(stored).export("x.csv", min_durations=1)


def test_xarray_has_names_and_units(result):
    frames = result.to_xarray()
    np.testing.assert_array_equal(frames.f0.sel(channel=1, component="hfc"), result.f0[0, 1])
    assert [frames[name].units for name in ("time", "f0", "snr")] == ["s", "Hz", "dB"]
    assert set(np.unique(frames.contour)) == set(range(8))
    frames.f0[:] = 0
    assert np.isnan(result.f0[0, 0, 0])


def test_xarray_reads_a_stored_result_only_where_it_is_asked(cli, track, out):
    cli(*track)
    frames = gputrack.open(out).to_xarray()
    flip_a_bit(out / "f0/c/0/0/5")
    assert frames.f0.sel(time=slice(0, 30)).notnull().any()
    with pytest.raises(GputrackError, match="damaged in f0"):
        frames.f0.load()


def test_a_plot_has_a_spectrogram_and_every_frame(result):
    axes = result.plot()
    assert len(axes.images) == 1
    points = sum(len(dots.get_offsets()) for dots in axes.collections)
    assert points == result.table["frames"].sum()
    _, (_, lower) = pyplot.subplots(2)
    assert result.plot(2, 4, max_hz=3000, ax=lower) is lower
    assert (lower.get_xlim(), lower.get_ylim()) == ((2, 4), (0, 3))


def test_a_report_has_each_call_s_picture_and_sound(result, tmp_path):
    page = result.report(tmp_path / "report")
    assert page.read_text().count('"view":') == 4
    assert len(list((tmp_path / "report/calls").iterdir())) == 8


def test_exports_are_the_command_s(cli, wav, stored, tmp_path):
    cli("export", stored, "-o", tmp_path / "a.selections.txt", "--component", "lfc")
    path = gputrack.track(wav).export(tmp_path / "b.selections.txt", component="lfc")
    assert path.read_bytes() == (tmp_path / "a.selections.txt").read_bytes()


def test_audio_edited_since_is_noticed_in_memory_too(wav, demo):
    result = gputrack.track(wav)
    with soundfile.SoundFile(wav, "r+") as file:  # where the fingerprint does not look
        file.seek(60_000)
        file.write(demo[:20_000])
    os.utime(wav, (1, 1))
    with pytest.raises(GputrackError, match="edited since it was tracked"):
        result.plot()


def test_a_saved_result_is_whole(cli, result, tmp_path):
    comparison = gputrack.compare(result, groups=2)
    saved = result.save(tmp_path / "saved.zarr")
    assert_same(saved, result)
    assert saved.to_dataframe("calls").group.tolist() == comparison.groups.tolist()
    cli("verify", tmp_path / "saved.zarr")
    assert xarray.open_zarr(tmp_path / "saved.zarr").f0.shape == result.f0.shape


def test_the_command_takes_a_saved_result_for_its_own(cli, long_wav, out, unbroken):
    assert_same(gputrack.track(long_wav, chunk=20).save(out), unbroken)
    assert "nothing to do" in cli("track", long_wav, "-o", out)


def test_saving_replaces_only_a_result_and_only_if_asked(result, wav, tmp_path):
    path = tmp_path / "saved.zarr"
    other = gputrack.track(wav, hop=0.01)
    earlier = other.save(path)
    other.save(path)  # as when a notebook's cell is run again
    earlier.save(path, overwrite=True)
    (path / "notes.txt").write_text("mine")
    with pytest.raises(GputrackError, match="holds another result"):
        result.save(path)
    assert_same(earlier, other)
    assert_same(result.save(path, overwrite=True), result)
    assert (path / "notes.txt").read_text() == "mine"
    with pytest.raises(GputrackError, match="is not a gputrack result"):
        result.save(tmp_path, overwrite=True)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_result_is_saved_reported_and_compared(cli, tmp_path, version):
    shutil.unpack_archive(RELEASED / f"version-{version}.zip", tmp_path)
    old = gputrack.open(tmp_path / "result.zarr")
    copy = old.save(tmp_path / "copy.zarr")
    assert_same(copy, old)
    cli("verify", tmp_path / "copy.zarr")
    assert gputrack.compare(copy).distances.shape == (2, 2)
    assert copy.report(tmp_path / "report", audio=tmp_path / "archive.zarr").exists()


def test_an_array_is_neither_stored_nor_pickled(demo, wav, monkeypatch):
    monkeypatch.chdir(wav.parent)  # whose audio must not be taken for the array
    result = gputrack.track(demo, 48_000)
    assert len(pickle.dumps(result)) < demo.nbytes / 2
    for other in (pickle.loads(pickle.dumps(result)), result.save("saved.zarr")):
        assert_same(other, result)
        with pytest.warns(UserWarning, match="the audio was an array"):
            assert not other.plot().images


@pytest.mark.parametrize(("rows", "format"), [("frames", "csv"), ("calls", "calls")])
def test_a_table_that_the_user_saved_is_not_gputrack_s(wav, tmp_path, rows, format):
    result = gputrack.track(wav)
    table = result.to_dataframe(rows)
    for own in (table, table.assign(remark="mine")):
        own.to_csv(tmp_path / "mine.csv", index=False)
        with pytest.raises(GputrackError, match="not such a file from gputrack"):
            result.export(tmp_path / "mine.csv", format, overwrite=True)
    for filters in ({"min_duration": 100}, {}, {"component": "hfc"}):
        result.export(tmp_path / "exported.csv", format, overwrite=True, **filters)


def test_saving_again_tells_every_difference_but_added_groups(demo, tmp_path):
    samples = np.column_stack([demo, np.zeros_like(demo)])
    result = gputrack.track(samples, 48_000, channel=1)
    gputrack.compare(result.save(tmp_path / "r.zarr"), groups=2)
    assert result.save(tmp_path / "r.zarr").to_dataframe("calls").group.max() == 2
    result.f0[:] *= 2
    for other in (result, gputrack.track(samples, 48_000, channel="all")):
        with pytest.raises(GputrackError, match="holds another result"):
            other.save(tmp_path / "r.zarr")


def test_a_result_that_was_tracked_again_gives_no_old_table(wav, stored):
    old = gputrack.open(stored)
    old.to_dataframe("calls")
    gputrack.track_files(wav, stored, hop=0.01, overwrite=True)
    with pytest.raises(GputrackError, match="made again"):
        old.to_dataframe("calls")


def test_frame_arrays_take_arithmetic_and_masks(result):
    khz = (result.f0 / 1000)[result.confidence > 0.5]
    np.testing.assert_array_equal(khz, result.f0[result.confidence > 0.5] / 1000)
    assert 0.2 < khz.min() < khz.max() < 9


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda wav: gputrack.track(wav, chanel=2), "did you mean 'channel'"),
        (lambda wav: gputrack.track(wav, selections={}), "expected the path"),
        (lambda wav: gputrack.track(np.ones(9), 8000, start_time="2024"), "is for files"),
        (lambda wav: gputrack.track(wav, "bird", preset="voice"), "give one"),
        (lambda wav: gputrack.track(pandas.Series(["lost.wav"])), "lost.wav does not exist"),
        (lambda wav: gputrack.compare(wav.parent.glob("*.flac")), "two calls or more"),
        (lambda wav: gputrack.compare([wav, wav], client=3), "distributed.Client"),
        (lambda wav: gputrack.evaluate(gputrack.track(wav), "lost.csv"), "is not a file"),
        (lambda wav: gputrack.track(wav).to_dataframe(channel="left"), "a channel is a number"),
        (lambda wav: gputrack.open(3), "expected the path"),
    ],
)
def test_a_slip_gets_a_clear_error(wav, slip, message):
    with pytest.raises(GputrackError, match=message):
        slip(wav)


def test_no_setting_is_taken_for_a_misspelt_option():
    for method in METHODS.values():
        settings = asdict(method.settings_class())
        assert _as_for_a_command(settings) == settings


def test_reprs_say_what_was_found(result):
    assert "4 calls, 7 contours in 8.0 s" in repr(result)
    assert "lfc 2" in repr(result.calls[2])
    assert repr(result.calls).count("<call ") == 4
    assert repr(result.contours[0]).startswith("<contour 1 of call 1: 0.")


def test_users_text_stays_text_in_a_notebook(wav, tmp_path):
    (tmp_path / "boxes.csv").write_text("start,end,label\n0.3,2,<script>\n")
    with pytest.warns(UserWarning, match="1 selection"):
        result = gputrack.track(
            wav.rename(tmp_path / "<b>&.wav"), selections=tmp_path / "boxes.csv"
        )
    assert "&lt;b&gt;&amp;.wav" in result._repr_html_()
    assert "&lt;script&gt;" in result.contours[0]._repr_html_()

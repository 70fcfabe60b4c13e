"""Scoring stored results against references in files, mostly through `gputrack evaluate`."""

import json
import random
from contextlib import suppress

import mir_eval
import numpy as np
import pytest
from formats.tables.test_selections import DAY
from formats.test_fuzz import mangled
from helpers import four_calls

import gputrack
from gputrack import GputrackError
from gputrack.analysis.scoring.lookup import ContourLookup
from gputrack.formats.tables.references import read_reference
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.store.results.result import timeline_of

CONTOUR_FORMATS = ["csv", "pitchtier", "silbido", "rocca"]
MIR_EVAL_NAMES = {
    "within_50_cents": "Raw Pitch Accuracy",
    "voicing_recall": "Voicing Recall",
    "voicing_false_alarm": "Voicing False Alarm",
}


def scores(cli, stored, reference):
    return json.loads(cli("evaluate", stored, reference, "--json"))


def export_low_contours(cli, stored, path, format):
    """Export them, and give the file. Of a format with a file for each contour, give the first."""
    cli("export", stored, "-o", path, "--format", format, "--component", "lfc")
    return min(path.iterdir()) if path.is_dir() else path


def two_columns(row_format, time, f0):
    """A table of seconds and Hz. The "german" one has a title, semicolons and decimal commas."""
    if row_format == "german":
        return "Take 1\n" + two_columns("{:.3f};{:.4f}", time, f0).replace(".", ",")
    return "\n".join(map(row_format.format, time, f0))


@pytest.mark.parametrize("format", CONTOUR_FORMATS)
def test_a_result_matches_its_own_exports(cli, stored, tmp_path, format):
    reference = export_low_contours(cli, stored, tmp_path / "reference", format)

    measured = scores(cli, stored, reference)["lfc"]

    assert measured["gross_error"] == 0
    assert measured["fine_error"] == 0
    assert measured["within_50_cents"] == 100
    if format == "rocca":  # its file holds one contour, so the others are false alarms
        assert measured["voicing_false_alarm"] > 0
    else:
        assert measured["voicing_false_alarm"] == 0


@pytest.mark.parametrize("format", CONTOUR_FORMATS)
def test_a_damaged_reference_is_read_or_refused(cli, stored, tmp_path, format):
    reference = export_low_contours(cli, stored, tmp_path / "reference", format)
    clean = reference.read_bytes()[:3000]
    timeline = timeline_of(gputrack.open(stored))
    damaged = tmp_path / "bad"
    rng = random.Random(0)
    for _ in range(100):
        damaged.write_bytes(mangled(clean, rng))
        with suppress(GputrackError):
            assert read_reference(damaged, timeline).curves


@pytest.mark.parametrize(
    "row_format", ["{:.3f},{:.4f}", "{:.3f}\t{:.4f}", "  {:.3f}  {:.4f}", "german"]
)
def test_agreement_with_mir_eval(cli, stored, tmp_path, row_format):
    result = gputrack.open(stored)
    time = result.time[:]
    found_f0 = np.nan_to_num(result.f0[0, 0]).astype(float)
    # The truth is late and often out of tune, so that no measure is 0 or 100.
    detuning = np.random.default_rng(0).choice([1, 1.02, 1.04, 2], len(found_f0))
    true_f0 = np.roll(found_f0, 9) * detuning
    reference = tmp_path / "t.txt"
    reference.write_text(two_columns(row_format, time, true_f0))

    ours = scores(cli, stored, reference)["lfc"]
    theirs = mir_eval.melody.evaluate(time, true_f0, time, found_f0)

    for our_name, their_name in MIR_EVAL_NAMES.items():
        assert ours[our_name] > 0
        assert ours[our_name] == pytest.approx(100 * theirs[their_name], abs=0.006)
    assert "gross error" in cli("evaluate", stored, reference)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("clip", ["20020814_115547_sel01", "20170912_163126_sel01"])
def test_real_rocca_files(shared, tmp_path, clip):
    folder = shared / "corpus/dolphin"
    result = gputrack.track_files(folder / f"{clip}.flac", tmp_path / clip, "whistle")
    [true] = read_reference(folder / f"{clip}.ROCCA.csv", timeline_of(result)).curves

    contours = [ReferenceContour(contour.time, contour.f0) for contour in result.contours]
    found_f0 = ContourLookup(contours, result.hop).at(true.time, target=true.f0)

    assert np.mean(np.abs(found_f0 - true.f0) < 350) > 0.6


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_real_silbido_file(shared):
    [path] = (shared / "corpus/formats/silbido").iterdir()
    whistles = read_reference(path, DAY).curves
    assert all(4000 < whistle.f0.mean() < 50_000 for whistle in whistles)


def test_only_the_tracked_channel_and_spans_are_scored(cli, stored, wav, tmp_path):
    result = gputrack.open(stored)
    rows = ["channel,time_s,f0_hz,snr_db"]
    for time, f0 in zip(result.time[:], result.f0[0, 0], strict=True):
        rows.append(f"1,{time:.3f},{f0:.2f},3")
        rows.append(f"2,{time:.3f},0,3")
    reference = tmp_path / "t.csv"
    reference.write_text("\n".join(rows))
    selections = tmp_path / "s.csv"
    selections.write_text("start,end\n0,2")
    selected = tmp_path / "part.zarr"
    cli("track", wav, "-o", selected, "--selections", selections)

    measured = scores(cli, selected, reference)["lfc"]

    assert measured["frame_error"] < 1
    assert list(measured["by_snr"]) == ["below 10 dB"]


def test_a_reference_in_kilohertz_is_refused(cli, stored, tmp_path):
    reference = tmp_path / "t.csv"
    reference.write_text("1.0 0.8\n1.1 0.9")
    assert "kHz" in cli.error("evaluate", stored, reference)


def test_calls_are_told_by_a_column_of_the_reference(cli, stored, tmp_path):
    low_voices = [curve for curve in four_calls() if curve.component == "lfc"]
    rows = ["call,component,time_s,f0_hz"]
    for call, curve in enumerate(low_voices):
        for time in np.arange(curve.time[0], curve.time[-1], 0.005):
            if 1 < time < 1.05:  # a pause, which must not part the call
                continue
            f0 = np.interp(time, curve.time, curve.f0)
            rows.append(f"{call},lfc,{time:.3f},{f0:.1f}")
    reference = tmp_path / "t.csv"
    reference.write_text("\n".join(rows))

    measured = scores(cli, stored, reference)["lfc"]["calls"]

    assert measured["true_calls"] == 4
    assert measured["whole"] == 100
    assert measured["whole_of_reported"] == 100
    assert "whole of reported" in cli("evaluate", stored, reference)


@pytest.mark.parametrize(
    ("header", "row_format"),
    [
        pytest.param("start,end", "{},{}", id="csv"),
        pytest.param(
            "Selection\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)",
            "1\t{}\t{}\t2000\t9000",
            id="raven",
        ),
        pytest.param("", "{:.6f}\t{:.6f}\tS1", id="audacity"),
    ],
)
def test_calls_against_boxes(cli, stored, tmp_path, header, row_format):
    spans = [
        (0.45, 1.85),  # all of the first call
        (2.5, 3.2),  # only a part of the second
        (4.35, 5.25),  # all of the third
        (7.6, 7.9),  # after the fourth, which has no box
    ]
    rows = [row_format.format(start, end) for start, end in spans]
    reference = tmp_path / "t.txt"
    reference.write_text("\n".join([header, *rows]))

    measured = scores(cli, stored, reference)["calls"]

    assert measured["recall"] == 75
    assert measured["precision"] == 75
    assert measured["whole"] == 50
    assert measured["missed_calls"] == 1
    assert measured["false_calls"] == 1


@pytest.mark.parametrize("format", ["raven", "audacity", "calls"])
def test_a_result_matches_its_own_boxes(cli, stored, tmp_path, format):
    reference = tmp_path / "t.txt"
    cli("export", stored, "-o", reference, "--format", format)

    measured = scores(cli, stored, reference)["calls"]

    assert measured["true_calls"] == 4
    assert measured["whole"] == 100
    assert measured["false_calls"] == 0

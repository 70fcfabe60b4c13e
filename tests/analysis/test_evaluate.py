import json
import random
from contextlib import suppress

import mir_eval
import numpy as np
import pytest
from formats.test_fuzz import mangled
from helpers import four_calls

import gputrack
from gputrack import GputrackError
from gputrack.analysis.scoring.calls import contour_scores
from gputrack.analysis.scoring.frames import Found, frame_scores, whistle_scores
from gputrack.formats.tables.references import read_reference
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.store.result import Call, Contour, timeline_of


def scores(cli, stored, reference, *options):
    return json.loads(cli("evaluate", stored, reference, "--json", *options))


@pytest.mark.parametrize("format", ["csv", "pitchtier", "silbido", "rocca"])
def test_a_result_matches_its_own_exports(cli, stored, tmp_path, format):
    path = tmp_path / "reference"
    cli("export", stored, "-o", path, "--format", format, "--component", "lfc")
    found = scores(cli, stored, min(path.iterdir()) if path.is_dir() else path)["lfc"]
    assert (found["gross_error"], found["fine_error"], found["within_50_cents"]) == (0, 0, 100)
    assert (found["voicing_false_alarm"] == 0) == (format != "rocca")  # which holds one contour
    clean, rng = (
        (min(path.iterdir()) if path.is_dir() else path).read_bytes()[:3000],
        random.Random(0),
    )
    timeline = timeline_of(gputrack.open(stored))
    for _ in range(100):
        (tmp_path / "bad").write_bytes(mangled(clean, rng))
        with suppress(GputrackError):
            assert read_reference(tmp_path / "bad", timeline).curves


@pytest.mark.parametrize("form", ["{:.3f},{:.4f}", "{:.3f}\t{:.4f}", "  {:.3f}  {:.4f}", "german"])
def test_agreement_with_mir_eval(cli, stored, tmp_path, form):
    result, rng = gputrack.open(stored), np.random.default_rng(0)
    time, f0 = result.time[:], np.nan_to_num(result.f0[0, 0]).astype(float)
    truth = np.roll(f0, 9) * rng.choice([1, 1.02, 1.04, 2], len(f0))
    text = "\n".join(map(("{:.3f};{:.4f}" if form == "german" else form).format, time, truth))
    (tmp_path / "t.txt").write_text(
        "Take 1\n" + text.replace(".", ",") if form == "german" else text
    )
    ours, theirs = (
        scores(cli, stored, tmp_path / "t.txt")["lfc"],
        mir_eval.melody.evaluate(time, truth, time, f0),
    )
    for name, other in {
        "within_50_cents": "Raw Pitch Accuracy",
        "voicing_recall": "Voicing Recall",
        "voicing_false_alarm": "Voicing False Alarm",
    }.items():
        assert 0 < ours[name] == pytest.approx(100 * theirs[other], abs=0.006)
    assert "gross error" in cli("evaluate", stored, tmp_path / "t.txt")


def flat(start, end, hz, snr=np.nan):
    time = np.arange(start * 100, end * 100) / 100
    return ReferenceContour(time, np.full(len(time), float(hz)), snr=snr)


def test_errors_by_snr_and_lag_rates():
    truth = [flat(k, k + 1, 480, snr) for k, snr in ((0, 5), (2, 5), (4, 25), (6, 25))]
    found = Found(
        [flat(0, 1, 960), flat(2, 3, 480), flat(4, 5, 48_000 / 101), flat(6, 7, 48_000 / 98)], 0.01
    )
    measured = frame_scores(truth, np.array([1.5]), found, 48_000)
    assert measured["by_snr"] == {
        "below 10 dB": {"frames": 200, "gross_error": 50, "fine_error": 0},
        "20 dB and above": {"frames": 200, "gross_error": 0, "fine_error": 1.52},
    }
    assert [measured[f"lag_{name}"] for name in ("strict", "within_1", "within_2")] == [25, 50, 75]


def test_whistle_measures():
    truth = [flat(0, 4, 9000, 12), flat(1, 3, 12_000, 18)]
    measured = whistle_scores(
        truth,
        Found([flat(0, 1, 9100), flat(2, 4, 9000), flat(1, 3, 12_400), flat(5, 6, 9000)], 0.01),
    )
    assert measured.pop("recall_by_snr") == {"12 dB": 100, "18 dB": 0}
    assert measured == {
        "precision": 50,
        "recall": 50,
        "coverage": 75,
        "fragmentation": 2,
        "deviation_hz": 50,
    }


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_real_silbido_and_rocca_files(shared, tmp_path):
    for clip in ("20020814_115547_sel01", "20170912_163126_sel01"):
        result = gputrack.track_files(
            shared / f"corpus/dolphin/{clip}.flac", tmp_path / clip, "whistle"
        )
        [trace] = read_reference(
            shared / f"corpus/dolphin/{clip}.ROCCA.csv", timeline_of(result)
        ).curves
        found = Found([ReferenceContour(c.time, c.f0) for c in result.contours], result.hop).at(
            trace.time, trace.f0
        )
        assert np.mean(np.abs(found - trace.f0) < 350) > 0.6
    from formats.tables.test_selections import DAY

    [path] = (shared / "corpus/formats/silbido").iterdir()
    assert all(4000 < c.f0.mean() < 50_000 for c in read_reference(path, DAY).curves)


def test_only_the_tracked_channel_and_spans_are_scored(cli, stored, wav, tmp_path):
    result = gputrack.open(stored)
    rows = [
        f"1,{t:.3f},{f0:.2f},3\n2,{t:.3f},0,3"
        for t, f0 in zip(result.time[:], result.f0[0, 0], strict=True)
    ]
    (tmp_path / "t.csv").write_text("\n".join(["channel,time_s,f0_hz,snr_db", *rows]))
    (tmp_path / "s.csv").write_text("start,end\n0,2")
    cli("track", wav, "-o", part := tmp_path / "part.zarr", "--selections", tmp_path / "s.csv")
    found = scores(cli, part, tmp_path / "t.csv")["lfc"]
    assert found["frame_error"] < 1 and list(found["by_snr"]) == ["below 10 dB"]
    (tmp_path / "t.csv").write_text("1.0 0.8\n1.1 0.9")
    assert "kHz" in cli.error("evaluate", part, tmp_path / "t.csv")


def call_of(number, *curves):
    contours = [
        Contour(number, number, 1, "lfc", c.time, c.f0, c.f0 * 0, c.f0 * 0, "", 0, 0, "")
        for c in curves
    ]
    return Call(number, 1, contours[0].start, contours[-1].end, tuple(contours))


def test_call_measures():
    truth = [flat(0, 1, 500), flat(2, 3, 500), flat(4, 5, 500), flat(6, 7, 500), flat(7, 8, 800)]
    truth += [flat(10, 11, 500), flat(10, 11, 800)]
    found = [
        [flat(0, 1.05, 510)],  # whole
        [flat(2, 3.3, 500)],  # with a tail
        [flat(4, 4.6, 500)],  # split
        [flat(4.6, 5, 500)],
        [flat(6, 7, 500), flat(7, 8, 800)],  # merged
        [flat(10, 11, 800)],  # whole, and hides the other animal
        [flat(20, 21, 500)],
    ]
    measured = contour_scores(truth, [call_of(n, *c) for n, c in enumerate(found)], "lfc", 0.01)
    counts = [measured[f"{name}_calls"] for name in ("missed", "false", "split", "merged")]
    assert counts == [2, 2, 1, 1]
    assert (measured["recall"], measured["whole"], measured["own_frames"]) == (71.43, 28.57, 65.71)
    assert measured["end_error_ms"] == 360


def test_calls_are_told_by_a_column_of_the_reference(cli, stored, tmp_path):
    rows = [
        f"{call},lfc,{time:.3f},{f0:.1f}"
        for call, curve in enumerate(c for c in four_calls() if c.component == "lfc")
        for time in np.arange(curve.time[0], curve.time[-1], 0.005)
        for f0 in [np.interp(time, curve.time, curve.f0)]
        if not 1 < time < 1.05  # a pause does not part a call
    ]
    (tmp_path / "t.csv").write_text("\n".join(["call,component,time_s,f0_hz", *rows]))
    calls = scores(cli, stored, tmp_path / "t.csv")["lfc"]["calls"]
    assert (calls["true_calls"], calls["whole"], calls["whole_of_reported"]) == (4, 100, 100)
    assert "whole of reported" in cli("evaluate", stored, tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("start,end", "{},{}"),
        (
            "Selection\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)",
            "1\t{}\t{}\t2000\t9000",
        ),
        ("", "{:.6f}\t{:.6f}\tS1"),
    ],
)
def test_calls_against_boxes(cli, stored, tmp_path, header, row):
    spans = [(0.45, 1.85), (2.5, 3.2), (4.35, 5.25), (7.6, 7.9)]
    (tmp_path / "t.txt").write_text("\n".join([header, *(row.format(*span) for span in spans)]))
    calls = scores(cli, stored, tmp_path / "t.txt")["calls"]
    assert (calls["recall"], calls["precision"], calls["whole"]) == (75, 75, 50)
    assert (calls["missed_calls"], calls["false_calls"]) == (1, 1)


@pytest.mark.parametrize("format", ["raven", "audacity", "calls"])
def test_a_result_matches_its_own_boxes(cli, stored, tmp_path, format):
    cli("export", stored, "-o", tmp_path / "t.txt", "--format", format)
    calls = scores(cli, stored, tmp_path / "t.txt")["calls"]
    assert (calls["true_calls"], calls["whole"], calls["false_calls"]) == (4, 100, 0)

import struct

import crowsetta
import numpy as np
import pandas
import parselmouth
import pytest
import soundfile
from parselmouth.praat import call
from scipy.io import loadmat

import gputrack
from gputrack.formats.exports import FORMATS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAMES = ["=a,20240101_120000.wav", "b_20240101_120100.wav"]
LABEL = '@x "y"; =1+1'


@pytest.fixture(scope="module")
def path(tmp_path_factory, demo):
    """The demo's four calls in two files, with a gap of 56 s after the second call."""
    folder = tmp_path_factory.mktemp("exports")
    for name, half in zip(NAMES, np.split(demo, 2), strict=True):
        soundfile.write(folder / name, half, 48_000)
    (folder / "t.csv").write_text(f"start\tend\tlabel\n0\t4\t{LABEL}\n60\t64\t\n")
    gputrack.track_files(folder, folder / "r.zarr", utc_offset=2, selections=folder / "t.csv")
    return folder / "r.zarr"


@pytest.fixture
def contours(path):
    return list(gputrack.open(path).contours)


@pytest.fixture
def export(cli, path, tmp_path):
    def run(format, *options):
        cli("export", path, "-o", tmp_path / format, "--format", format, "--overwrite", *options)
        return tmp_path / format

    return run


def joined(time):
    return np.where(np.asarray(time) >= 60, np.subtract(time, 56), time)


def test_csv_carries_file_offset_utc_and_text(export):
    table = pandas.read_csv(export("csv"), keep_default_na=False)
    late = table.time_s >= 60
    assert list(table.file) == [[f"./{NAMES[0]}", NAMES[1]][k] for k in late]
    np.testing.assert_allclose(table.file_offset_s, table.time_s - 60 * late, atol=1e-6)
    elapsed = pandas.to_datetime(table.utc) - pandas.Timestamp("2024-01-01T10:00Z")
    np.testing.assert_allclose(elapsed.dt.total_seconds(), table.time_s, atol=1e-6)
    assert table.clock_time[0].startswith("2024-01-01T12:00:00.")
    assert set(table.label) == {f"'{LABEL}", ""}


def test_raven(export, contours):
    boxes = crowsetta.formats.bbox.Raven.from_file(
        export("raven").rename(export("csv").with_name("r.txt"))
    ).to_bbox()
    np.testing.assert_allclose([b.onset for b in boxes], joined([c.start for c in contours]))
    np.testing.assert_allclose(
        [b.high_freq for b in boxes], [c.f0.max() for c in contours], atol=0.1
    )
    table = pandas.read_csv(export("raven", "--start", 59), sep="\t")
    assert list(table.Selection) == [1, 2, 3] and set(table["Begin File"]) == {NAMES[1]}
    np.testing.assert_allclose(table["File Offset (s)"], [c.start - 60 for c in contours[4:]])


def test_our_raven_table_selects_the_same_calls(export, path, contours, tmp_path):
    again = gputrack.track_files(path.parent, tmp_path / "r.zarr", selections=export("raven"))
    assert len({c.selection for c in again.contours}) >= 5
    for found in again.contours:
        box = contours[found.selection - 1]
        assert box.start <= found.start and found.end <= box.end
    assert again.contours[0].label == LABEL and again.contours[-1].start > 60


def test_audacity(export, contours):
    boxes = crowsetta.formats.bbox.AudBBox.from_file(
        export("audacity").rename(export("csv").with_name("a.txt"))
    ).to_bbox()
    np.testing.assert_allclose([b.offset for b in boxes], joined([c.end for c in contours]))
    np.testing.assert_allclose(
        [b.low_freq for b in boxes], [c.f0.min() for c in contours], atol=0.1
    )


@pytest.mark.parametrize(("options", "component"), [([], "lfc"), (["--component", "hfc"], "hfc")])
def test_pitchtier(export, contours, options, component):
    tier = parselmouth.read(str(export("pitchtier", *options)))
    own = [c for c in contours if c.component == component]
    assert call(tier, "Get number of points") == sum(len(c.time) for c in own)
    time = float(joined(own[-1].time[9]))
    assert call(tier, "Get value at time", time) == pytest.approx(own[-1].f0[9], abs=0.01)


def test_silbido(export, contours):
    data, place = export("silbido").read_bytes(), 18
    assert struct.unpack_from(">8shh2xi", data) == (b"silbido!", 4, 3, 18)
    for contour in contours:
        count = struct.unpack_from(">qi", data, place)[1]
        nodes = np.frombuffer(data, ">f8", 2 * count, place + 12).reshape(-1, 2)
        np.testing.assert_allclose(nodes.T, [joined(contour.time), contour.f0])
        place += 12 + nodes.nbytes
    assert place == len(data)


def test_artwarp(export, contours):
    for file, contour in zip(sorted(export("artwarp").iterdir()), contours, strict=True):
        stored = loadmat(file)
        np.testing.assert_array_equal(stored["freqContour"], [contour.f0])
        assert (stored["tempres"], stored["ctrlength"]) == (0.005, len(contour.f0) * 0.005)


def test_rocca(export, contours):
    for file, contour in zip(sorted(export("rocca").iterdir()), contours, strict=True):
        table = pandas.read_csv(file, skipinitialspace=True)
        np.testing.assert_allclose(table["Time [ms]"] - 1_704_103_200_000, contour.time * 1000)
        np.testing.assert_allclose(table["Peak Frequency [Hz]"], contour.f0, atol=0.006)


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        (["--component", "hfc"], lambda c: c.component == "hfc"),
        (["--min-duration", 1, "--max-duration", 1.35], lambda c: 1 <= c.end - c.start <= 1.35),
        (["--label", "@X"], lambda c: c.label),
        (["--start", 3, "--end", 61], lambda c: c.end > 3 and c.start < 61),
    ],
)
def test_filters(export, contours, options, kept):
    table = pandas.read_csv(export("csv", *options))
    assert (
        set() < set(table.contour) == {c.id for c in contours if kept(c)} < {c.id for c in contours}
    )
    assert "--start" not in options or (table.time_s.min(), table.time_s.max()) == (3, 61)


def test_the_confidence_filter(export, contours):
    means = sorted(c.confidence.mean() for c in contours)
    assert (
        pandas.read_csv(export("csv", "--min-confidence", np.mean(means[3:5]))).contour.nunique()
        == 3
    )


@pytest.mark.parametrize("format", FORMATS)
def test_each_format_replaces_only_its_own_output(cli, export, path, format):
    output = export(format)
    cli("export", path, "-o", output, "--format", format)
    assert "--overwrite" in cli.error("export", path, "-o", output, "--format", format, "--end", 1)
    export(format, "--end", 1)
    files = sorted(output.iterdir()) if output.is_dir() else [output]
    assert len(files) <= 2
    files[0].write_text("1.0\t2.0\tmine")
    assert "exists" in cli.error("export", path, "-o", output, "--format", format, "--overwrite")
    assert files[0].read_text() == "1.0\t2.0\tmine"

"""A box picks a sound, and all of that sound's harmonics count."""

from collections import defaultdict

import numpy as np
import pandas
import pytest
import soundfile
from helpers import assert_same, errors, four_calls, glide, scene

import gputrack
from gputrack.formats.recordings.audio.files import AudioFiles

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE = 48_000
LOW = glide(1, 2, 600, 750)
HIGH = glide(1.1, 1.9, 6100, 6900, "hfc")


@pytest.fixture
def boxed(tmp_path):
    """Track within the rows of a table. Each call writes N.csv and N.zarr, counting from 0."""

    def track(audio, rows, **options):
        number = len(list(tmp_path.glob("*.zarr")))
        table = tmp_path / f"{number}.csv"
        table.write_text("start,end,low,high,label\n" + rows)
        return gputrack.track_files(audio, tmp_path / f"{number}.zarr", selections=table, **options)

    return track


@pytest.fixture(scope="module")
def biphonic(tmp_path_factory):
    path = tmp_path_factory.mktemp("boxes") / "biphonic.wav"
    soundfile.write(path, scene(4, RATE, [LOW, HIGH]), RATE)
    return path


def frames_of(result):
    """The component and time of each voiced frame, with its pitch."""
    for contour in result.contours:
        for time, f0 in zip(contour.time.round(5), contour.f0, strict=True):
            yield (contour.component, time), f0


def share_returned(first, second):
    """Of the first result's frames, those that the second has to within 1%."""
    pitches = defaultdict(list)
    for frame, f0 in frames_of(second):
        pitches[frame].append(f0)
    is_returned = [
        any(abs(other / f0 - 1) < 0.01 for other in pitches[frame])
        for frame, f0 in frames_of(first)
    ]
    return np.mean(is_returned)


def there_and_back(cli, audio, folder, preset, format="raven"):
    """A result, and a second one that is tracked within the table exported from the first."""
    first = gputrack.track_files(audio, folder / "first.zarr", preset)
    table = folder / "own.txt"
    cli("export", folder / "first.zarr", "-o", table, "--format", format)
    back = gputrack.track_files(audio, folder / "back.zarr", preset, selections=table)
    return first, back


WHISTLES = [
    glide(0.5, 1.1, 6000, 9000, "hfc"),
    glide(0.8, 1.5, 11_000, 7000, "hfc"),
    glide(4.8, 5.5, 5000, 5600, "hfc"),
]


@pytest.mark.parametrize("format", ["raven", "audacity"])
@pytest.mark.parametrize(("preset", "curves"), [("orca", four_calls()), ("whistle", WHISTLES)])
def test_its_own_table_returns_the_frames(cli, tmp_path, preset, curves, format):
    soundfile.write(tmp_path / "a.wav", scene(8, RATE, curves), RATE)
    first, back = there_and_back(cli, tmp_path / "a.wav", tmp_path, preset, format)
    assert len(back.calls) == len(first.calls) >= 3
    assert share_returned(first, back) >= 0.98 and share_returned(back, first) >= 0.98


@pytest.mark.parametrize(
    ("preset", "name"),
    [("orca", "orca-continuous/l_pod.flac"), ("whistle", "dolphin/vip_sample.flac")],
)
def test_its_own_table_returns_the_frames_of_real_recordings(cli, shared, tmp_path, preset, name):
    audio = shared / "corpus" / name
    first, back = there_and_back(cli, audio, tmp_path, preset)
    assert len(first.contours) >= 2 and share_returned(first, back) >= 0.98


@pytest.mark.parametrize("band", ["550,800", "1100,1600", "1700,4000"])
def test_a_box_on_any_harmonics_gives_the_fundamental_alone(boxed, biphonic, band):
    result = boxed(biphonic, f"0.9,2.1,{band},x")
    assert [contour.component for contour in result.contours] == ["lfc"]
    assert errors(result, LOW).max() < 0.01


def test_a_box_on_the_high_voice_leaves_the_low_one(boxed, biphonic):
    result = boxed(biphonic, "0.9,2.1,6000,7000,x")
    assert [contour.component for contour in result.contours] == ["hfc"]
    assert errors(result, HIGH).max() < 0.01


def test_a_box_that_holds_part_of_a_sweep_gives_all_of_it(boxed, biphonic):
    assert errors(boxed(biphonic, "0.9,2.1,550,700,x"), LOW).max() < 0.01


def test_a_strict_box_reports_nothing_outside_it(boxed, biphonic):
    result = boxed(biphonic, "0.9,2.1,550,700,x", strict_boxes=True)
    assert 690 < np.nanmax(result.f0[:]) <= 700
    assert not boxed(biphonic, "0.9,2.1,2000,2050,x", strict_boxes=True).calls


def test_a_box_finds_a_call_that_a_louder_one_hides(boxed, tmp_path):
    faint = glide(1, 2, 900, 1000)
    samples = scene(3, RATE, [LOW]) + 0.5 * scene(3, RATE, [faint], seed=1)
    soundfile.write(tmp_path / "a.wav", samples, RATE)
    options = {"animals": 1}
    assert np.median(errors(gputrack.track(samples, RATE, **options), faint)) > 0.1
    result = boxed(tmp_path / "a.wav", "0.9,2.1,850,1050,x", **options)
    assert np.median(errors(result, faint)) < 0.01


def test_selections_with_nothing_are_counted_and_listed(cli, biphonic, tmp_path):
    table = tmp_path / "t.csv"
    table.write_text("selection,start,end,label\n7,0.1,0.6,early\n0,0.9,2.1,call\n9,3,3.5,=late")
    said = cli("track", biphonic, "-o", tmp_path / "r.zarr", "--selections", table)
    assert "nothing was found in 2 of 3 selection(s): 7, 9" in said
    cli("export", tmp_path / "r.zarr", "-o", tmp_path / "s.csv", "--format", "selections")
    listed = pandas.read_csv(tmp_path / "s.csv")
    assert listed[["selection", "found", "contours", "start_s", "label"]].values.tolist() == [
        [7, "no", 0, 0.1, "early"],
        [0, "yes", 2, 0.9, "call"],
        [9, "no", 0, 3, "'=late"],
    ]


def test_a_result_with_no_selections_has_none_to_list(cli, stored, tmp_path):
    words = "export", stored, "-o", tmp_path / "s.csv", "--format", "selections"
    assert "tracked without selections" in cli.error(*words)


@pytest.fixture(scope="module")
def minutes(tmp_path_factory):
    """Two minutes with three calls, of which the second is biphonic."""
    curves = [glide(start, start + 1, 600, 900) for start in (5, 20, 110)]
    curves.append(glide(20, 21, 6100, 6900, "hfc"))
    path = tmp_path_factory.mktemp("minutes") / "minutes.wav"
    soundfile.write(path, scene(120, 24_000, curves), 24_000)
    return path


def test_only_the_selections_are_tracked_and_little_else_is_read(
    cli, boxed, minutes, tmp_path, monkeypatch
):
    ends = []
    read = AudioFiles.read

    def spy(recording, start, channels, out):
        ends.append((start + out.shape[1]) / 24_000)
        read(recording, start, channels, out)

    monkeypatch.setattr(AudioFiles, "read", spy)
    rows = "4.5,5.5,,,=1+1\n5.5,6.5,,,second\n19.5,21.5,6000,7000,high\n109,112,,,other"
    result = boxed(minutes, rows, label=["=1+1", "second", "high"])
    assert max(ends) < 32 and len(result.time) == 800
    found = [
        (one.selection, one.label, one.component, round(one.start, 1), round(one.end, 1))
        for one in result.contours
    ]
    assert found == [
        (1, "=1+1", "lfc", 5, 5.5),
        (2, "second", "lfc", 5.5, 6),
        (3, "high", "hfc", 20, 21),
    ]
    cli("export", tmp_path / "0.zarr", "-o", tmp_path / "c.csv", "--format", "calls")
    assert list(pandas.read_csv(tmp_path / "c.csv").label) == ["'=1+1", "second", "high"]
    again = "track", minutes, "-o", tmp_path / "0.zarr", "--selections", tmp_path / "0.csv"
    assert "other selections" in cli.error(*again)


@pytest.mark.parametrize("strict", [False, True])
def test_chunks_change_nothing_in_long_and_short_boxes(boxed, minutes, strict):
    rows = "0.1,21.3,500,1000,long\n19.9,21.1,6000,7000,high\n90,120,1150,1900,harmonic"
    cut = boxed(minutes, rows, chunk=1, strict_boxes=strict)
    whole = boxed(minutes, rows, chunk=999, strict_boxes=strict)
    assert_same(cut, whole)
    assert {"long", "high"} <= {contour.label for contour in cut.contours}

"""Tables of selections in the common formats, however they were saved."""

import numpy as np
import pytest
import soundfile
from helpers import glide, scene

import gputrack
from formats.recorders import RATE, noise, wave
from formats.tables.samples import RAVEN_HEADER, SAVINGS
from gputrack import GputrackError
from gputrack.formats.recordings.inputs import open_recording
from gputrack.formats.tables.selections import MOST_BYTES, Selecting, read_selections
from gputrack.store.timeline import Source, Timeline

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAY = Timeline(RATE, 1, "int16", (Source("/x/a.wav", "", 0, RATE * 86_400, 0, RATE),))
RAVEN = f"{RAVEN_HEADER}\tLow Freq (Hz)\tHigh Freq (Hz)"
# The same two selections, in each format.
TABLES = {
    "raven": f"{RAVEN}\tCall\n"
    "1\tWaveform 1\t1\t10.5\t11.25\t0.0\t0.0\tS1 é\n"
    "1\tSpectrogram 1\t1\t10.5\t11.25\t500.5\t900.0\tS1 é\n"
    "2\tSpectrogram 1\t1\t1200.0\t1201.5\t500.5\t900.0\tbuzz\n",
    "csv": "label\tstart_s\tduration (ms)\tlow_khz\tHigh Hz\n"
    "S1 é\t10.5\t750\t0.5005\t900\nbuzz\t1200.0\t1500\t0.5005\t900\n",
    "audacity": "10.5\t11.25\tS1 é\n\\\t500.5\t900.0\n1200.0\t1201.5\tbuzz\n\\\t500.5\t900.0\n",
    "bare audacity": "10.5\t11.25\tS1 é\n1200.0\t1201.5\tbuzz\n",
    "audit": " 1.0\t0\tsoa\n 10.5\t0.75\tS1 é % faint\n 1200.0\t1.5\tbuzz\n",
}


def read(tmp_path, data, timeline=DAY, name="table.txt", **options):
    (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_selections(Selecting(tmp_path / name, **options), timeline, [])


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("kind", TABLES)
def test_every_form_gives_the_same_selections(tmp_path, kind, saving):
    found = read(tmp_path, SAVINGS[saving](TABLES[kind]))
    assert [(box.start, box.end, box.label) for box in found] == [
        (10.5, 11.25, "S1 é"),
        (1200, 1201.5, "buzz"),
    ]
    band = (None, None) if kind in ("audit", "bare audacity") else pytest.approx((500.5, 900))
    assert all((box.low_hz, box.high_hz) == band for box in found)


def test_points_unbounded_bands_and_the_label_filter(tmp_path):
    text = "5\t5\tW one\n\\\t900\t900\n8\tnf-w\n10\t12\t\n\\\t-1\t700\n"
    found = read(tmp_path, text)
    assert [(box.start, box.end) for box in found] == [(4, 6), (7, 9), (10, 12)]
    assert [(box.low_hz, box.high_hz) for box in found] == [(None, None), (None, None), (None, 700)]
    assert [box.number for box in read(tmp_path, text, labels=("w",))] == [1]
    assert [box.number for box in read(tmp_path, text, labels=("NF*", "w one"))] == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end\n1,5,2,5\n", "line 2 has 4 cells"),
        ("start\tend\n1,500\t2,500\n", "decimals or thousands"),
        ("start,end\n1,2\n3,soon\n", "line 3: 'soon' is not a number"),
        ("start,end\n,4\n", "no row can be used, as a time is blank"),
        ("1\t2\ta\n3\t4\tb\n6\t5\tc\n", "line 3: it ends"),
        ("start,end\n99999,100000\n", "outside the recording"),
        ("when,what\nnoon,call\n", "header such as"),
        ("PK\3\4", "not text"),
        ("", "is empty"),
        ("id,from_here,to_there,type\n1,5.2,6.1,S1\n", "are not known"),
        (f"{RAVEN}\tBegin File\n1\tS\t1\t1\t2\t0\t0\tb.wav\n", r"none of its files \(b.wav\)"),
    ],
)
def test_a_table_that_cannot_be_trusted_names_the_cause(tmp_path, text, message):
    with pytest.raises(GputrackError, match=f"table.txt: .*{message}"):
        read(tmp_path, text)


def test_size_is_limited(tmp_path):
    with (tmp_path / "big.txt").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(GputrackError, match="over 64 MB"):
        read_selections(Selecting(tmp_path / "big.txt"), DAY, [])


def test_each_format_counts_its_own_time_across_a_gap(tmp_path):
    for name in ("20240101_000000", "20240101_000100"):
        wave(tmp_path / f"{name}.wav", noise(4))
    timeline = open_recording([tmp_path]).timeline
    row = "\n1\tSpectrogram 1\t1\t{}\t{}\t0\t0"
    moved_file_and_offset = "\tD:\\old\\20240101_000100.FLAC\t1"
    for name, text in [
        ("t.txt", RAVEN + row.format(5, 6)),
        (
            "t.txt",
            f"{RAVEN}\tBegin Path\tFile Offset (s){row.format(905, 906)}{moved_file_and_offset}",
        ),
        ("20240101_000100.Table.1.selections.txt", RAVEN + row.format(1, 2)),
        ("t.txt", "5\t6\tx"),
        ("20240101_000100_labels.txt", "1\t2\tx"),
        ("Arnaud.txt", "5\t6\tx"),
        ("t.txt", f"{RAVEN}\tBegin File{row.format(5, 6)}\t20240101_000100.wav"),
        ("t.csv", "start,end\n61,62"),
        ("t.csv", "file,start,end\n20240101_000100.wav,1,2"),
        ("ab24_001aaud.txt", "61 1 w"),
    ]:
        [box] = read(tmp_path, text, timeline, name)
        assert (box.start, box.end) == (61, 62), text


def test_real_tables(shared):
    counts = {}
    for kind in ("raven", "audacity", "dtag-audit"):
        for path in (shared / "corpus/formats" / kind).iterdir():
            notes = []
            counts[path.name] = len(read_selections(Selecting(path), DAY, notes))
            assert kind.replace("-", " ") in notes[0].lower()
            rows = [line for line in path.read_text().splitlines() if line.strip()[:1].isdigit()]
            assert counts[path.name] == len(rows), path.name
    assert counts["gg10_266aaud.txt"] > 100


@pytest.fixture(scope="module")
def minute(tmp_path_factory):
    curves = [glide(start, start + 1, 600, 900) for start in (5, 20, 50)]
    curves.append(glide(20, 21, 6100, 6900, "hfc"))
    path = tmp_path_factory.mktemp("minute") / "minute.wav"
    soundfile.write(path, scene(60, 48_000, curves), 48_000)
    return path


def test_a_header_alone_gives_an_empty_result(cli, minute, tmp_path):
    table = tmp_path / "t.txt"
    table.write_text(RAVEN + "\t\n")
    path = tmp_path / "r.zarr"
    said = cli("track", minute, "-o", path, "--selections", table)
    assert "0 selection(s)" in said
    assert "0 calls" in said
    assert np.shape(gputrack.open(path).f0) == (1, 2, 0)
    cli("export", path, "-o", tmp_path / "out.csv")
    cli("verify", path)


def test_an_audit_needs_the_tag_s_first_file(tmp_path):
    timeline = open_recording([wave(tmp_path / "sw165a03.wav", noise(9))]).timeline
    with pytest.raises(GputrackError, match="first file, which is missing"):
        read(tmp_path, "cue\tduration\n5\t1", timeline)

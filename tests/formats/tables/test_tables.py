"""Tables as other programs write them: selections, labels and references."""

import json

import numpy as np
import pytest
import soundfile
from helpers import glide, scene

from formats.recorders import noise, wave
from formats.tables.test_selections import SAVINGS
from gputrack import GputrackError
from gputrack.formats.recordings.inputs import open_recording
from gputrack.formats.tables.labels import read_labels
from gputrack.formats.tables.options import TableOptions
from gputrack.formats.tables.references import holds_boxes, read_reference
from gputrack.formats.tables.selections import Selecting, read_selections

A, B, C = "A_20240501_060000", "A_20240501_070000", "A_20240501_130000"
RAVEN = "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)"
IN_B = (3603.9, 3604.7)


@pytest.fixture(scope="module")
def timeline(tmp_path_factory):
    folder = tmp_path_factory.mktemp("audio")
    for name, seconds in [(A, 3), (B, 8), (C, 6)]:
        wave(folder / f"{name}.wav", noise(seconds, channels=2))
    return open_recording([folder]).timeline


@pytest.fixture
def saved(tmp_path):
    def save(text, name="t.csv"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return save


@pytest.fixture
def notes():
    return []


@pytest.fixture
def read(saved, timeline, notes):
    def selections(text, name="t.csv", **options):
        return read_selections(Selecting(saved(text, name), **options), timeline, notes)

    return selections


def spans(selections):
    return [(round(s.start, 4), round(s.end, 4)) for s in selections]


@pytest.mark.parametrize(
    "name", ["sound.files", "audio_file", "filepath", "wav_filename", "Aufnahme", ""]
)
@pytest.mark.parametrize("form", ["{}.wav", "{}", "D:\\field\\{}.FLAC"])
def test_the_column_of_files_is_known_by_its_values(read, notes, name, form):
    text = f"{name},start,end\n{form.format(A)},0.4,1.2\n{form.format(B)},3.9,4.7"
    assert spans(read(text)) == [(0.4, 1.2), IN_B]
    assert "start from 'start', end from 'end', file from" in notes[0]
    assert notes[0].endswith("times count from the start of each row's file")


PROGRAMS = {
    "warbleR": '"","sound.files","channel","selec","start","end","bottom.freq","top.freq","type"\n'
    f'"1","{B}.wav",1,1,3.9,4.7,0.5,2.5,"owl"',
    "opensoundscape": "audio_file,annotation_file,annotation,start_time,end_time,low_f,high_f\n"
    f"/data/{B}.wav,/data/x.txt,owl,3.9,4.7,500.0,2500.0",
    "BirdNET": f"{RAVEN}\tLow Freq (Hz)\tHigh Freq (Hz)\tCommon Name\tSpecies Code\tConfidence\t"
    "Begin Path\tFile Offset (s)\n"
    f"1\tSpectrogram 1\t1\t0\t3\t0\t15000\tnocall\tnocall\t1.0\t/d/{A}.wav\t0\n"
    f"2\tSpectrogram 1\t1\t6.9\t7.7\t500\t2500\towl\ttawowl1\t0.9\t/d/{B}.wav\t3.9",
    "BirdNET for R": "filepath,start,end,scientific_name,common_name,confidence,lat,lon,week\n"
    f"/d/{B}.wav,3.9,4.7,owl,Tawny Owl,0.9,-1,-1,-1",
    "BirdNET as CSV": "Start (s),End (s),Scientific name,Common name,Confidence,File\n"
    f"3.9,4.7,owl,Tawny Owl,0.9,/d/{B}.wav",
    "Kaleidoscope": "INDIR,FOLDER,IN FILE,CHANNEL,OFFSET,DURATION,DATE,TIME,AUTO ID*,MANUAL ID\n"
    f"D:\\field,,{B}.wav,0,3.9,0.8,2024-05-01,07:00:04,wren,owl",
    "Kaleidoscope clusters": "INDIR,FOLDER,IN FILE,OFFSET,DURATION,TOP1MATCH\n"
    f"D:,,{B}.wav,3.9,0.8,owl",
}


@pytest.mark.parametrize("program", PROGRAMS)
def test_other_programs_tables_are_taken_as_they_are(read, notes, program):
    [found] = read(PROGRAMS[program])
    assert spans([found]) == [IN_B]
    assert (found.label, found.channel or 1) == ("owl", 1)
    has_band = program in ("warbleR", "opensoundscape", "BirdNET")
    assert (found.low_hz, found.high_hz) == ((500, 2500) if has_band else (None, None))
    assert program.split()[0] in notes[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (f"{B}.BirdNET.selection.table.txt", f"{RAVEN}\tBegin File\n1\tS\t1\t3\t6\t{B}.wav"),
        (f"{B}.Table.1.selections.txt", f"{RAVEN}\tBegin File\n1\tS\t1\t3\t6\t{B}.wav"),
        (f"{B}.BirdNET.results.csv", "Start (s),End (s),Common name\n3.0,6.0,Some Owl"),
        (f"{B}.csv", "start,end\n3,6"),
        ("t.csv", f"file,start,end\n{B}.wav,07:00:03,07:00:06"),
        ("t.csv", "start,end\n2024-05-01 07:00:03,2024-05-01 07:00:06"),
    ],
)
def test_times_that_count_from_a_file_or_by_the_clock(read, name, text):
    assert spans(read(text, name)) == [(3603, 3606)]


def test_where_two_readings_differ_it_asks(read):
    text = f"{RAVEN}\tBegin File\n1\tS\t1\t3\t6\t{B}.wav"
    with pytest.raises(GputrackError, match=r"two ways: line 2 lies at 3603 s .* at 3600 s"):
        read(text)
    assert spans(read(text, times_from="file")) == [(3603, 3606)]
    assert spans(read(text, times_from="joined")) == [(3600, 3603)]
    assert spans(read("start,end\n3,6", times_from=f"{B}.wav")) == [(3603, 3606)]
    with pytest.raises(GputrackError, match=r"2\.5 Hz or 2\.5 kHz; add --column"):
        read(bare := "start,end,low,high\n1,2,0.5,2.5")
    [box] = read(bare, columns=["low=low:kHz", "high=high:kHz"])
    assert (box.low_hz, box.high_hz) == (500, 2500)
    assert spans(read("von,bis\n1000,2000", columns=["start=von:ms", "end=bis:ms"])) == [(1, 2)]


def test_an_empty_column_holds_no_labels_and_selection_0_is_its_own(read):
    found = read(f"{RAVEN}\tSpecies\ttype\n0\tS\t1\t0.4\t1.2\tOWL\t\n1\tS\t1\t2.4\t2.9\tWREN\t")
    assert [(s.number, s.label) for s in found] == [(0, "OWL"), (1, "WREN")]


@pytest.mark.parametrize("header", ["start\tend\tlabel\n", "\n"])
def test_every_row_that_is_left_out_is_named(read, notes, header):
    assert len(read(f"{header}0\t1\ta\n\t2\tb\n#DIV/0!\t2\tc\n1\t2\td\n100\t101\te")) == 2
    assert (
        "2 row(s) skipped (a time is blank, or an error such as #DIV/0!): lines 3 to 4" in notes[1]
    )
    assert "no audio lies in selection(s) 3): line 6" in notes[2]


def test_rows_of_other_files_are_named(read, notes):
    assert spans(read(f"file,start,end\nother.wav,1,2\n{B}.wav,3.9,4.7")) == [IN_B]
    assert "(of other files: other.wav): line 2" in notes[1]


CLIPS = ["a.wav", "b.wav", "c.wav"]
CALLS = ["call 1", "call 2", "call 3"]


@pytest.mark.parametrize(
    "saving", sorted(SAVINGS.keys() - {"german", "decimal comma", "upper case"})
)
@pytest.mark.parametrize(
    ("names", "text"),
    [
        (CLIPS, "file\tsite\tcall_type\nc.wav\tn\tdown\na.wav\tn\tup é\nb.wav\ts\tup é\n"),
        (CLIPS, "LABEL\tNAME\ndown\tC.WAV\nup é\ta\nup é\tb\n"),
        (CLIPS, "Datei\tsite\tTyp\nx/c.flac\tn\tdown\na.wav\tn\tup é\nb.wav\ts\tup é\n"),
        (CLIPS, "down\tc.wav\nup é\ta.wav\nup é\tb.wav\n"),
        (CALLS, "\tcall\tlabel\n1\t3\tdown\n2\t1\tup é\n3\t2\tup é\n"),
        (CALLS, "call 3\tdown\ncall 1\tup é\ncall 2\tup é\n"),
        (CALLS, "3\tdown\n1\tup é\n2\tup é\n"),
    ],
)
def test_labels_are_read_by_header_and_value(saved, names, text, saving):
    assert read_labels(saved(SAVINGS[saving](text)), names) == ["up é", "up é", "down"]


def test_labels_that_match_nothing_or_contradict_are_named(saved, notes):
    table = saved("name,label\na.wav,up\ncc.wav,down\nb.wav,up")
    assert read_labels(table, CLIPS, notes=notes) == ["up", "up", ""]
    assert "no label for c.wav" in notes[1] and "(nothing is called cc.wav): line 3" in notes[2]
    with pytest.raises(GputrackError, match=r"line 3: it labels a 'down', and a row above 'up'"):
        read_labels(saved("name,label\na.wav,up\na,down"), CLIPS)
    with pytest.raises(GputrackError, match="no column holds labels"):
        read_labels(saved("file,site,call_type\na.wav,north,"), CLIPS)
    with pytest.raises(GputrackError, match="--column name="):
        read_labels(saved(f"{RAVEN}\tAnnotation\n1\tS\t1\t1\t2\tup"), CALLS)


def test_another_code_page_is_asked_for(saved):
    table = saved("name,label\na.wav,свист".encode("cp1251"))
    with pytest.raises(GputrackError, match=r"cp1251 gives 'свист'.*--encoding"):
        read_labels(table, CLIPS)
    assert read_labels(table, CLIPS, TableOptions(encoding="cp1251"))[0] == "свист"


@pytest.mark.parametrize("saving", [*SAVINGS, "comma and space"])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{time:.3f}\t{f0:.1f}"),
        ("Zeit\tFrequenz\n", "{time:.3f}\t{f0:.1f}"),
        ("F0 (Hz)\tTime (s)\n", "{f0:.1f}\t{time:.3f}"),
        ("\ttime\tfreq\n", "{number}\t{time:.3f}\t{f0:.1f}"),
    ],
)
def test_a_reference_is_read_however_it_is_saved(saved, timeline, header, row, saving):
    rows = [row.format(number=n, time=0.5 + n / 20, f0=800 + 25 * n) for n in range(1, 12)]
    save = SAVINGS.get(saving, lambda text: text.replace("\t", ", ").encode())
    path = saved(save(header + "\n".join(rows)))
    assert not holds_boxes(path)
    [curve] = read_reference(path, timeline).curves
    np.testing.assert_allclose(curve.time, 0.5 + np.arange(1, 12) / 20)
    np.testing.assert_allclose(curve.f0, 800 + 25 * np.arange(1, 12))


def test_a_reference_is_placed_by_its_files(saved, timeline, notes):
    text = f"wav,contour,time,f0\n{A}.wav,1,1,500\n{B}.wav,1,1,600\n{B}.wav,1,#DIV/0!,600"
    curves = read_reference(saved(text), timeline, notes=notes).curves
    assert [(c.time.tolist(), c.f0.tolist()) for c in curves] == [([1], [500]), ([3601], [600])]
    assert "line 4" in notes[1]
    [curve] = read_reference(saved("1,600\n1.01,600", f"{B}.f0.csv"), timeline).curves
    assert curve.time[0] == 3601


def test_the_commands_take_the_answers(cli, saved, tmp_path):
    curves = [glide(t, t + 0.6, 800, 1100) for t in (0.5, 2.5)]
    soundfile.write(audio := tmp_path / "a.wav", scene(4, 16_000, curves), 16_000)
    table = saved("с;по;вид\n400;1200;свист\n2400;3200;крик".encode("cp1251"))  # noqa: RUF001
    how = "--column", "start=1:ms", "--column", "end=2:ms", "--encoding", "cp1251"
    said = cli("track", audio, "-o", result := tmp_path / "r.zarr", "--selections", table, *how)
    assert "label from 'вид'; times count from the start of the recording" in said
    assert json.loads(cli("evaluate", result, table, "--json", *how))["calls"]["recall"] == 100
    frames = saved("\n".join(f"{0.5 + n / 20:.3f}, {800 + 25 * n}" for n in range(1, 12)), "f.csv")
    assert json.loads(cli("evaluate", result, frames, "--json"))["lfc"]["frames"] == 11
    cli("export", result, "-o", listed := tmp_path / "s.csv", "--format", "selections")
    assert "2 selection(s)" in cli("track", audio, "-o", tmp_path / "b", "--selections", listed)
    labels = saved("call,x\n1,свист\n2,крик\n9,крик".encode("cp1251"), "l.csv")
    words = "--labels", labels, "--encoding", "cp1251"
    assert "nothing is called call 9" in cli("compare", result, "-o", tmp_path / "m.csv", *words)
    assert "свист" in (tmp_path / "m.groups.csv").read_text()

"""Tables of selections as other programs write them: their columns, files and times."""

import pytest

from formats.tables.samples import FIRST, RAVEN_HEADER, SECOND, spans
from gputrack import GputrackError
from gputrack.formats.tables.selections import Selecting, read_selections

IN_SECOND_FILE = (3603.9, 3604.7)  # from 3.9 to 4.7 s of that file, on the timeline


@pytest.fixture
def read(saved, timeline, notes):
    def selections(text, name="t.csv", **options):
        return read_selections(Selecting(saved(text, name), **options), timeline, notes)

    return selections


@pytest.mark.parametrize(
    "name", ["sound.files", "audio_file", "filepath", "wav_filename", "Aufnahme", ""]
)
@pytest.mark.parametrize("form", ["{}.wav", "{}", "D:\\field\\{}.FLAC"])
def test_the_column_of_files_is_known_by_its_values(read, notes, name, form):
    text = f"{name},start,end\n{form.format(FIRST)},0.4,1.2\n{form.format(SECOND)},3.9,4.7"
    assert spans(read(text)) == [(0.4, 1.2), IN_SECOND_FILE]
    assert "start from 'start', end from 'end', file from" in notes[0]
    assert notes[0].endswith("times count from the start of each row's file")


PROGRAMS = {
    "warbleR": '"","sound.files","channel","selec","start","end","bottom.freq","top.freq","type"\n'
    f'"1","{SECOND}.wav",1,1,3.9,4.7,0.5,2.5,"owl"',
    "opensoundscape": "audio_file,annotation_file,annotation,start_time,end_time,low_f,high_f\n"
    f"/data/{SECOND}.wav,/data/x.txt,owl,3.9,4.7,500.0,2500.0",
    "BirdNET": f"{RAVEN_HEADER}\tLow Freq (Hz)\tHigh Freq (Hz)\t"
    "Common Name\tSpecies Code\tConfidence\tBegin Path\tFile Offset (s)\n"
    f"1\tSpectrogram 1\t1\t0\t3\t0\t15000\tnocall\tnocall\t1.0\t/d/{FIRST}.wav\t0\n"
    f"2\tSpectrogram 1\t1\t6.9\t7.7\t500\t2500\towl\ttawowl1\t0.9\t/d/{SECOND}.wav\t3.9",
    "BirdNET for R": "filepath,start,end,scientific_name,common_name,confidence,lat,lon,week\n"
    f"/d/{SECOND}.wav,3.9,4.7,owl,Tawny Owl,0.9,-1,-1,-1",
    "BirdNET as CSV": "Start (s),End (s),Scientific name,Common name,Confidence,File\n"
    f"3.9,4.7,owl,Tawny Owl,0.9,/d/{SECOND}.wav",
    "Kaleidoscope": "INDIR,FOLDER,IN FILE,CHANNEL,OFFSET,DURATION,DATE,TIME,AUTO ID*,MANUAL ID\n"
    f"D:\\field,,{SECOND}.wav,0,3.9,0.8,2024-05-01,07:00:04,wren,owl",
    "Kaleidoscope clusters": "INDIR,FOLDER,IN FILE,OFFSET,DURATION,TOP1MATCH\n"
    f"D:,,{SECOND}.wav,3.9,0.8,owl",
}


@pytest.mark.parametrize("program", PROGRAMS)
def test_other_programs_tables_are_taken_as_they_are(read, notes, program):
    [found] = read(PROGRAMS[program])
    assert spans([found]) == [IN_SECOND_FILE]
    assert (found.label, found.channel or 1) == ("owl", 1)
    has_band = program in ("warbleR", "opensoundscape", "BirdNET")
    assert (found.low_hz, found.high_hz) == ((500, 2500) if has_band else (None, None))
    assert program.split()[0] in notes[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            f"{SECOND}.BirdNET.selection.table.txt",
            f"{RAVEN_HEADER}\tBegin File\n1\tS\t1\t3\t6\t{SECOND}.wav",
        ),
        (
            f"{SECOND}.Table.1.selections.txt",
            f"{RAVEN_HEADER}\tBegin File\n1\tS\t1\t3\t6\t{SECOND}.wav",
        ),
        (f"{SECOND}.BirdNET.results.csv", "Start (s),End (s),Common name\n3.0,6.0,Some Owl"),
        (f"{SECOND}.csv", "start,end\n3,6"),
        ("t.csv", f"file,start,end\n{SECOND}.wav,07:00:03,07:00:06"),
        ("t.csv", "start,end\n2024-05-01 07:00:03,2024-05-01 07:00:06"),
    ],
)
def test_times_that_count_from_a_file_or_by_the_clock(read, name, text):
    assert spans(read(text, name)) == [(3603, 3606)]


def test_birdnet_s_mark_for_no_call_is_skipped_in_a_table_of_dates_too(read):
    text = (
        "start,end,Scientific name,Common name,Confidence\n"
        "2024-05-01 06:00:00,2024-05-01 06:00:03,nocall,nocall,1\n"
        "2024-05-01 07:00:03,2024-05-01 07:00:06,Strix aluco,Tawny Owl,0.9"
    )
    assert spans(read(text)) == [(3603, 3606)]


def test_where_two_readings_differ_it_asks(read):
    text = f"{RAVEN_HEADER}\tBegin File\n1\tS\t1\t3\t6\t{SECOND}.wav"
    with pytest.raises(GputrackError, match=r"two ways: line 2 lies at 3603 s .* at 3600 s"):
        read(text)
    assert spans(read(text, times_from="file")) == [(3603, 3606)]
    assert spans(read(text, times_from="joined")) == [(3600, 3603)]
    assert spans(read("start,end\n3,6", times_from=f"{SECOND}.wav")) == [(3603, 3606)]


def test_where_a_unit_is_in_doubt_it_asks(read):
    unitless = "start,end,low,high\n1,2,0.5,2.5"
    with pytest.raises(GputrackError, match=r"2\.5 Hz or 2\.5 kHz; add --column"):
        read(unitless)
    [box] = read(unitless, columns=["low=low:kHz", "high=high:kHz"])
    assert (box.low_hz, box.high_hz) == (500, 2500)
    assert spans(read("von,bis\n1000,2000", columns=["start=von:ms", "end=bis:ms"])) == [(1, 2)]


def test_an_empty_column_holds_no_labels_and_selection_0_is_its_own(read):
    found = read(
        f"{RAVEN_HEADER}\tSpecies\ttype\n0\tS\t1\t0.4\t1.2\tOWL\t\n1\tS\t1\t2.4\t2.9\tWREN\t"
    )
    assert [(box.number, box.label) for box in found] == [(0, "OWL"), (1, "WREN")]


@pytest.mark.parametrize("header", ["start\tend\tlabel\n", "\n"])
def test_every_row_that_is_left_out_is_named(read, notes, header):
    assert len(read(f"{header}0\t1\ta\n\t2\tb\n#DIV/0!\t2\tc\n1\t2\td\n100\t101\te")) == 2
    _, untimed, silent = notes
    reason = "a time is blank, or an error such as #DIV/0!"
    assert f"2 row(s) skipped ({reason}): lines 3 to 4" in untimed
    assert "no audio lies in selection(s) 3): line 6" in silent


def test_rows_of_other_files_are_named(read, notes):
    assert spans(read(f"file,start,end\nother.wav,1,2\n{SECOND}.wav,3.9,4.7")) == [IN_SECOND_FILE]
    assert "(of other files: other.wav): line 2" in notes[1]

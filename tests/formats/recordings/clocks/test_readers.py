"""The times that each kind of recorder logs, in its files or beside them."""

import pkgutil
import shutil
from datetime import datetime, timedelta

import numpy as np
import pytest
from helpers import glide, scene
from scipy.io import savemat

import gputrack
from formats.recorders import RATE, bext, comment, dtag_xml, guano, harp, noise, soundtrap_xml, wave
from formats.recordings.opening import as_int16, notes_of, stretches, timeline_of, timeline_of_names
from gputrack import GputrackError
from gputrack.formats.recordings.clocks import READERS, readers
from gputrack.formats.recordings.clocks.sidecars import MOST_SIDECAR_BYTES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
JUNE = datetime(2021, 6, 10, 3)
UNIX = 1_600_000_000  # 2020-09-13T12:26:40Z
DTAG_BLOCKS = {  # each file's blocks: seconds since 1970, microseconds and samples
    "eg207a001": [(UNIX, 250_000, RATE), (UNIX + 1, 252_000, RATE), (UNIX + 5, -250_000, RATE)],
    "eg207a002": [(UNIX + 5, 750_000, RATE)],
}


def test_every_reader_is_listed():
    modules = [module.name for module in pkgutil.iter_modules(readers.__path__)]
    assert sorted(READERS) == sorted(modules)


@pytest.mark.parametrize(
    ("name", "chunks", "start"),
    [
        (
            "20000101_000000.wav",
            comment("Recorded at 10:25:00 04/03/2020 (UTC-3:30) by AudioMoth"),
            "2020-03-04T10:25:00-03:30",
        ),
        ("a.wav", guano("2023-01-02T03:04:05.5+02:00"), "2023-01-02T03:04:05.500000+02:00"),
        ("a.wav", bext(b"2022:07:0801.02.03"), "2022-07-08T01:02:03"),
        ("a.wav", bext(b"2022-07-0801:02:03", 3723 * RATE + 2000), "2022-07-08T01:02:03.250000"),
        ("a.wav", bext(b"2022-07-0801:02:03", 7 * RATE), "2022-07-08T01:02:03"),
        ("a.wav", bext(b"0000-00-0000:00:00"), None),
    ],
    ids=["AudioMoth", "GUANO", "BWF", "BWF reference", "BWF timecode", "BWF unset"],
)
@pytest.mark.parametrize("side", ["before", "after"])
def test_a_time_within_the_file(tmp_path, name, chunks, start, side):
    timeline = timeline_of(wave(tmp_path / name, noise(1), **{side: chunks}))
    assert timeline.start_time == start
    assert timeline.samples == RATE


def test_real_audiomoth_files(shared):
    folder = shared / "corpus/formats/audiomoth"
    assert timeline_of(folder / "metadata.wav").start_time == "2020-04-04T10:25:00+00:00"
    assert timeline_of(folder / "audiomoth_gps.wav").start_time == "2024-05-28T10:00:00+00:00"
    assert not timeline_of(folder / "metadata.wav").notes


def write_dtag_sidecars(stem, blocks, form):
    """Put the blocks in the log or in a table, among a cue and a sensor block that mislead."""
    log = '<CUE TIME="1999,1,1,0,0,0" ID="4" SUFFIX="wav" SAMPLE="0"> 0.5 </CUE>'
    if form == "xml":
        log += f'<WAVBLK SUFFIX="swv" RTIME="{UNIX - 9}" MTICKS="0" NSAMPS="5"/>'
        for block in blocks:
            log += '<WAVBLK SUFFIX="wav" RTIME="{}" MTICKS="{}" NSAMPS="{}"/>'.format(*block)
    elif form == "wavt":
        lines = ['"SUFFIX","RTIME","MTICKS","NSAMPS","STATUS"', f"swv,{UNIX - 9},0,5,0"]
        lines += ["wav,{},{},{},0".format(*block) for block in blocks]
        stem.with_suffix(".wavt").write_text("\n".join(lines))
    else:
        lines = ["RTIME,MTICKS,NSAMPS"]
        lines += ["{},{},{}".format(*block) for block in blocks]
        stem.with_suffix(".wavt").write_text("\r\n".join(lines))
    stem.with_suffix(".xml").write_text(dtag_xml(log, root="DTAG"))


@pytest.mark.parametrize("form", ["xml", "wavt", "old wavt"])
def test_dtag_blocks_give_gaps_within_files(tmp_path, form):
    for stem, blocks in DTAG_BLOCKS.items():
        wave(tmp_path / f"{stem}.wav", noise(seconds=len(blocks)))
        wave(tmp_path / f"{stem}.swv", noise(1))
        write_dtag_sidecars(tmp_path / stem, blocks, form)
    timeline = timeline_of(tmp_path)
    assert timeline.start_time == "2020-09-13T12:26:40.250000+00:00"
    assert stretches(timeline) == [(0, 2), (4.5, 6.5)]
    assert "eg207a001.swv, eg207a002.swv" in notes_of(timeline)
    assert timeline_of(tmp_path / "eg207a002.wav").first_cue == 5.5
    assert timeline_of(tmp_path, utc_offset=2).start_time == "2020-09-13T12:26:40.250000+02:00"


def test_dtag_cue_exponent_repaired_file_and_cut_xml(tmp_path):
    wave(tmp_path / "eg207a001.wav", noise(1))
    wave(tmp_path / "eg207a001.awav", noise(2))
    cues = (
        '<CUE TIME="2011,7,26,9,5,1" ID="3" SUFFIX="swv" SAMPLE="0"> 0.9 </CUE>'
        '<CUE TIME="2011,7,26,9,5,3" ID="4" SUFFIX="wav" SAMPLE="8000"> 0.25 </CUE>'
    )
    log = dtag_xml(cues, extra="<EXP> 1 </EXP>")
    cut_log = log.removesuffix("\n</D3>") + "<EVENT TI"
    (tmp_path / "EG207A001.XML").write_text(cut_log)
    timeline = timeline_of(tmp_path)
    assert timeline.start_time == "2011-07-26T09:05:03.150000+00:00"
    assert timeline.sample_rate == 10 * RATE
    assert timeline.samples == 2 * RATE


@pytest.mark.parametrize("as_struct", [False, True])
def test_dtag2_takes_its_time_from_the_calibration_file(tmp_path, as_struct):
    folder = tmp_path / "sw03/sw03_165a"
    for number in (1, 3):
        wave(folder / f"sw165a0{number}.wav", noise(2))
    uncalibrated = timeline_of(folder)
    assert stretches(uncalibrated) == [(0, 4)]
    assert "missing before sw165a03.wav" in notes_of(uncalibrated)

    table = np.zeros((2, 11))
    table[:, :2] = [[1, 1.5], [3, 3.5]]  # each file's number and cue
    variables = {
        "TAGON": [2003, 6, 14, 8, 0, 0],
        "CAL": {"P": "x"},
        "CUETAB": {"N": table, "ndigits": 2} if as_struct else table,
    }
    (tmp_path / "cal").mkdir()
    savemat(tmp_path / "cal/sw03_165acal.mat", variables, do_compression=as_struct)
    timeline = timeline_of(folder)
    assert timeline.start_time == "2003-06-14T08:00:01.500000+00:00"
    assert timeline.first_cue == 1.5
    assert stretches(timeline) == [(0, 4)]


def test_soundtrap_log_counts_before_the_name(tmp_path):
    logs = {
        "1.231120100001": soundtrap_xml(
            'SamplingStartTimeUTC="2023-11-20T08:00:01"',
            'SamplingStartTimeSubS="500000 us"',
        ),
        "1.231120100010": soundtrap_xml(
            'SamplingStartTimeUTC="11/20/2023 8:00:10 AM"',
            'SamplingStartTimeSubS="0 us"',
            'Info="Sampling Gap 3000000 us at sample 8000 (1 s), chunk 9"',
            'SamplingTimePeriod="4990000 us"',
        ),
        "1.231120100030": None,
    }
    for stem, log in logs.items():
        wave(tmp_path / f"{stem}.wav", noise(2))
        wave(tmp_path / f"{stem}.dwv", noise(1))
        if log:
            (tmp_path / f"{stem}.log.xml").write_text(log)
    timeline = timeline_of(tmp_path)
    assert timeline.start_time == "2023-11-20T08:00:01.500000+00:00"
    assert stretches(timeline) == [(0, 2), (8.5, 9.5), (12.5, 13.5), (28.5, 30.5)]


@pytest.mark.parametrize(
    "logged",
    [
        "10/06/2021 3:36:54 AM",
        "6/10/2021 3:36:54 AM",
        "10/06/2021 3:36:54 a.m.",
        "10.06.2021 03:36:54",
    ],
)
def test_a_soundtrap_log_s_date_is_read_as_the_name_has_it(tmp_path, logged):
    log = soundtrap_xml(f'SamplingStartTimeUTC="{logged}"')
    (tmp_path / "5420.210610133655.log.xml").write_text(log)
    timeline = timeline_of_names(tmp_path, "5420.210610133655")
    assert timeline.start_time == "2021-06-10T03:36:54+00:00"
    assert not timeline.notes


def test_a_real_soundtrap_log(tmp_path, shared):
    for sidecar in (shared / "corpus/formats/soundtrap-sidecars").iterdir():
        shutil.copyfile(sidecar, tmp_path / sidecar.name)
    wave(tmp_path / "67416073.210610033655.wav", noise(1))
    assert timeline_of(tmp_path).start_time == "2021-06-10T03:36:54+00:00"


@pytest.mark.parametrize("ending", [".xml", ".log.xml"])
def test_xml_entities_are_not_expanded_and_size_is_limited(tmp_path, ending):
    wave(tmp_path / "a001.wav", noise(1))
    sidecar = tmp_path / f"a001{ending}"
    sidecar.write_text('<!DOCTYPE D3 [<!ENTITY a "2011,7,26,9,5,3">]><D3><CUE TIME="&a;"/></D3>')
    with pytest.raises(GputrackError, match="entities"):
        timeline_of(tmp_path)
    with sidecar.open("wb") as file:
        file.truncate(MOST_SIDECAR_BYTES + 1)
    with pytest.raises(GputrackError, match="is over 32 MB"):
        timeline_of(tmp_path)


@pytest.mark.parametrize(("version", "channels"), [(0, 1), (1, 2), (2, 4)])
@pytest.mark.parametrize("pattern", [None, "%y%m%d_%H%M%S"])
def test_a_harp_duty_cycle_has_gaps(tmp_path, version, channels, pattern):
    raw_files = [(JUNE + timedelta(seconds=seconds), RATE) for seconds in (0, 1, 300.25)]
    path = wave(
        tmp_path / "S_210610_030000.x.wav",
        noise(3, channels=channels),
        rate=RATE // 2,  # only the HARP's own chunk has the true rate
        before=harp(raw_files, version, channels),
    )
    timeline = timeline_of(path, time_pattern=pattern, utc_offset=0)
    assert timeline.start_time == "2021-06-10T03:00:00+00:00"
    assert timeline.sample_rate == RATE
    assert stretches(timeline) == [(0, 2), (300.25, 301.25)]


def test_a_harp_call_is_at_its_raw_file_s_time(tmp_path):
    header = harp([(JUNE, 3 * RATE), (JUNE + timedelta(minutes=5), 3 * RATE)])
    audio = as_int16(scene(6, RATE, [glide(0.5, 1.1, 600, 800), glide(4, 4.6, 600, 800)]))
    path = wave(tmp_path / "a.x.wav", audio, before=header)
    result = gputrack.track_files(path, tmp_path / "r.zarr")
    assert [contour.start for contour in result.contours] == pytest.approx([0.5, 301], abs=0.04)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        (harp([(JUNE, RATE), (JUNE, RATE)]), "raw file 2 starts before"),
        (harp([]), "no raw file"),
        (harp([(JUNE, RATE)], rate=0), "sample rate"),
    ],
    ids=["overlap", "empty", "no rate"],
)
def test_a_harp_header_that_cannot_be_is_refused(tmp_path, header, cause):
    path = wave(tmp_path / "a.x.wav", noise(2), before=header)
    with pytest.raises(GputrackError, match=f"HARP header.*{cause}"):
        timeline_of(path)
    assert timeline_of(path, ignore_clocks=True).samples == 2 * RATE

import numpy as np
import pytest
from scipy.io import savemat

from formats.recorders import RATE, bext, comment, dtag_xml, guano, noise, soundtrap_xml, wave
from gputrack import GputrackError
from gputrack.formats.recordings.clocks.base import MOST_SIDECAR_BYTES
from gputrack.formats.recordings.folders.deployment import RecordingOptions, lay_out

UNIX = 1_600_000_000  # 2020-09-13T12:26:40Z


def laid(*paths, **reading):
    return lay_out(paths, RecordingOptions(**reading))


def stretches(timeline):
    return [(round(s.start / RATE, 4), round(s.stop / RATE, 4)) for s in timeline.stretches]


@pytest.mark.parametrize(
    ("name", "chunks", "start"),
    [
        ("20240528_100000.WAV", b"", "2024-05-28T10:00:00"),
        ("site 3_2024-05-28T10-00-00Z.wav", b"", "2024-05-28T10:00:00+00:00"),
        ("a_20240528100000.250.wav", b"", "2024-05-28T10:00:00.250000"),
        ("67416073.210610033655.wav", b"", "2021-06-10T03:36:55"),
        ("a_20241399_100000.wav", b"", None),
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
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("side", ["before", "after"])
def test_a_file_s_own_time(tmp_path, name, chunks, start, side):
    timeline = laid(wave(tmp_path / name, noise(1), **{side: chunks}))
    assert (timeline.start_time, timeline.samples) == (start, RATE)


def test_the_user_s_pattern_offset_and_start(tmp_path):
    for name in ("hyd2_010224-235958", "hyd2_020224-000005"):
        wave(tmp_path / f"{name}.wav", noise(2))
    timeline = laid(tmp_path, time_pattern="%d%m%y-%H%M%S", utc_offset="-8")
    assert timeline.start_time == "2024-02-01T23:59:58-08:00"
    assert stretches(timeline) == [(0, 2), (7, 9)]
    moved = laid(
        tmp_path, time_pattern="%d%m%y-%H%M%S", start_time="2020-01-01 12:00", utc_offset="+05:30"
    )
    assert (moved.start_time, moved.stretches) == ("2020-01-01T12:00:00+05:30", timeline.stretches)
    for reading, message in [
        ({"time_pattern": "%Y-%j"}, "hyd2_010224-235958.wav holds no time like"),
        ({"time_pattern": "%Q"}, "try %Y"),
        ({"utc_offset": "25"}, "try -8"),
        ({"utc_offset": "2"}, "add --start-time"),
        ({"start_time": "28/5/24"}, "ISO 8601"),
    ]:
        with pytest.raises(GputrackError, match=message):
            laid(tmp_path, **reading)


BLOCKS = [(0, 250_000, 8000), (1, 252_000, 8000), (5, -250_000, 8000)], [(5, 750_000, 8000)]


@pytest.mark.parametrize("form", ["xml", "wavt", "old wavt"])
def test_dtag_blocks_give_gaps_within_files(tmp_path, form):
    for number, blocks in enumerate(BLOCKS, 1):
        stem, rows = tmp_path / f"eg207a00{number}", [(UNIX + s, us, n) for s, us, n in blocks]
        wave(stem.with_suffix(".wav"), noise(len(rows)))
        wave(stem.with_suffix(".swv"), noise(1))
        body = '<CUE TIME="1999,1,1,0,0,0" ID="4" SUFFIX="wav" SAMPLE="0"> 0.5 </CUE>'
        if form == "xml":
            body += f'<WAVBLK SUFFIX="swv" RTIME="{UNIX - 9}" MTICKS="0" NSAMPS="5"/>'
            body += "".join(
                '<WAVBLK SUFFIX="wav" RTIME="{}" MTICKS="{}" NSAMPS="{}"/>'.format(*r) for r in rows
            )
        elif form == "wavt":
            lines = ['"SUFFIX","RTIME","MTICKS","NSAMPS","STATUS"', f"swv,{UNIX - 9},0,5,0"]
            stem.with_suffix(".wavt").write_text(
                "\n".join(lines + ["wav,{},{},{},0".format(*r) for r in rows])
            )
        else:
            lines = ["RTIME,MTICKS,NSAMPS", *("{},{},{}".format(*r) for r in rows)]
            stem.with_suffix(".wavt").write_text("\r\n".join(lines))
        stem.with_suffix(".xml").write_text(dtag_xml(body, "DTAG"))
    timeline = laid(tmp_path)
    assert timeline.start_time == "2020-09-13T12:26:40.250000+00:00"
    assert stretches(timeline) == [(0, 2), (4.5, 6.5)]
    assert "eg207a001.swv, eg207a002.swv" in " ".join(timeline.notes)
    assert laid(tmp_path / "eg207a002.wav").first_cue == 5.5
    assert laid(tmp_path, utc_offset=2).start_time == "2020-09-13T12:26:40.250000+02:00"


def test_dtag_cue_exponent_repaired_file_and_cut_xml(tmp_path):
    wave(tmp_path / "eg207a001.wav", noise(1))
    wave(tmp_path / "eg207a001.awav", noise(2))
    cues = '<CUE TIME="2011,7,26,9,5,1" ID="3" SUFFIX="swv" SAMPLE="0"> 0.9 </CUE>'
    cues += '<CUE TIME="2011,7,26,9,5,3" ID="4" SUFFIX="wav" SAMPLE="8000"> 0.25 </CUE><EVENT TI'
    text = dtag_xml(cues, extra="<EXP> 1 </EXP>")
    (tmp_path / "EG207A001.XML").write_text(text[: text.rindex("\n")])
    timeline = laid(tmp_path)
    assert timeline.start_time == "2011-07-26T09:05:03.150000+00:00"
    assert (timeline.sample_rate, timeline.samples) == (10 * RATE, 2 * RATE)


@pytest.mark.parametrize("as_struct", [False, True])
def test_dtag2_takes_its_time_from_the_calibration_file(tmp_path, as_struct):
    folder, table = tmp_path / "sw03/sw03_165a", np.zeros((2, 11))
    for number in (1, 3):
        wave(folder / f"sw165a0{number}.wav", noise(2))
    assert stretches(laid(folder)) == [(0, 4)]
    assert "missing before sw165a03.wav" in " ".join(laid(folder).notes)
    table[:, :2] = [[1, 1.5], [3, 3.5]]
    (tmp_path / "cal").mkdir()
    cues = {"N": table, "ndigits": 2} if as_struct else table
    savemat(
        tmp_path / "cal/sw03_165acal.mat",
        {"TAGON": [2003, 6, 14, 8, 0, 0], "CAL": {"P": "x"}, "CUETAB": cues},
        do_compression=as_struct,
    )
    timeline = laid(folder)
    assert (timeline.start_time, timeline.first_cue) == ("2003-06-14T08:00:01.500000+00:00", 1.5)
    assert stretches(timeline) == [(0, 4)]


def test_soundtrap_log_counts_before_the_name(tmp_path):
    for name, attributes in {
        "1.231120100001": [
            'SamplingStartTimeUTC="2023-11-20T08:00:01"',
            'SamplingStartTimeSubS="500000 us"',
        ],
        "1.231120100010": [
            'SamplingStartTimeUTC="11/20/2023 8:00:10 AM"',
            'SamplingStartTimeSubS="0 us"',
            'Info="Sampling Gap 3000000 us at sample 8000 (1 s), chunk 9"',
            'SamplingTimePeriod="4990000 us"',
        ],
        "1.231120100030": None,
    }.items():
        wave(tmp_path / f"{name}.wav", noise(2))
        wave(tmp_path / f"{name}.dwv", noise(1))
        if attributes:
            (tmp_path / f"{name}.log.xml").write_text(soundtrap_xml(*attributes))
    timeline = laid(tmp_path)
    assert timeline.start_time == "2023-11-20T08:00:01.500000+00:00"
    assert stretches(timeline) == [(0, 2), (8.5, 9.5), (12.5, 13.5), (28.5, 30.5)]


def test_real_soundtrap_and_audiomoth_files(tmp_path, shared):
    for sidecar in (shared / "corpus/formats/soundtrap-sidecars").iterdir():
        (tmp_path / sidecar.name).write_bytes(sidecar.read_bytes())
    wave(tmp_path / "67416073.210610033655.wav", noise(1))
    assert laid(tmp_path).start_time == "2021-06-10T03:36:54+00:00"
    moths = shared / "corpus/formats/audiomoth"
    assert laid(moths / "metadata.wav").start_time == "2020-04-04T10:25:00+00:00"
    assert laid(moths / "audiomoth_gps.wav").start_time == "2024-05-28T10:00:00+00:00"
    assert not laid(moths / "metadata.wav").notes


def stamped(folder, starts, seconds=2):
    for number, start in enumerate(starts):
        stamp = f"2024-01-01T00:{int(start // 60):02}:{start % 60:06.3f}Z"
        wave(folder / f"{99 - number}.wav", noise(seconds), after=guano(stamp))
    return laid(folder)


def test_jitter_is_absorbed(tmp_path):
    jitter = np.random.default_rng(0).uniform(-0.06, 0.06, 40)
    assert stretches(stamped(tmp_path, 1 + 2 * np.arange(40) + jitter)) == [(0, 80)]


@pytest.mark.parametrize("drift", [0.04, -0.04])
def test_drift_does_not_add_up(tmp_path, drift):
    starts = (2 + drift) * np.arange(40)
    timeline = stamped(tmp_path, starts)
    firsts = np.array([source.start for source in timeline.sources]) / RATE
    np.testing.assert_allclose(timeline.places(firsts).clock, starts, atol=0.251)
    assert timeline.samples == 80 * RATE


def test_overlaps_and_untimed_strangers_are_refused_by_name(tmp_path):
    with pytest.raises(GputrackError, match=r"98.wav overlaps .*99.wav by 0.500 s"):
        stamped(tmp_path, [0.1, 1.6])
    assert stretches(laid(tmp_path, clips=True)) == [(0, 2), (2, 4)]
    assert stretches(laid(tmp_path, ignore_clocks=True)) == [(0, 4)]
    stamped(tmp_path, [0, 9])
    wave(tmp_path / "test tone.wav", noise(1))
    with pytest.raises(GputrackError, match=r"test tone\.wav holds no time"):
        laid(tmp_path)


def test_audiomoth_day_folders_and_triggered_files(tmp_path):
    for name in ("20240101/20240101_235958.WAV", "20240102/20240102_000100.WAV"):
        wave(tmp_path / name, noise(2))
    assert stretches(laid(tmp_path)) == [(0, 2), (62, 64)]
    with pytest.raises(GputrackError, match=r"000200T\.WAV is a triggered"):
        laid(wave(tmp_path / "20240102_000200T.WAV", noise(1)))
    text = comment("Recorded at 10:25:00 04/03/2020 (UTC) by AudioMoth. Amplitude threshold was 9.")
    samples = noise(1)
    path = wave(tmp_path / "renamed.wav", samples, before=text)
    assert laid(path).samples == RATE
    first = (1024 - path.read_bytes().index(b"data") - 8) // 2
    samples[first : first + 256], samples[first : first + 32] = 0, -1
    with pytest.raises(GputrackError, match=r"renamed\.wav is a triggered"):
        laid(wave(path, samples, before=text))


@pytest.mark.parametrize("ending", [".xml", ".log.xml"])
def test_xml_entities_are_not_expanded_and_size_is_limited(tmp_path, ending):
    wave(tmp_path / "a001.wav", noise(1))
    sidecar = tmp_path / f"a001{ending}"
    sidecar.write_text('<!DOCTYPE D3 [<!ENTITY a "2011,7,26,9,5,3">]><D3><CUE TIME="&a;"/></D3>')
    with pytest.raises(GputrackError, match="entities"):
        laid(tmp_path)
    with sidecar.open("wb") as file:
        file.truncate(MOST_SIDECAR_BYTES + 1)
    with pytest.raises(GputrackError, match="is over 32 MB"):
        laid(tmp_path)


def test_a_pause_after_drift_still_breaks_the_audio(tmp_path):
    assert len(stamped(tmp_path, [0.01, 1.81, 3.61, 5.41, 7.21, 9.91]).stretches) == 2

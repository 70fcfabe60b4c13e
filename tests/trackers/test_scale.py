"""Presets at other scales of time and frequency than their own."""

import shutil
import warnings
from importlib.resources import files

import numpy as np
import pytest
import soundfile
from helpers import animal, arch, assert_same, four_call_scene, glide, scene, share_followed
from reviewing import Reviewer

import gputrack
from gputrack import GputrackError
from gputrack.engine.devices import selfcheck
from gputrack.engine.request import make_plan
from gputrack.engine.tasks.footprint import task_bytes
from gputrack.formats.preset_files import find_preset
from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.presets import SPECIES, built_in
from gputrack.presets.scaling import slowed
from gputrack.trackers.base import Excerpt
from gputrack.trackers.choice import choose_tracker, default_settings, offered_settings
from gputrack.trackers.offset import without_offset

RATE = 48_000
SOUNDS = {
    "orca": lambda: four_call_scene(RATE),
    "whistle": lambda: scene(2, RATE, [glide(0.5, 1.2, 6000, 11_000, "whistle")]),
    "bird": lambda: scene(
        1, RATE, [glide(0.3, 0.4, 3000, 5000, "hfc"), glide(0.6, 0.7, 4000, 2000, "hfc")]
    ),
    "voice": lambda: animal(2, RATE, [arch(0.4, 0.5, 140, 190), arch(1.1, 0.5, 230, 170)]),
}
MOANS = [arch(20 + 70 * number, 12, 30, 24) for number in range(5)]


def every_setting(name, factor, method=None):
    preset = built_in(name)
    return slowed(
        offered_settings(preset, default_settings(preset, method or preset.method)), factor
    )


@pytest.mark.parametrize("factor", [30, 1 / 20])
@pytest.mark.parametrize(
    ("name", "method"), [*((name, None) for name in SOUNDS), ("voice", "yin"), ("voice", "peak")]
)
def test_a_scene_at_another_speed_gives_the_same_contours(name, method, factor):
    samples = SOUNDS[name]()
    usual = gputrack.track(samples, RATE, name, method=method)
    settings = every_setting(name, factor, method)
    other = gputrack.track(samples, round(RATE / factor), name, method=method, **settings)

    assert usual.calls
    np.testing.assert_allclose(other.f0 * factor, usual.f0, rtol=1e-4)
    np.testing.assert_allclose(other.time / factor, usual.time, atol=1e-9)
    np.testing.assert_array_equal(other.table["call"], usual.table["call"])


def test_a_stated_scale_moves_every_time_and_frequency(tmp_path):
    (tmp_path / "slow.toml").write_text('based_on = "orca"\n[settings]\nscale = 30\n')
    stated = choose_tracker(3200, find_preset(tmp_path / "slow.toml"))
    implied = choose_tracker(3200, "orca", changes=every_setting("orca", 30))

    assert stated.settings == implied.settings
    assert stated.settings["window"] == 0.63
    assert stated.preset.report == implied.preset.report
    assert stated.preset.report.window == 0.48


def test_the_floor_follows_a_scale_that_is_implied():
    changes = {"hop": 0.1, "window": 0.42, "lfc_range": (10, 80), "band": (8, 400)}
    choice = choose_tracker(RATE, "orca", changes=changes)
    assert choice.preset.scale == 20
    assert choice.settings["background"] == 80
    assert choice.settings["band"] == (8, 400)


@pytest.mark.parametrize(
    "changes",
    [
        {"window": 0.2},
        {"hop": 0.02, "window": 0.1},
        {"hop": 0.02, "window": 0.1, "lfc_range": (20, 900), "scale": 1},
        {"hop": 0.003, "window": 0.012, "lfc_range": (400, 4000)},
        {
            "hop": 0.0005,
            "window": 0.002,
            "lfc_range": (1500, 9000),
            "background": 30,
        },  # too long at that scale
    ],
)
def test_other_changes_leave_the_scale_alone(changes):
    assert choose_tracker(RATE, "orca", changes=changes).preset.scale == 1


def test_a_slowed_copy_of_a_preset_is_scaled_as_that_preset(tmp_path):
    lines = [
        f"{name} = {list(value)}" if isinstance(value, tuple) else f"{name} = {str(value).lower()}"
        for name, value in every_setting("bird", 30).items()
    ]
    (tmp_path / "copy.toml").write_text(
        'method = "dlft"\ncomponents = ["f0"]\n[settings]\n' + "\n".join(lines)
    )
    assert find_preset(tmp_path / "copy.toml").scale == 30


def test_notes_and_errors_are_in_the_recording_s_own_units():
    notes = choose_tracker(1000, "orca", changes={"scale": 30}).tracker.notes
    assert notes == [
        "band is trimmed from 666.667 to 490 Hz: a 1000 Hz recording holds nothing above 500 Hz"
    ]
    with pytest.raises(GputrackError, match=r"hop must be from 0\.015 to 1\.5 s, not 5; try 0\.15"):
        choose_tracker(1000, "orca", changes={"scale": 30, "hop": 5})
    with pytest.raises(GputrackError, match="scale must be from"):
        choose_tracker(1000, "orca", changes={"scale": 0})


@pytest.fixture(scope="module")
def moans(tmp_path_factory):
    """At a rate so high that it is thinned as it is read, in several blocks."""
    samples = animal(360, 16_000, MOANS)
    samples[[100, 2**21 - 1, 2**21]] = np.nan
    path = tmp_path_factory.mktemp("low") / "moans.wav"
    soundfile.write(path, samples, 16_000, "FLOAT")
    return path


def test_low_voices_are_thinned_and_no_chunk_changes_them(moans):
    options = {"preset": "blue-whale", "scale": 12, "f0_range": (15, 80), "band": (12, 200)}
    assert make_plan([moans], **options).grids[0].playback.thinning == 4
    with pytest.warns(UserWarning, match="3 sample"):
        whole = gputrack.track(moans, **options)
        chunked = gputrack.track(moans, chunk=1, **options)

    assert_same(whole, chunked)
    assert len(whole.calls) == len(MOANS)
    assert min(share_followed(whole, moan) for moan in MOANS) == 1
    np.testing.assert_allclose(whole.table["level"], 10 * np.log10(0.01 * 1.3125 / 2), atol=0.6)


@pytest.mark.parametrize("rate", [1000, 12_000], ids=["as recorded", "thinned"])
def test_a_recorder_s_offset_changes_nothing(rate):
    samples = 0.02 * animal(50, rate, [arch(1, 12, 16, 14.5), arch(36, 13, 15, 14)])
    drift = np.linspace(0.3, 0.3001, len(samples))
    clean, offset = (gputrack.track(one, rate, "blue-whale") for one in (samples, samples + drift))
    assert len(clean.calls) == 2
    np.testing.assert_allclose(offset.f0, clean.f0, rtol=1e-3)


def test_digital_silence_gets_no_offset():
    samples = np.random.default_rng(0).integers(900, 1100, 9000).astype(np.int16)
    samples[3000:6500] = 0
    centred = without_offset(Excerpt(samples, 123, range(1)), 1000).samples * 2**15
    assert not centred[3001:6499].any()
    np.testing.assert_allclose(centred[samples > 0], samples[samples > 0] - 1000, atol=15)


@pytest.mark.parametrize("judge", [True, False])
def test_the_longest_pause_parts_calls(judge):
    samples = animal(3, RATE, [arch(0.5, 0.6, 900, 1100), arch(1.18, 0.6, 1100, 900)])

    def calls(seconds):
        changes = {"judge": judge, "longest_pause": seconds, "long_view": False}
        return len(gputrack.track(samples, RATE, **changes).calls)

    assert (calls(0.02), calls(0.3)) == (2, 1)


def test_low_voices_at_a_high_rate_need_no_more_memory_than_killer_whales(tmp_path):
    with soundfile.SoundFile(tmp_path / "long.flac", "w", 96_000, 1) as file:
        for _ in range(12):
            file.write(np.zeros(100 * 96_000, np.int16))
    needs = [task_bytes(make_plan([tmp_path], name)) for name in ("blue-whale", "orca")]
    assert needs[0] < needs[1]


def test_a_scaled_result_is_stored_selected_and_reviewed(cli, tmp_path):
    audio = tmp_path / "moans.wav"
    soundfile.write(audio, animal(120, 1000, MOANS[:2]), 1000)
    (tmp_path / "box.csv").write_text("start_s,end_s,low_hz,high_hz\n19,33,20,36\n")
    track = ["track", audio, "-o", tmp_path / "r.zarr", "--set", "scale=25"]
    cli(*track, "--selections", tmp_path / "box.csv", "--strict-boxes")
    assert share_followed(gputrack.open(tmp_path / "r.zarr"), MOANS[0]) > 0.9
    assert share_followed(gputrack.open(tmp_path / "r.zarr"), MOANS[1]) == 0

    cli(*track, "--overwrite", "--min-duration", 12.5)
    assert "scale" in cli("info", tmp_path / "r.zarr")
    assert not gputrack.open(tmp_path / "r.zarr").calls
    Reviewer(tmp_path / "r.zarr").box(1, 89, 103, 20, 36)
    assert share_followed(gputrack.open(tmp_path / "r.zarr"), MOANS[1]) > 0.9


def test_a_gpu_is_checked_at_the_scale_of_its_method():
    class Deaf(CpuKernels):
        def refine(self, *arguments):
            f0, snr = super().refine(*arguments)
            return f0 * np.float32(1.05), snr

    choice = choose_tracker(96_000, find_preset("right-whale"))
    assert "differs" in selfcheck.disagreement(Deaf(), CpuKernels(), choice, 96_000, "int16")


CALLS_OF = {  # the sample rate, and a call's seconds, first Hz and last Hz
    "humpback": (16_000, 1.5, 250, 480),
    "right-whale": (2000, 1, 90, 220),
    "blue-whale": (1000, 15, 16, 14.5),
    "pilot-whale": (48_000, 0.6, 1400, 2500),
    "wolf": (16_000, 4, 380, 450),
    "mouse": (250_000, 0.06, 72_000, 70_000),
    "bat": (384_000, 0.005, 70_000, 32_000),
}


@pytest.mark.parametrize("name", SPECIES)
def test_each_species_traces_a_made_up_call(name, tmp_path):
    rate, seconds, *hz = CALLS_OF[name]
    call = arch(2 * seconds, seconds, *hz)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "too far")
        result = gputrack.track(animal(5 * seconds, rate, [call]), rate, name)
    assert len(result.calls) == 1
    assert share_followed(result, call) > 0.9

    copy = shutil.copy(str(files("gputrack.presets") / "species" / f"{name}.toml"), tmp_path)
    (tmp_path / "child.toml").write_text(f'based_on = "{name}"')
    own, *others = (
        choose_tracker(rate, find_preset(one)) for one in (name, copy, tmp_path / "child.toml")
    )
    assert [one.settings for one in others] == [own.settings] * 2


def test_a_bat_is_exported_for_rocca_with_one_row_a_millisecond(tmp_path):
    result = gputrack.track(
        animal(0.03, 384_000, [arch(0.01, 0.006, 70_000, 32_000)]), 384_000, "bat"
    )
    result.export(tmp_path / "rocca", format="rocca")
    [table] = (tmp_path / "rocca").glob("*.csv")
    milliseconds = np.loadtxt(table, delimiter=",", skiprows=1)[:, 0]
    assert np.diff(milliseconds).tolist() == [1] * 6

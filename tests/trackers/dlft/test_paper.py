"""The method dlft-paper: which frames it searches, and the readings of its templates."""

import numpy as np
import pytest
import soundfile
from helpers import assert_same, errors, glide, scene
from scipy.signal import lfilter

import gputrack
from gputrack import GputrackError
from gputrack.kernels.specs import GROUP
from gputrack.simulation.plain import sing

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE = 48_000
HOP = 0.005


def track(samples, **settings):
    return gputrack.track(samples, RATE, method="dlft-paper", **settings)


def track_selections(folder, samples, spans, name="r", **options):
    wav = folder / "a.wav"
    soundfile.write(wav, samples, RATE, "FLOAT")
    table = folder / f"{name}.txt"
    table.write_text("".join(f"{start}\t{end}\tcall\n" for start, end in spans))
    output = folder / f"{name}.zarr"
    return gputrack.track_files(wav, output, method="dlft-paper", selections=table, **options)


@pytest.mark.parametrize("templates", ["plain", "detrended"])
def test_a_clips_length_modulo_a_group_makes_no_difference(templates):
    low = glide(0, 1, 900, 1000)
    high = glide(0, 1, 7000, 7400, "hfc")
    samples = scene(1, RATE, [low, high])
    for frames in range(3 * GROUP, 4 * GROUP + 1):
        clip = samples[: round(frames * HOP * RATE)]
        result = track(clip, templates=templates, lfc_setting="II")
        assert len(result.time) == frames
        assert errors(result, low).max() < 0.02
        assert errors(result, high).max() < 0.04


@pytest.mark.parametrize("strict_boxes", [False, True])
def test_what_follows_a_selection_makes_no_difference(tmp_path, strict_boxes):
    call = glide(0.5, 0.84, 900, 1000)
    alone = scene(1.5, RATE, [call])
    followed = alone.copy()
    sing(glide(0.86, 1.4, 1400, 1450), RATE, followed, level=0.2)
    one, other = (
        track_selections(tmp_path, samples, [(0.5, 0.83)], name, strict_boxes=strict_boxes)
        for name, samples in [("alone", alone), ("followed", followed)]
    )
    np.testing.assert_array_equal(one.f0[:], other.f0[:])
    assert errors(other, call).max() < 0.02


def test_a_selection_is_searched_whole_across_a_border(tmp_path):
    """Around selections, cells meet at 5.12 s."""
    samples = scene(7, RATE, [glide(3.5, 6.5, 700, 1200)])
    in_place = track_selections(tmp_path, samples, [(3.6, 6.4)], "in place")
    moved = track_selections(tmp_path, samples[3 * RATE :], [(0.6, 3.4)], "moved")
    np.testing.assert_array_equal(in_place.f0[:], moved.f0[:])


def test_in_uncut_audio_only_the_calls_are_traced(tmp_path):
    calls = [glide(1, 1.8, 250, 330), glide(3, 3.7, 900, 1300), glide(3, 3.7, 7000, 8000, "hfc")]
    samples = scene(6, RATE, calls)
    for result in (track(samples), track_selections(tmp_path, samples, [(0.2, 5.8)])):
        assert [len(call.contours) for call in result.calls] == [1, 2]
        assert all(np.mean(errors(result, call) < 0.04) > 0.95 for call in calls)
        assert sum(contour.end - contour.start for contour in result.contours) < 2.4
    assert np.isfinite(track(samples, longest_call=6).f0).all()


def test_chunks_change_nothing_for_a_call_across_a_border(tmp_path):
    call = glide(20.1, 20.9, 900, 1300)
    soundfile.write(tmp_path / "a.wav", scene(22, 16_000, [call]), 16_000)
    cut, whole = (
        gputrack.track_files(tmp_path / "a.wav", tmp_path / name, method="dlft-paper", chunk=chunk)
        for name, chunk in [("cut", 1), ("whole", 99)]
    )
    assert_same(cut, whole)
    assert len(cut.contours) == 1
    assert errors(cut, call).max() < 0.02


def test_each_reading_is_less_misled_by_tilted_noise():
    call = glide(0, 1, 1100, 1300)
    rumble = lfilter([1], [1, -0.98], np.random.default_rng(0).standard_normal(RATE))

    def readings_that_follow(level):
        samples = rumble.copy()
        sing(call, RATE, samples, level)
        readings = ("plain", "zero-mean", "detrended")
        results = {name: track(samples, templates=name, lfc_setting="II") for name in readings}
        return [name for name in readings if np.mean(errors(results[name], call) < 0.05) > 0.9]

    assert readings_that_follow(level=2) == ["zero-mean", "detrended"]
    assert readings_that_follow(level=0.7) == ["detrended"]


def test_a_threshold_drops_the_frames_without_a_call():
    result = track(scene(1, RATE, [glide(0, 0.5, 900, 1000)]), lfc_threshold=0.25)
    is_voiced = np.isfinite(result.f0[0, 0])
    assert is_voiced[5:95].all()
    assert not is_voiced[110:].any()


@pytest.mark.parametrize(
    ("setting", "message"),
    [({"templates": "flat"}, "zero-mean"), ({"longest_call": -1}, "longest_call")],
)
def test_bad_settings_are_named(setting, message):
    with pytest.raises(GputrackError, match=message):
        track(np.zeros(9), **setting)


def test_audio_too_slow_for_the_finder_is_traced_throughout():
    samples = np.sin(2 * np.pi * 350 * np.arange(5000) / 1000)
    with pytest.warns(UserWarning, match="give it --selections"):
        result = gputrack.track(samples, 1000, method="dlft-paper")
    assert np.isfinite(result.f0).all()

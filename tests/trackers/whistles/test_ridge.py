"""The method ridge, which is the whistle preset's own."""

import numpy as np
import pytest
import soundfile
from helpers import glide, scene
from scipy.signal import butter, fftconvolve, sosfilt

import gputrack

from .sweeps import RAMP, Sweep, followed, in_noise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE = 96_000


def whistles_in(samples):
    return gputrack.track(samples, RATE, "whistle", workers=1)


def tone(seconds, times, hz, amplitude):
    """So many seconds of samples, with a tone that runs through these points."""
    time = np.arange(round(seconds * RATE)) / RATE
    ramp = np.clip(np.minimum(time - times[0], times[-1] - time) / RAMP, 0, 1)
    return amplitude * ramp * np.sin(2 * np.pi * np.cumsum(np.interp(time, times, hz)) / RATE)


def test_three_whistles_cross():
    sweeps = [
        Sweep(0.3, 1.3, 6000, 16_000, amplitude=0.5),
        Sweep(0.4, 1.2, 15_000, 7000, amplitude=1.5),
        Sweep(0.2, 1.5, 9500, 9000, amplitude=0.4),
    ]
    result = gputrack.track(in_noise(2, RATE, sweeps), RATE, "whistle")
    assert [contour.call for contour in result.contours] == [1, 2, 3]
    assert all(followed(result, sweep) > 0.9 for sweep in sweeps)


def test_harmonics_are_no_whistles_of_their_own():
    harmonics = [Sweep(0.3, 1.1, 5000 * number, 8000 * number, amplitude=1) for number in (1, 2, 3)]
    result = gputrack.track(in_noise(2, RATE, harmonics), RATE, "whistle")
    assert len(result.contours) == 1
    assert followed(result, harmonics[0]) > 0.95


def test_pulsed_calls_are_no_whistles():
    calls = [glide(0.5, 1.5, 600, 900), glide(2, 3, 1500, 1200), glide(3.5, 4.5, 330, 300)]
    assert not gputrack.track(scene(5, RATE, calls), RATE, "whistle").contours


def test_silence_parts_two_loud_whistles():
    sweeps = [Sweep(0.3, 0.6, 8000, 9000, amplitude=2), Sweep(0.72, 1, 9400, 10_300, amplitude=2)]
    assert len(whistles_in(in_noise(1.5, RATE, sweeps)).contours) == 2


def test_a_faint_whistle_stays_whole_through_a_fade():
    sweeps = [Sweep(0.3, 0.6, 8000, 9000, 0.4), Sweep(0.68, 1, 9270, 10_300, 0.4)]
    assert len(whistles_in(in_noise(1.5, RATE, sweeps)).contours) == 1


def test_a_whistle_does_not_run_on_into_a_louder_one_beside_it():
    sweeps = [Sweep(0.3, 0.6, 8000, 8300, 0.5), Sweep(0.6, 0.9, 8900, 9200, amplitude=5)]
    assert len(whistles_in(in_noise(1.5, RATE, sweeps)).contours) == 2


def test_a_whistle_stays_whole_through_a_brief_crowd():
    whistle = Sweep(0.2, 1.2, 8000, 10_000, amplitude=1)
    crowd = [Sweep(0.55, 0.85, hz, hz - 200, amplitude=1) for hz in (7700, 10_500)]
    assert followed(whistles_in(in_noise(1.5, RATE, [whistle, *crowd])), whistle) > 0.95


def test_a_whistle_that_follows_a_crowd_is_kept():
    crowd = [Sweep(0.1, 1.3, hz, hz + 200, amplitude=1) for hz in (6300, 7130, 8000)]
    whistle = Sweep(1.32, 1.7, 8220, 8500, amplitude=1)
    result = whistles_in(in_noise(1.9, RATE, [*crowd, whistle]))
    assert len(result.contours) == 1
    assert followed(result, whistle) > 0.75


def reverberant(sound, seed):
    lags = np.arange(round(0.05 * RATE)) / RATE
    room = np.random.default_rng(seed).standard_normal(len(lags)) * np.exp(-lags / 0.01)
    room *= 0.4 / np.linalg.norm(room)
    room[0] = 1
    return fftconvolve(sound, room)[: len(sound)]


def test_steep_starts_in_reverberation():
    sound = tone(1, [0.3, 0.38, 0.6], [8000, 14_500, 15_000], amplitude=8)
    heard = [reverberant(sound, seed) + in_noise(1, RATE, [], seed) for seed in range(20)]
    sweeps = [np.ptp(contour.f0) for one in heard for contour in whistles_in(one).contours]
    assert len(sweeps) == len(heard)
    assert sum(sweep > 5500 for sweep in sweeps) >= 17


def test_a_whistle_that_starts_beside_another_is_traced_from_its_start():
    sweeps = [Sweep(0.1, 1.2, 9000, 9100, amplitude=3), Sweep(0.5, 0.75, 7000, 8300, amplitude=2)]
    result = whistles_in(in_noise(1.5, RATE, sweeps))
    assert all(followed(result, sweep) > 0.9 for sweep in sweeps)


@pytest.mark.parametrize("amplitude", [0.5, 5])
def test_a_machine_s_tone_is_dropped_and_a_whistle_across_it_is_kept(amplitude):
    whistle = Sweep(1, 1.6, 7000, 11_000, amplitude=2)
    result = whistles_in(in_noise(3, RATE, [Sweep(0, 3, 9000, 9000, amplitude), whistle]))
    assert len(result.contours) == 1
    assert followed(result, whistle) > 0.9


@pytest.mark.parametrize(
    ("seconds", "spans"),
    [
        (4, [(0.5, 3.3)]),
        (3, [(start, start + 0.4) for start in np.arange(0, 3, 0.65)]),  # as a horseshoe bat's
        (1, [(0, 1)]),  # a clip that was cut to the call
    ],
)
def test_calls_that_hold_their_pitch_are_kept(seconds, spans):
    calls = [Sweep(start, end, 9000, 9000, amplitude=2) for start, end in spans]
    result = whistles_in(in_noise(seconds, RATE, calls))
    assert all(followed(result, call) > 0.9 for call in calls)


def test_a_band_of_noise_is_no_whistle():
    hiss = in_noise(6, RATE, [], seed=1)
    band = sosfilt(butter(2, [5700, 6300], "bandpass", fs=RATE, output="sos"), hiss)
    is_on = np.arange(len(band)) / RATE % 1.5 < 0.5
    assert not whistles_in(in_noise(6, RATE, []) + 2.2 * band * is_on).contours


def test_blips_that_litter_a_band_are_no_whistles_but_a_whistle_among_them_is():
    rng = np.random.default_rng(0)
    starts = np.cumsum(rng.uniform(0.07, 0.11, 40))
    pitches = rng.uniform(8900, 9100, len(starts))
    blips = [Sweep(at, at + 0.05, hz, hz, 2) for at, hz in zip(starts, pitches, strict=True)]
    whistle = Sweep(4.3, 4.6, 8900, 9200, amplitude=2)
    kept = [blip for number, blip in enumerate(blips) if number % 8 < 5]
    result = whistles_in(in_noise(5, RATE, [*kept, whistle]))
    assert len(result.contours) == 1
    assert followed(result, whistle) > 0.9


def test_a_loud_trill_is_no_noise():
    times = np.arange(0.3, 0.8, 0.001)
    trill = tone(1, times, 9000 + 250 * np.sin(2 * np.pi * 20 * times), amplitude=3)
    (contour,) = whistles_in(trill + in_noise(1, RATE, [])).contours
    assert np.ptp(contour.time) > 0.45


def real_whistles(path):
    """Those in the last channel."""
    samples, rate = soundfile.read(path, always_2d=True)
    return gputrack.track(samples[:, -1], rate, "whistle", workers=1).contours


def test_a_real_whistle_with_echo_and_a_buzz(shared):
    rise, loud, *_ = real_whistles(shared / "corpus/dolphin/loud_with_buzz.flac")
    assert rise.time[[0, -1]] == pytest.approx([1.5, 1.77], abs=0.04)
    assert loud.time[[0, -1]] == pytest.approx([1.85, 2.38], abs=0.04)


def test_real_whistles_below_a_tone(shared):
    contours = real_whistles(shared / "corpus/orca-whistles/SW1a.flac")
    assert max(contour.f0.max() for contour in contours) < 5000
    assert sum(np.ptp(contour.time) for contour in contours) > 0.8


def test_real_clutter(shared):
    paths = list((shared / "corpus/clutter").glob("*.flac"))
    wide_enough = [path for path in paths if soundfile.info(path).samplerate > 4000]
    assert len(wide_enough) > 20
    assert sum(len(real_whistles(path)) for path in wide_enough) <= 3

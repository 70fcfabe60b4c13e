"""Actions in awkward places. tests/display/review has each in its plain form, from the page."""

from contextlib import suppress

import numpy as np
import pytest
import soundfile
from helpers import glide, scene
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from reviewing import BOX, MISSED, SWEEP, Reviewer, exported, follows, statuses, voice

import gputrack
from gputrack import GputrackError
from gputrack.simulation.plain import sing

RATE = 48_000


def tracked(cli, tmp_path, samples, *options, rate=RATE):
    soundfile.write(tmp_path / "a.wav", samples, rate)
    cli("track", tmp_path / "a.wav", "-o", tmp_path / "a.zarr", *options)
    return Reviewer(tmp_path / "a.zarr")


def test_one_click_leaves_a_louder_animal_for_a_fainter(cli, tmp_path):
    loud = glide(1, 2, 1000, 1150)
    faint = glide(1, 2, 640, 560)
    beside = np.zeros(3 * RATE, np.float32)
    sing(faint, RATE, beside)
    reviewer = tracked(cli, tmp_path, scene(3, RATE, [loud]) + 0.3 * beside, "--animals", 1)
    assert voice(exported(cli, reviewer.path), 1).f0_hz.min() > 950
    reviewer.through(1, 1.5, 605, 1)
    assert follows(voice(exported(cli, reviewer.path), 1), faint)


def test_a_contour_passes_every_point_even_where_nothing_sounds(cli, reviewer):
    points = [(0.8, 1000), (1.4, 850)]
    for time, hz in points:
        reviewer.through(1, time, hz, 1)
    frames = voice(exported(cli, reviewer.path), 1)
    for time, hz in points:
        assert np.interp(time, frames.time_s, frames.f0_hz) == pytest.approx(hz, rel=0.04)
    assert frames.time_s.min() < 0.52 and frames.time_s.max() > 1.78  # the rest is not thrown away


def test_a_point_at_the_other_component_s_pitch_traces_that(cli, reviewer):
    reviewer.remove(1, reviewer.contour(1, "hfc"))
    reviewer.through(1, 1.15, 6570, 1, reviewer.contour(1))
    frames = exported(cli, reviewer.path)
    assert follows(voice(frames, 1), SWEEP)
    assert voice(frames, 1, "hfc").f0_hz.median() == pytest.approx(6570, rel=0.02)


def test_a_trace_takes_in_the_unreviewed_call_that_it_runs_over(cli, tmp_path):
    whole = glide(1, 2.4, 800, 1100)
    samples = scene(3.5, RATE, [glide(1, 1.6, 800, 929), glide(1.95, 2.4, 1004, 1100)])
    reviewer = tracked(cli, tmp_path, samples, "--set", "judge=false")
    reviewer.label([2], "S4")
    assert "joined call 2" in reviewer.end(1, 1, 2.4).done.words
    frames = exported(cli, reviewer.path)
    assert set(frames.call) == {1} and set(frames.label) == {"S4"}
    assert follows(frames[(frames.time_s < 1.6) | (frames.time_s > 1.95)], whole)


@pytest.mark.parametrize(
    ("options", "curve"),
    [
        (["--preset", "whistle"], glide(1, 1.5, 7000, 11_000, "hfc")),
        (["--preset", "bird"], glide(1, 1.2, 3000, 5000, "hfc")),
        (["--preset", "voice"], glide(1, 1.8, 140, 220)),
        (["--method", "yin"], glide(1, 1.8, 600, 900)),
        (["--method", "dlft-paper"], glide(1, 1.8, 600, 900)),
    ],
    ids=lambda value: value[1] if isinstance(value, list) else "",
)
def test_the_result_of_any_preset_and_method_is_retraced(cli, tmp_path, options, curve):
    reviewer = tracked(cli, tmp_path, scene(3, RATE, [curve]), *options)
    reviewer.reject(list(statuses(reviewer.path)))
    call = reviewer.through(1, curve.time.mean(), curve.f0.mean()).done.call
    frames = exported(cli, reviewer.path)
    assert set(frames.call) == {call}
    assert follows(frames, curve, slack=0.06)


def test_a_contour_stops_at_a_gap_and_keeps_to_its_channel(cli, tmp_path):
    (tag := tmp_path / "tag").mkdir()
    for name in ("20240101_000000", "20240101_000010"):
        right = scene(2, RATE, [glide(0.8, 1.99, 700, 900)])
        soundfile.write(tag / f"{name}.wav", np.c_[scene(2, RATE, []), right], RATE)
    cli("track", tag, "-o", path := tmp_path / "r.zarr", "--channel", "all")
    reviewer = Reviewer(path)
    reviewer.end(1, 1, 10.5)
    reviewer.join(1, 2)
    reviewer.box(1, 10.2, 10.6, 500, 900)
    added, joined = sorted(gputrack.open(path).calls, key=lambda call: call.channel)
    assert [round(contour.end, 1) for contour in joined.contours] == [2.0, 12.0]
    assert added.contours[0].file == "20240101_000010.wav"
    with pytest.raises(GputrackError, match="nothing was tracked at 5"):
        reviewer.through(2, 5, 800)
    with pytest.raises(GputrackError, match="different channels"):
        reviewer.join(1, added.id)


@pytest.mark.parametrize(
    ("action", "arguments", "words"),
    [
        ("accept", ([1, 9],), "no call 9"),
        ("split", (1, 5.0), "between its start and its end"),
        ("join", (1, 1), "itself"),
        ("move", (3, 5), "all of call 3"),
        ("end", (3, 5, 1.0), "would leave nothing"),
        ("scale", (3, 1, 2), "call 3 has no contour 1"),
        ("scale", (3, 5, 500), "would leave the recording"),
        ("swap", (1, 1), "remove or move that first"),
        ("through", (1, 1.0, 20_000), "outside what is traced"),
        ("through", (1, 9.6, 2000), "no voice was found"),
        ("through", (2, 1.0, 800), "channel 2 was not tracked"),
        ("box", (1, 2.0, 2.0, 500, 900), "width and a height"),
        ("box", (1, 2.0, 3.0, 15_000, 19_000), "outside what is traced"),
        ("label", ([1], "x" * 201), "at most 200"),
    ],
)
def test_what_cannot_be_done_is_refused_and_changes_nothing(reviewer, action, arguments, words):
    with pytest.raises(GputrackError, match=words):
        getattr(reviewer, action)(*arguments)
    assert set(statuses(reviewer.path).values()) == {"unreviewed"}


def test_accepting_many_leaves_earlier_verdicts(reviewer):
    reviewer.reject([1])
    reviewer.scale(2, reviewer.contour(2), 0.5)
    reviewer.accept([1, 2, 3])
    assert statuses(reviewer.path) == {2: "corrected", 3: "accepted", 4: "unreviewed"}
    reviewer.accept([1])
    assert statuses(reviewer.path)[1] == "accepted"


def test_an_end_that_a_person_set_stays_through_a_retrace(cli, reviewer):
    low = reviewer.contour(1)
    reviewer.end(1, low, 1.4)
    reviewer.scale(1, low, 2)
    reviewer.through(1, 1.15, 925, 1)
    frames = voice(exported(cli, reviewer.path), 1)
    assert frames.time_s.max() == pytest.approx(1.4) and frames.f0_hz.max() < 1200
    reviewer.end(1, low, 1.8, 0)  # let go at the foot of the picture
    assert follows(voice(exported(cli, reviewer.path), 1), SWEEP)


@pytest.mark.parametrize("call", [1, 5])
@pytest.mark.parametrize("retracked", [False, True])
def test_a_reset_takes_back_splits_and_joins_whole(cli, reviewer, reviewed_audio, call, retracked):
    reviewer.label([1], "S1")
    reviewer.split(1, 1.2)
    reviewer.join(5, 2)
    reviewer.accept([3])
    if retracked:
        cli("track", reviewed_audio, "-o", reviewer.path, "--overwrite")
        reviewer = Reviewer(reviewer.path)
        call = gputrack.open(reviewer.path).calls[call > 1].id
    reviewer.reset(call)
    calls = exported(cli, reviewer.path, "--format", "calls")
    original = exported(cli, reviewer.path, "--format", "calls", "--original")
    assert calls.drop(columns=["status", "label"]).equals(
        original.drop(columns=["status", "label"])
    )
    assert (calls.label[0], calls.status[2]) == ("S1", "accepted")


def test_a_number_is_never_given_twice(cli, reviewer):
    reviewer.desk.undo(reviewer.box(*BOX).entry)
    assert Reviewer(reviewer.path).box(*BOX).done.call == 6
    assert follows(voice(exported(cli, reviewer.path), 6), MISSED)


def test_without_the_audio_all_but_tracing_works(cli, tmp_path):
    path = tracked(cli, tmp_path, scene(3, RATE, [glide(1, 2, 700, 900)])).path
    (tmp_path / "a.wav").unlink()
    reviewer = Reviewer(path)
    reviewer.split(1, 1.5)
    reviewer.start(2, 2, 1.6)
    reviewer.join(1, 2)
    assert len(gputrack.open(path).calls[0].contours) == 2
    with pytest.raises(GputrackError, match="--audio"):
        reviewer.through(1, 1.5, 800, 1)


_CALL = st.integers(0, 7)
_TIME = st.floats(-0.2, 1.2)  # as a share of the call
_STEPS = st.lists(
    st.tuples(
        st.sampled_from(
            [
                "start",
                "end",
                "split",
                "join",
                "move",
                "remove",
                "swap",
                "through",
                "reset",
                "reject",
            ]
        ),
        _CALL,
        _CALL,
        _TIME,
    ),
    min_size=4,
    max_size=8,
)


@pytest.mark.slow
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=15)
@given(steps=_STEPS)
def test_any_actions_leave_sound_calls_and_can_be_undone(reviewer, steps):
    entries = []
    for name, one, other, share in steps:
        calls = gputrack.open(reviewer.path, status="unreviewed,reviewed,rejected").calls
        call = calls[one % len(calls)]
        other = calls[other % len(calls)].id
        contour = call.contours[one % len(call.contours)].id
        time = call.start + share * (call.end - call.start)
        arguments = {
            "split": (call.id, time),
            "join": (call.id, other),
            "move": (call.id, contour, other),
            "through": (1, time, 500 + 900 * one, call.id, contour),
            "reset": (call.id,),
            "reject": ([call.id],),
            **dict.fromkeys(["start", "end"], (call.id, contour, time)),
        }
        with suppress(GputrackError):
            entries.append(getattr(reviewer, name)(*arguments.get(name, (call.id, contour))).entry)

    result = gputrack.open(reviewer.path, status="unreviewed,reviewed,rejected")
    assert len(set(result.table["contour"])) == len(result.contours)
    np.testing.assert_allclose(result.time[:][result.table["first_frame"]], result.table["start"])
    frames = result.to_dataframe().round({"time_s": 4})
    assert (frames.f0_hz > 0).all()
    assert not frames.duplicated(["call", "component", "time_s"]).any()
    for entry in filter(None, reversed(entries)):
        reviewer.desk.undo(entry)
    assert statuses(reviewer.path) == dict.fromkeys([1, 2, 3, 4], "unreviewed")

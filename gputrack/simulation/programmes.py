"""Who calls when in a scene, and how loudly."""

from typing import NamedTuple

from gputrack.simulation.calls import natural
from gputrack.simulation.calls.base import SimulatedCall
from gputrack.simulation.calls.ruled import ruled
from gputrack.simulation.dice import Dice

_CALL_ODDS = {"pulsed": 56, "answer": 22, "chirps": 19, "whistle": 7, "ruled": 4}
_LEAST_ANSWERED_SECONDS = 0.25  # a shorter call is not answered
_LEAST_GAP_SECONDS = 0.125  # between calls that follow each other
_HIGHEST_SNR_DB = 35
_LONG_EMPTY_SECONDS = 20.0  # the length of some scenes with no calls; the others are shorter

_LEAST_FILLING_SNR_DB = 15  # of a call that fills its scene
_CLIP_SPARE_SECONDS = 0.01  # at the end of a clip, even if it has no margin

_LEAD_IN_SECONDS = 0.5  # of quiet before the first turn
_LAST_TURN_SECONDS = 17.0  # a turn that ends after this time is the scene's last
_LEAD_OUT_SECONDS = 1  # of quiet after the last turn


class TimedCall(NamedTuple):
    """A call, and its place in a scene."""

    call: SimulatedCall
    start: float  # seconds
    snr_db: float  # over the scene's background

    @property
    def end(self) -> float:
        """In seconds."""
        return self.start + self.call.seconds


class Programme(NamedTuple):
    """How long a scene is, and its calls."""

    seconds: float
    calls: list[TimedCall]


def random_programme(dice: Dice, kind: str, rate: int) -> Programme:
    """The calls of a scene of one of the kinds that `scenes.random_scene` lists."""
    if kind == "empty":
        seconds = _LONG_EMPTY_SECONDS if dice.chance(0.2) else dice.between(2, 10)
        return Programme(seconds, calls=[])
    if kind == "series":
        return _series(dice, rate)
    if kind == "clip":
        return _clip(dice, _any_call(dice, rate, previous=None), may_fill=False)
    if kind == "generated" and dice.chance(0.7):
        return _clip(dice, ruled(dice, rate), may_fill=True)
    return _turns(dice, kind, rate)


def _any_call(dice: Dice, rate: int, previous: SimulatedCall | None) -> SimulatedCall:
    match dice.pick(_CALL_ODDS):
        case "answer" if previous is not None and previous.seconds > _LEAST_ANSWERED_SECONDS:
            return natural.pulsed(dice, rate, answering=previous)
        case "pulsed" | "answer":
            return natural.pulsed(dice, rate)
        case "chirps":
            return natural.chirps(dice, rate)
        case "whistle":
            return natural.whistle(dice, rate)
        case _:
            return ruled(dice, rate)


def _clip(dice: Dice, call: SimulatedCall, may_fill: bool) -> Programme:
    """One call, cut out with margins or, if it `may_fill` the scene, perhaps with none."""
    seconds_before = _margin_seconds(dice)
    seconds_after = _margin_seconds(dice)
    snr_db = dice.between(call.least_snr_db, _HIGHEST_SNR_DB)
    if may_fill and dice.chance(0.3):
        filling = TimedCall(call, start=0, snr_db=max(snr_db, _LEAST_FILLING_SNR_DB))
        return Programme(call.seconds, [filling])
    timed = TimedCall(call, seconds_before, snr_db)
    return Programme(timed.end + seconds_after + _CLIP_SPARE_SECONDS, [timed])


def _margin_seconds(dice: Dice) -> float:
    return dice.switch(off=1, on=5) * dice.log_between(0.05, 1.2)


def _series(dice: Dice, rate: int) -> Programme:
    """Faint chirps, one soon after another."""
    start = dice.log_between(0.03, 0.6)
    over_least_db = dice.between(0, 14)
    call_count = dice.count(2, 8)
    calls = []
    for _ in range(call_count):
        call = natural.chirps(dice, rate)
        snr_db = call.least_snr_db + over_least_db + dice.between(-3, 3)
        calls.append(TimedCall(call, start, snr_db))
        gap_seconds = dice.log_between(_LEAST_GAP_SECONDS, 0.3)
        start += call.seconds + gap_seconds
    lead_out_seconds = dice.log_between(0.01, 0.8)
    return Programme(start + lead_out_seconds, calls)


def _turns(dice: Dice, kind: str, rate: int) -> Programme:
    """Groups of calls, one after another. The calls of one turn overlap."""
    usual_snr_db = dice.between(-3, 28)
    calls = []
    previous = None
    quiet_from = _LEAD_IN_SECONDS
    while quiet_from < _LAST_TURN_SECONDS:
        callers = _callers_in_a_turn(dice, kind)
        gap_seconds = dice.log_between(_LEAST_GAP_SECONDS, 2)
        start = quiet_from + gap_seconds
        if dice.chance(0.7):
            turn_snr_db = usual_snr_db + dice.between(-8, 8)
        else:
            turn_snr_db = dice.between(-8, _HIGHEST_SNR_DB)
        for caller in range(callers):
            if kind == "generated":
                crosses = caller > 0 and dice.chance(0.7)
                call = ruled(dice, rate, across=previous if crosses else None)
            else:
                call = _any_call(dice, rate, previous)
            snr_db = max(turn_snr_db + dice.between(-6, 6), call.least_snr_db)
            timed = TimedCall(call, start, snr_db)
            calls.append(timed)
            quiet_from = max(quiet_from, timed.end)
            share_before_next = dice.between(0.05, 0.85)
            start += call.seconds * share_before_next
            previous = call
    return Programme(quiet_from + _LEAD_OUT_SECONDS, calls)


def _callers_in_a_turn(dice: Dice, kind: str) -> int:
    """How many calls overlap in one turn. Both counts are drawn, whatever the kind."""
    callers = {"pairs": 2, "chorus": dice.count(2, 6), "generated": dice.count(1, 2)}
    return callers.get(kind, 1)

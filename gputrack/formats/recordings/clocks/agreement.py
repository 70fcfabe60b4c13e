"""Choosing between the time in a file's name and the time that its recorder logged."""

from datetime import datetime, timedelta
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.recordings.clocks.base import ZONE_STEP, Clock, as_naive, is_unset

TRUSTS = ("name", "recorder")  # the values of --clock
_WIDEST_ZONE_GAP = timedelta(hours=26)  # between the earliest time zone and the latest
_NAMING_SLACK = timedelta(seconds=5)  # a recorder names a file a moment before its first sample


def choose_clock(
    path: Path, logged: Clock, named: Clock | None, trust: str | None, name_is_shared: bool
) -> Clock:
    """The recorder's clock, unless the file's name shows that it is wrong.

    Parameters
    ----------
    path
        The file, for messages.
    logged
        Its clock by the recorder.
    named
        Its clock by its name, if the name holds a time.
    trust
        One of `TRUSTS` if the user has said which counts.
    name_is_shared
        Whether other names hold the same time. It is then the time of a longer file from which
        they were all cut.

    Raises
    ------
    GputrackError
        If the two are more than any time zone apart, and nothing tells which is right.
    """
    logged = _settle_day_and_month(logged, named)
    if not named or trust == "recorder":
        return logged
    if trust == "name":
        return started_by_name(logged, named)
    if _can_be_one_moment(logged.start, named.start):
        return logged

    if not is_unset(named.start):
        is_far = _distance(logged.start, named.start) > _WIDEST_ZONE_GAP
        # Audio editors write the time of saving into BWF.
        was_edited = logged.origin.startswith("BWF") and (is_far or not name_is_shared)
        was_never_set = is_far and is_unset(logged.start)
        if was_edited or was_never_set:
            remark = "the time in the name is used, not the recorder's other one (see --clock)"
            return started_by_name(logged, named)._replace(remark=remark)
        if is_far:
            raise GputrackError(
                f"{path} is dated {named.start.isoformat()} by its name, but "
                f"{logged.start.isoformat()} by the {logged.origin}; add --clock name or "
                "--clock recorder"
            )
    remark = "the recorder's time is used, not the other one in the name (see --clock)"
    return logged._replace(remark=remark)


def started_by_name(logged: Clock, named: Clock) -> Clock:
    """The name's clock, with what only the recorder knows: gaps within the file, and its rate."""
    return named._replace(
        sample_times=logged.sample_times,
        sample_time_precision=logged.sample_time_precision,
        sample_rate=logged.sample_rate,
    )


def _settle_day_and_month(logged: Clock, named: Clock | None) -> Clock:
    """Where a log's date can be read in two ways, take the one that is nearer to the name's."""
    if not logged.day_first_start:
        return logged
    if not named:
        remark = "the log's date is taken to have the month first (if not, give --start-time)"
        return logged._replace(remark=remark)
    readings = (logged.start, logged.day_first_start)
    nearest = min(readings, key=lambda start: _distance(start, named.start))
    return logged._replace(start=nearest)


def _can_be_one_moment(one: datetime, other: datetime) -> bool:
    """A time without a zone may be in any zone, so it may differ by whole steps between zones."""
    distance = _distance(one, other)
    if one.tzinfo and other.tzinfo:
        return distance <= _NAMING_SLACK
    is_near_a_step = (distance + _NAMING_SLACK) % ZONE_STEP <= 2 * _NAMING_SLACK
    return distance <= _WIDEST_ZONE_GAP and is_near_a_step


def _distance(one: datetime, other: datetime) -> timedelta:
    return abs(as_naive(one) - as_naive(other))

"""Choosing between the time in a file's name and the time that its recorder logged."""

from datetime import datetime, timedelta
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.recordings.clocks.base import Clock, as_naive, is_unset

TRUSTS = ("name", "recorder")
_ZONE_STEP = timedelta(minutes=15)
_WIDEST_ZONES = timedelta(hours=26)  # between the earliest time zone and the latest
_SLACK = timedelta(seconds=5)  # a recorder names a file a moment before its first sample


def believed(
    path: Path, own: Clock, name: Clock | None, trust: str | None, name_is_shared: bool
) -> Clock:
    """The recorder's clock, unless the name contradicts it. `trust` is one of TRUSTS.

    A name's time that other files share is that of the file from which they were cut.
    """
    own = _in_likeliest_order(own, name)
    if not name or trust == "recorder":
        return own
    if trust == "name":
        return started_by(own, name)
    if _agree(own.start, name.start):
        return own
    is_far = _distance(own.start, name.start) > _WIDEST_ZONES
    # Editors write the time of saving into BWF.
    is_edited = own.origin.startswith("BWF") and (is_far or not name_is_shared)
    if not is_unset(name.start) and (is_edited or (is_far and is_unset(own.start))):
        remark = "the time in the name is used, not the recorder's other one (see --clock)"
        return started_by(own, name)._replace(remark=remark)
    if is_far and not is_unset(name.start):
        raise GputrackError(
            f"{path} is dated {name.start.isoformat()} by its name, but {own.start.isoformat()} "
            f"by the {own.origin}; add --clock name or --clock recorder"
        )
    remark = "the recorder's time is used, not the other one in the name (see --clock)"
    return own._replace(remark=remark)


def started_by(own: Clock, name: Clock) -> Clock:
    """The name's time, with what else the recorder knows."""
    return name._replace(
        marks=own.marks, mark_precision=own.mark_precision, sample_rate=own.sample_rate
    )


def _in_likeliest_order(own: Clock, name: Clock | None) -> Clock:
    if not own.day_first:
        return own
    if not name:
        remark = "the log's date is taken to have the month first (if not, give --start-time)"
        return own._replace(remark=remark)
    nearest = min(own.start, own.day_first, key=lambda start: _distance(start, name.start))
    return own._replace(start=nearest)


def _agree(one: datetime, other: datetime) -> bool:
    """Whether they can be one moment. A time without a zone may be in any."""
    distance = _distance(one, other)
    if one.tzinfo and other.tzinfo:
        return distance <= _SLACK
    return distance <= _WIDEST_ZONES and (distance + _SLACK) % _ZONE_STEP <= 2 * _SLACK


def _distance(one: datetime, other: datetime) -> timedelta:
    return abs(as_naive(one) - as_naive(other))

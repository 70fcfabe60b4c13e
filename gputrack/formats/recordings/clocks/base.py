"""What a clock says of one file, and small helpers for its times."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

# The usual values of `Clock.precision`, in seconds.
JITTER = 0.15  # of a time that has a fraction of a second
WHOLE_SECOND = 0.999  # of a time in whole seconds, which can be out by almost one

EPOCH = datetime(1970, 1, 1)
ZONE_STEP = timedelta(minutes=15)  # every time zone is a whole number of these from UTC
_RESET_YEARS = (1970, 1980, 2000)  # a clock that loses power starts again in one of these


class SampleTime(NamedTuple):
    """When one of a file's later samples was recorded."""

    sample: int  # counted from the file's first
    seconds: float  # after the file's first sample


class Clock(NamedTuple):
    """When a file was recorded, by one source of time.

    Attributes
    ----------
    origin
        The source as users are told of it, such as "file name" or "HARP header".
    start
        The time of the first sample. It is naive if the zone is unknown.
    precision
        Seconds by which `start` may be out. A file that is later than that follows a gap.
    sample_times
        The times of later samples, in order. They show the gaps within the file.
    sample_time_precision
        As `precision`, for `sample_times`.
    assumed_utc
        Whether a naive `start` is from a kind of clock that is mostly set to UTC.
    sample_rate
        The true rate in Hz, where the file's header cannot hold it.
    day_first_start
        The other reading of `start`, if its date does not tell the day from the month.
    remark
        What the user should know of how the time was read.
    """

    origin: str
    start: datetime
    precision: float
    sample_times: tuple[SampleTime, ...] = ()
    sample_time_precision: float = JITTER
    assumed_utc: bool = False
    sample_rate: int | None = None
    day_first_start: datetime | None = None
    remark: str | None = None


class NameStamp(NamedTuple):
    """The time in a file's name, and the text around it, which may name the recorder."""

    clock: Clock
    before: str
    after: str  # without the suffix

    def with_remark(self, remark: str) -> "NameStamp":
        """The same stamp, with something to tell the user of how it was read."""
        return self._replace(clock=self.clock._replace(remark=remark))


def from_unix(seconds: float, microseconds: float = 0) -> datetime:
    """The naive time that long after `EPOCH`."""
    return EPOCH + timedelta(seconds=seconds, microseconds=microseconds)


def from_date_vector(vector: Sequence[float]) -> datetime:
    """The naive time that six numbers give, from the year down to the second."""
    year, month, day, hour, minute, second = vector
    into_day = timedelta(hours=hour, minutes=minute, seconds=second)
    return datetime(int(year), int(month), int(day)) + into_day


def as_naive(time: datetime) -> datetime:
    """The time without a zone. One that has a zone is turned to UTC first."""
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


def is_unset(time: datetime) -> bool:
    """Whether the time lies just after a date from which clocks count when they lose power."""
    return time.year in _RESET_YEARS and time.month == 1


def to_unix(time: datetime) -> float:
    """Seconds after `EPOCH`. A time with no zone is taken as UTC."""
    return (as_naive(time) - EPOCH).total_seconds()

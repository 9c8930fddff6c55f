"""Dates and times as people write them, and clocks that change."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import pandas as pd

_MONTHS = "january february march april may june july august september october november december"
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<date>\d{8}|(?:\d{1,4}|[a-z]{3,9})(?:[-/. ,]+(?:\d{1,4}|[a-z]{3,9})){2})"
    r"(?:(?:t|,? +)(?P<h>\d{1,2})[:h.]?(?P<m>\d\d)(?::?(?P<s>\d\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<oh>\d\d?)(?::?(?P<om>\d\d))?)?)?",
    re.ASCII,
)
# One zone for each common rule of clock changes.
USUAL_ZONES = (
    "Europe/Paris",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
)


def _date(text: str, day_first: bool) -> date:
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.split("[-/. ,]+", text)
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[0].isalpha() or not (day_first or parts[1].isalpha() or "." in text):
        month, day, year = parts
    else:
        day, month, year = parts
    names = [name[: len(month)] for name in _MONTHS.split()]
    if len(year) not in (2, 4):
        raise ValueError(year)
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    return date(
        century + int(year), names.index(month) + 1 if month in names else int(month), int(day)
    )


def _moment(cell: object, day_first: bool) -> datetime | None:
    if isinstance(cell, datetime):
        # A spreadsheet holds times as fractions of a day, so 13:00 can come back as 12:59:59.999.
        return cell + timedelta(microseconds=round(cell.microsecond, -6) - cell.microsecond)
    match = _STAMP.fullmatch(" ".join(str(cell).lower().split()))
    if not match:
        return None
    hour, minute = int(match["h"] or 0), int(match["m"] or 0)
    second = float((match["s"] or "0").replace(",", "."))
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0):
        return None
    try:
        zone = UTC if match["utc"] else None
        if match["sign"]:
            offset = timedelta(hours=int(match["oh"]), minutes=int(match["om"] or 0))
            zone = timezone(-offset if match["sign"] == "-" else offset)
        midnight = datetime(*_date(match["date"], day_first).timetuple()[:3], tzinfo=zone)
        return midnight + timedelta(hours=hour, minutes=minute, seconds=round(second))
    except (ValueError, OverflowError):
        return None


def is_time(cell: object) -> bool:
    return any(_moment(cell, day_first) for day_first in (True, False))


def is_bare_date(cell: object) -> bool:
    """Whether a cell is a date with no time of day."""
    if isinstance(cell, date):
        return not isinstance(cell, datetime)
    match = _STAMP.fullmatch(" ".join(str(cell).lower().split()))
    return match is not None and match["h"] is None


def read_times(cells: pd.Series, day_first: bool | None) -> tuple[pd.Series, pd.Series]:
    """The times in a column, and which cells could be day-first or month-first."""
    codes, distinct = pd.factorize(cells)
    days, months = ([_moment(cell, first) for cell in distinct] for first in (True, False))
    if day_first is None and days != months:
        day_first = _order(days, months)
    chosen = months if day_first is False else days
    doubtful = [day_first is None and a != b for a, b in zip(days, months, strict=True)]
    known = [None if doubt else time for time, doubt in zip(chosen, doubtful, strict=True)]
    zoned = [time for time in known if time and time.tzinfo]
    # Times with an offset and times without cannot be compared, so the fewer are unreadable.
    with_offsets = 2 * len(zoned) > sum(time is not None for time in known)
    known = [time if time and bool(time.tzinfo) == with_offsets else None for time in known]
    times = pd.to_datetime([*known, None], utc=with_offsets).as_unit("us")
    if with_offsets:
        times = times.tz_convert(_zone_with_offsets(zoned))
    return pd.Series(times[codes], cells.index), pd.Series([*doubtful, False]).iloc[codes].set_axis(
        cells.index
    )


def _order(days: list[datetime | None], months: list[datetime | None]) -> bool | None:
    """Day first or not: a part above 12 tells, and so do hours that run on over midnight."""
    if days.count(None) != months.count(None):
        return days.count(None) < months.count(None)
    unbroken = []
    for reading in (days, months):
        dates = {time.date() for time in reading if time}
        span = (max(dates) - min(dates)).days + 1
        unbroken.append(1 < len(dates) == span and len(dates) < len(reading) - reading.count(None))
    return unbroken[0] if unbroken[0] != unbroken[1] else None


def _zones() -> Iterator[ZoneInfo]:
    yield from map(ZoneInfo, USUAL_ZONES)
    yield from map(ZoneInfo, sorted(available_timezones()))


def _zone_with_offsets(times: list[datetime]) -> tzinfo:
    """A zone whose clocks show the times as they were written."""
    offsets = {time.utcoffset() or timedelta() for time in times}
    if len(offsets) == 1:
        return timezone(offsets.pop())
    fits = (
        zone
        for zone in _zones()
        if all(time.astimezone(zone).utcoffset() == time.utcoffset() for time in times)
    )
    return next(fits, UTC)


def on_clock(times: pd.Series, zone: tzinfo, repeated: pd.Series | None) -> pd.Series:
    """Clock times as instants. Missing where the clock skips them, or shows them twice.

    `repeated` settles the latter: it marks the rows that hold a time's second showing.
    """
    summer = "NaT" if repeated is None else ~repeated.to_numpy(bool)
    return times.dt.tz_localize(zone, ambiguous=summer, nonexistent="NaT")


def zone_that_evens(times: pd.Series) -> ZoneInfo | None:
    """A zone whose clock changes explain every gap and repeat in some periods, if they have any."""
    if times.diff().nunique() < 2 or times.isna().any():
        return None
    for zone in map(ZoneInfo, USUAL_ZONES):
        instants = on_clock(times, zone, times.duplicated())
        if instants.notna().all() and instants.diff().iloc[1:].nunique() == 1:
            return zone
    return None

"""Dates and times as people write them, and clocks that change."""

import re
from datetime import UTC, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import pandas as pd

from gridclear.cases.tables.cells import as_text

# A cell is split in three, as a date with no time, and the time 24:00, have meanings of their own.
_STAMP = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<date>\d{8}|(?:\d{1,4}|[a-z]{3,9})(?:[-/. ,]+(?:\d{1,4}|[a-z]{3,9})){2})"
    r"(?:(?:t|,? +)(?P<clock>\d\d?[:h.]?\d\d(?::?\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?)"
    r" ?(?P<offset>z|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?|utc|gmt)?)?$",
    re.ASCII,
)
_YEAR_LAST = r"^(\d\d?)([-/. ]+)(\d\d?)[-/. ]+\d+$"
_ANY_DAY = pd.Timestamp("2000-01-01")
# One zone for each common rule of clock changes.
USUAL_ZONES = (
    "Europe/Paris",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
)


def read_times(cells: pd.Series, day_first: bool | None) -> pd.DataFrame:
    """Each cell's `time`, and whether it is `ambiguous`, a bare `date`, or a day's `end`: 24:00."""
    if cells.dtype.kind == "M":
        return cells.to_frame("time").assign(ambiguous=False, date=False, end=False)
    codes, distinct = pd.factorize(as_text(cells).str.lower(), use_na_sentinel=False)
    parts = pd.Series(distinct, dtype="str").str.extract(_STAMP).astype("str")
    end = parts["clock"].str.fullmatch("24[:h.]?00(:?00)?")
    clock = parts["clock"].mask(end).fillna("0:00").str.replace(r"^(\d\d?)\.", r"\1:", regex=True)
    # A spreadsheet holds times as fractions of a day, so 13:00 can come back as 12:59:59.999.
    of_day = (
        _parsed("2000-01-01 " + clock).dt.round("s") - _ANY_DAY + pd.to_timedelta(1 * end, unit="D")
    )
    dates, ambiguous = _dates(parts["date"], day_first)
    times = (dates + of_day).mask(ambiguous)
    # Times with an offset and times without cannot be compared, so the fewer are unreadable.
    if 2 * parts["offset"].count() > parts["date"].count():
        written = parts["offset"].str.replace("z|utc|gmt", "", regex=True).replace("", "+00")
        offsets = _ANY_DAY - _parsed("2000-01-01T00:00" + written, utc=True).dt.tz_localize(None)
        instants = (times - offsets).dt.tz_localize(UTC)
        times = instants.dt.tz_convert(_zone_that_shows(times, instants))
    else:
        times = times.where(parts["offset"].isna())
    found = {"time": times.dt.as_unit("us"), "ambiguous": ambiguous, "end": end}
    table = pd.DataFrame(found | {"date": parts["clock"].isna() & times.notna()})
    return table.iloc[codes].set_axis(cells.index)


def _parsed(text: pd.Series, **options: bool) -> pd.Series:
    codes, distinct = pd.factorize(text, use_na_sentinel=False)
    times = pd.to_datetime(distinct, format="mixed", errors="coerce", **options)
    return pd.Series(times[codes], text.index)


def _dates(written: pd.Series, day_first: bool | None) -> tuple[pd.Series, pd.Series]:
    """The dates, and which could be either day first or month first."""
    fields = written.str.extract(_YEAR_LAST)
    first, dotted = fields[0].astype(float), fields[1].str.contains(".", regex=False)
    # pandas swaps the two where it must, and `dayfirst` would turn 2005-04-03 into 4 March.
    plain, days = _parsed(written), _parsed(written.where(first.notna()), dayfirst=True)
    days = days.where(days.dt.day == first).where(first.notna(), plain)
    months = plain.where(first.isna() | (plain.dt.month == first)).mask(dotted, days)
    if day_first is None and days.count() != months.count():
        day_first = bool(days.count() > months.count())
    elif day_first is None and _runs_on(days) != _runs_on(months):
        day_first = _runs_on(days)
    ambiguous = days.notna() & (days != months) & (day_first is None)
    return months if day_first is False else days, ambiguous


def _runs_on(dates: pd.Series) -> bool:
    """Whether several times a day run on from one date into the next."""
    span = (dates.max() - dates.min()).days + 1
    return bool(1 < dates.nunique() == span < dates.count())


def _zone_that_shows(clock: pd.Series, instants: pd.Series) -> tzinfo:
    """A zone whose clocks show the times as they were written, so that days are the file's own."""
    clock, instants = clock[instants.notna()], instants.dropna()
    offsets = clock - instants.dt.tz_localize(None)
    if offsets.nunique() == 1:
        return timezone(offsets.iloc[0])
    zones = map(ZoneInfo, [*USUAL_ZONES, *sorted(available_timezones())])
    shows = (z for z in zones if (instants.dt.tz_convert(z).dt.tz_localize(None) == clock).all())
    return next(shows, UTC)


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

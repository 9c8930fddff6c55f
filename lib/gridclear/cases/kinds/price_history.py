"""Price histories, and the scenarios drawn from them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.catalog import case_path, open_table
from gridclear.cases.formats.isone import CLOCK, is_isone_load, read_isone_prices
from gridclear.cases.formats.omie import is_omie_prices, read_omie_prices
from gridclear.cases.tables.clock import HOUR
from gridclear.cases.tables.schema import PRICES
from gridclear.errors import InputError, suggest

SEASON_DAYS = 30


@dataclass(frozen=True, eq=False)
class PriceHistory:
    """Hourly `prices` by the local clock, with 24 in every day and blanks where none is known."""

    name: str
    prices: pd.Series
    notes: tuple[str, ...]

    def paths(self, periods: pd.Index, hours: float, count: int, seed: int) -> pd.DataFrame:
        """Up to `count` different stretches of history, by period, named by their first day.

        Each begins at the periods' time of day, and is averaged over periods of `hours`.
        """
        timed = isinstance(periods, pd.DatetimeIndex)
        first = periods[0].hour + periods[0].minute / 60 if timed else 0.0
        edges = first + hours * np.arange(len(periods) + 1)
        span, values = int(np.ceil(edges[-1] - 1e-9)), self.prices.to_numpy()
        starts = [
            start
            for start in range(0, len(values) - span + 1, 24)
            if not np.isnan(values[start + int(first) : start + span]).any()
        ]
        if not starts:
            raise InputError(
                f"{self.name} has no unbroken stretch of {hours * len(periods):g} hours, "
                "which is what one scenario of this case needs."
            )
        drawn = np.random.default_rng(seed).choice(starts, min(count, len(starts)), replace=False)
        paths = {}
        for start in np.sort(drawn):
            area = np.concatenate([[0], np.nancumsum(values[start : start + span])])
            means = np.diff(np.interp(edges, np.arange(span + 1), area)) / hours
            paths[f"{self.prices.index[start]:%Y-%m-%d}"] = means.round(9)
        return pd.DataFrame(paths, index=periods)

    def averages(self, periods: pd.Series, hours: pd.Series, seed: int) -> np.ndarray:
        """For each row, the mean price of a random stretch as long as its period.

        The stretch begins within 30 days of the period's time of year where history allows,
        and is shorter where history has none so long.
        """
        rng, daily = np.random.default_rng(seed), self.prices.resample("D").mean()
        longest = int(daily.notna().groupby(daily.isna().cumsum()).sum().max())
        drawn = []
        for period, length in zip(periods, hours, strict=True):
            days = int(np.clip(round(length / 24), 1, longest))
            means = daily.rolling(days).mean().shift(1 - days).dropna()
            if isinstance(period, pd.Timestamp):
                apart = abs(means.index.day_of_year - period.day_of_year)
                near = np.minimum(apart, 365 - apart) <= SEASON_DAYS
                means = means[near] if near.any() else means
            drawn.append(rng.choice(means.to_numpy()))
        return np.array(drawn)


def require_history(history: PriceHistory | str | Path) -> PriceHistory:
    """A history, which is read first if it is a path."""
    return history if isinstance(history, PriceHistory) else read_price_history(history)


def read_price_history(path: str | Path, *, zone: str | None = None) -> PriceHistory:
    """Read a file or folder of ISO New England or OMIE prices, or a table of `period, price`.

    Parameters
    ----------
    path
        The file or folder.
    zone
        Which zone of the files to take. Without it, OMIE gives Spain's prices and ISO New England
        the plain mean of its zones' day-ahead prices.

    Returns
    -------
    PriceHistory
        Hourly `prices` per MWh, for a case's `with_history`.

    Raises
    ------
    InputError
        For a missing file, an unknown zone, a bad cell or a repeated hour.
    """
    if not isinstance(path, str | Path):
        raise InputError(f"A price history is a file or a folder, not a {type(path).__name__}.")
    path = case_path(path)
    if not path.exists():
        raise InputError(f"The price history {path} does not exist.")
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    if is_isone_load(path):
        prices, notes = _new_england(path, zone)
    elif omie := [file for file in files if is_omie_prices(file)]:
        prices = pd.concat([read_omie_prices(file, zone or "ES") for file in omie])
        notes = [f"The history is OMIE's price for {(zone or 'ES').upper()}, in EUR/MWh."]
    elif zone is not None:
        raise InputError(f"{path} has no zones, so leave the zone {zone!r} out.")
    else:
        prices, notes = _own_table(path)
    if prices.index.has_duplicates:
        twice = prices.index[prices.index.duplicated()][0]
        raise InputError(f"{path} gives more than one price for {twice}.")
    return PriceHistory(str(path), _by_the_clock(prices.sort_index(), notes), tuple(notes))


def _new_england(path: Path, zone: str | None) -> tuple[pd.Series, list[str]]:
    zones = read_isone_prices(path)
    if zone is not None:
        if zone.upper() not in zones:
            raise InputError(f"The history has no zone {zone!r}. {suggest(zone, zones)}")
        zones = zones[[zone.upper()]]
    prices = zones.mean(axis=1)
    notes = [f"The history is the mean of ISO New England's DA_LMP over {', '.join(zones)}."]
    if prices.index.tz:  # these files have the true days of 23 and 25 hours
        return prices, notes
    skipped = prices.index.tz_localize(CLOCK, ambiguous=False, nonexistent="NaT").isna()
    for time in prices.index[skipped]:  # the files' hour 2 of that day is a placeholder
        if prices.get(time - HOUR) == 0:
            prices[time - HOUR] = (prices.get(time - 2 * HOUR, np.nan) + prices[time]) / 2
            notes.append(f"The hour skipped on {time:%Y-%m-%d} takes the mean of its neighbours.")
    return prices, notes


def _own_table(path: Path) -> tuple[pd.Series, list[str]]:
    source = open_table(path, PRICES.name)
    table = source.table(PRICES)
    source.finish()
    if table["period"].dtype.kind != "M":
        message = "a history needs times, such as 2005-07-20 13:00, not {value}."
        source.reject(PRICES, table["period"].head(1).notna(), "period", message, table)
        source.finish()
    return table.set_index("period")["price"], source.notes


def _by_the_clock(prices: pd.Series, notes: list[str]) -> pd.Series:
    """Hourly means on a grid of whole days. A price for a longer period fills all its hours."""
    zone = prices.index.tz
    step = max(HOUR, prices.index.diff().min()) if len(prices) > 1 else HOUR
    hourly = prices.groupby(prices.index.tz_localize(None).floor("h")).mean()
    ends = (hourly.index[-1] + step).ceil("D")
    grid = pd.date_range(hourly.index[0].normalize(), ends, freq="h", inclusive="left")
    hourly = hourly.reindex(grid, method="ffill", tolerance=step - HOUR)
    if zone is None:
        return hourly
    skipped = grid.tz_localize(zone, ambiguous=False, nonexistent="NaT").isna()
    twice = grid.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna()
    hourly = hourly.mask(skipped & hourly.isna(), (hourly.shift(1) + hourly.shift(-1)) / 2)
    for changed, words in (
        (skipped, "23 hours. The skipped hour takes the mean of its neighbours"),
        (twice, "25 hours. The repeated hour takes the mean of its two prices"),
    ):
        notes += [f"{time:%Y-%m-%d} has {words}." for time in grid[changed & hourly.notna()]]
    return hourly

"""A checked commitment case, and the windows cut from it."""

from dataclasses import KW_ONLY, field, replace
from html import escape
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.case import Case, case_class, copied
from gridclear.cases.edits import hours_setting
from gridclear.cases.kinds.commitment_tables import tables_of
from gridclear.cases.kinds.fuel_costs import BURNT, added_cost
from gridclear.cases.tables.periods import by_period, containing, days_of
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError, suggest
from gridclear.network import Network

# A case of up to this many hours is cleared in full, unless the user asks for less.
WHOLE_UP_TO_HOURS = 168


@case_class
class CommitmentCase(Case):
    """Units, load and network over a run of periods, as `read_commitment_case` returns them.

    Vary a case with `add`, `with_tables` or `dataclasses.replace`, or edit a table in place. It is
    checked again, and given its defaults, before it is solved. These edits cannot take effect, and
    are refused:

    - the `energy_cost`, or a higher `p_max`, of a unit that has offers. Such a unit shows its mean
      offer price as `energy_cost`;
    - a column that a table by period overrides in every period;
    - any edit after a model or a game was built from the case.

    A default that has been filled in is a value like any other. So after you raise a store's
    `p_max`, raise or blank its `charge_max` too. A `p_max` that a unit's offers have lowered comes
    back if those offers grow or are removed.

    Attributes
    ----------
    units, storage, dc_lines
        Indexed by name. Costs are as stated: `hourly`, `blocks` and `overview` add fuel and carbon.
    load, actual_load
        MW by period, with a column for each bus.
    availability, actual_availability
        For a column of `units`, such as `p_max`, a table by period and unit that overrides it.
    offers, timed_offers
        The standing offer steps, and those that replace them in some periods or hours.
    line_capacity
        MW by period and line, which overrides capacities. It is 0 for a line that is out.
    weights, startup_costs, contingencies, interfaces, zones, fuels
        As in their files, like the tables of reserve products. An absent optional table is None.
    reserve_rule, security, losses, shed_penalty, carbon_price, tomorrow
        The settings of case.yml, if any.

    Examples
    --------
    >>> from gridclear.commitment import clear, read_commitment_case
    >>> case = read_commitment_case("three_units")
    >>> clear(case.add("units", name="wind", p_max=40, energy_cost=0)).cost
    3600.0
    """

    units: pd.DataFrame
    load: pd.DataFrame
    offers: pd.DataFrame
    lines: pd.DataFrame
    availability: dict[str, pd.DataFrame] = field(default_factory=dict)
    reserve: pd.Series | None = None
    prices: pd.Series | None = None
    period_hours: float = 1.0
    notes: tuple[str, ...] = ()
    timed_offers: pd.DataFrame | None = None
    startup_costs: pd.DataFrame | None = None
    # A period at whose hour days turn, if not the first: a clock change can skip that hour.
    day_turn: Any = None
    storage: pd.DataFrame | None = None
    dc_lines: pd.DataFrame | None = None
    line_capacity: pd.DataFrame | None = None
    shunts: pd.DataFrame | None = field(default=None, kw_only=True)
    # Periods-by-names tables that override columns of stores and DC lines: `storage.inflow`.
    varying: dict[str, pd.DataFrame] = field(default_factory=dict)
    # In a rolling run, each component's quantities in the period before, by quantity and member.
    carried: dict[str, pd.Series] = field(default_factory=dict)
    # The file and row of each store, for a message that arises only when a window is cleared.
    origins: dict[str, str] = field(default_factory=dict)
    currency: str = ""
    reserve_rule: str | None = None
    scale_load: bool = False  # whether ISO New England's load, in place of its own, is scaled
    weights: pd.Series | None = None
    # Whether the format sets its stores' end levels for any window, and not for the case's end.
    windows_stand_alone: bool = False
    _: KW_ONLY
    contingencies: pd.DataFrame | None = None
    interfaces: pd.DataFrame | None = None
    zones: pd.DataFrame | None = None
    reserve_products: pd.DataFrame | None = None
    reserve_demand: pd.DataFrame | None = None
    reserve_offers: pd.DataFrame | None = None
    security: str | None = None
    losses: bool | None = None
    shed_penalty: float | None = None
    fuels: pd.DataFrame | None = None
    carbon_price: float | None = None
    tomorrow: str | None = None
    actual_load: pd.DataFrame | None = None
    actual_availability: dict[str, pd.DataFrame] = field(default_factory=dict)
    actual_source: Any = None  # what gives those two tables for a span of time, if they are unread
    # The capacities that offers have lowered, which come back if the offers grow or go.
    _held_to_offers: dict[str, dict[str, Any]] = field(default_factory=dict)

    def __repr__(self) -> str:
        return (
            f"<{self.name} ({self.label}): {len(self.units)} units, {self.load.shape[1]} buses, "
            f"{len(self.lines)} lines, {len(self.load)} periods>"
        )

    def _repr_html_(self) -> str:
        return f"<p>{escape(repr(self)[1:-1])}</p>{self.checked().overview()._repr_html_()}"

    def _tables(self) -> dict[str, pd.DataFrame | None]:
        return tables_of(self)

    def _settings(self) -> dict[str, Any]:
        names = "reserve_rule security losses shed_penalty carbon_price scale_load tomorrow"
        return (
            super()._settings() | {n: getattr(self, n) for n in names.split()} | hours_setting(self)
        )

    def _read(self, source: Source) -> "CommitmentCase":
        from gridclear.cases.kinds.commitment_edits import read_again  # its reader needs this class

        return read_again(self, source)

    @property
    def periods(self) -> pd.Index:
        return self.load.index

    @property
    def weighted_hours(self) -> np.ndarray:
        """The hours that each period counts for in costs and payments: length times weight."""
        weights = np.ones(len(self.periods)) if self.weights is None else self.weights.to_numpy()
        return self.period_hours * weights

    @property
    def network(self) -> Network:
        return Network(self.load.columns, self.lines)

    @property
    def days(self) -> pd.Index:
        """The day of each period: a date or a number. Days turn at the first period's hour."""
        return days_of(self.periods, self.day_turn)

    @property
    def actual_periods(self) -> pd.Index | None:
        """The periods of the case's actuals, which are as long as its own periods or shorter."""
        tables = [self.actual_load, *self.actual_availability.values()]
        return next((table.index for table in tables if table is not None), None)

    @property
    def has_actuals(self) -> bool:
        return self.actual_periods is not None or self.actual_source is not None

    def with_actuals(self) -> "CommitmentCase":
        """The case with its format's real-time series as tables, if they were too long to read.

        Cut a `window` first: a year of RTS-GMLC's has 14 million values.
        """
        case = self.checked()
        if case.actual_source is None:
            return case
        end = case.periods[-1] + pd.Timedelta(hours=case.period_hours)
        return case.with_tables(**case.actual_source(case.periods[0], end, case.units.index))

    def with_fuel_price(
        self, fuel: str, price: float | None = None, *, times: float = 1
    ) -> "CommitmentCase":
        """A new, checked case with a fuel at one `price`, or at `times` its present price."""
        case = self.checked()
        rows = (
            pd.DataFrame(columns=["fuel", "price"])
            if case.fuels is None
            else case.tables()["fuels"]
        )
        if price is not None:
            new = pd.DataFrame({"fuel": [fuel], "price": [price]})
            rows = pd.concat([rows[rows["fuel"] != fuel], new], ignore_index=True)
        elif fuel not in (known := set(rows["fuel"])):
            raise InputError(f"{self.name} has no price of {fuel!r}. {suggest(str(fuel), known)}")
        prices = rows["price"].mask(rows["fuel"] == fuel, rows["price"] * times)
        return case.with_tables(fuels=rows.assign(price=prices))

    def hourly(self, column: str) -> pd.DataFrame:
        """A column of `units`, such as `p_max` or `no_load_cost`, by period and unit."""
        table = self.stated(column)
        if column in BURNT:
            return table + added_cost(self, column, np.arange(len(self.units)))
        return table

    def stated(self, column: str) -> pd.DataFrame:
        """As `hourly`, but without the costs of fuel and carbon."""
        usual = np.tile(self.units[column].to_numpy(float), (len(self.periods), 1))
        table = pd.DataFrame(usual, index=self.periods, columns=self.units.index)
        if column in self.availability:
            special = self.availability[column].reindex_like(table)
            table = special.where(special.notna(), table)
        return table

    @property
    def blocks(self) -> pd.DataFrame:
        """Each unit's energy cost as offer steps stacked from zero: `unit`, `begins`, `price`.

        They come from its offers, else from `energy_cost`, with fuel at the first period's price. A
        `quadratic_cost` comes on top. A unit that draws power stacks its offers from its `p_min`.
        """
        blocks = self._stated_blocks()
        unit, burnt = self.units.index.get_indexer(blocks["unit"]), blocks.pop("heat_rate")
        blocks["price"] += added_cost(self, "energy_cost", unit, burnt.to_numpy())[0]
        return blocks

    def _stated_blocks(self) -> pd.DataFrame:
        offers = self.offers[self.offers["unit"].isin(self.units.index)]
        begins = offers.groupby("unit")["quantity"].cumsum() - offers["quantity"]
        begins += offers["unit"].map(self.units["p_min"].clip(upper=0)).astype(float)
        numbers = ["begins", "price", "heat_rate"]
        stacked = offers.assign(begins=begins).reindex(columns=["unit", *numbers])
        rest = self.units.loc[~self.units.index.isin(offers["unit"]), "energy_cost"]
        flat = pd.DataFrame({"unit": rest.index, "begins": 0.0, "price": rest.to_numpy()})
        return pd.concat([stacked, flat], ignore_index=True).astype(dict.fromkeys(numbers, float))

    @property
    def highest_marginal_costs(self) -> pd.DataFrame:
        """By period and unit, its highest offer price, or its marginal cost at `p_max`."""
        highest = self.hourly_blocks[1].T.groupby("unit").max().T[self.units.index]
        return highest + 2 * self.units["quadratic_cost"] * self.hourly("p_max")

    @property
    def hourly_blocks(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Where each of `blocks` begins, and its price, by period. Columns are (unit, step).

        In a period in which a unit has fewer offer steps than usual, its last is repeated.
        """
        own = self.units["heat_rate"].fillna(0)
        blocks = self._stated_blocks()
        blocks["block"] = blocks.groupby("unit").cumcount()
        blocks["heat_rate"] = blocks["heat_rate"].fillna(blocks["unit"].map(own))
        columns = pd.MultiIndex.from_frame(blocks[["unit", "block"]])
        tables = {
            key: pd.DataFrame(np.tile(blocks[key], (len(self.periods), 1)), self.periods, columns)
            for key in ("begins", "price", *["heat_rate"] * bool(own.any()))
        }
        if "energy_cost" in self.availability:
            change = self.stated("energy_cost") - self.units["energy_cost"]
            tables["price"] += change[blocks["unit"]].to_numpy()
        if self.timed_offers is not None:
            timed = self.timed_offers[self.timed_offers["unit"].isin(self.units.index)]
            stacks = timed.groupby(["unit", "period", "hour"], dropna=False)["quantity"]
            timed = timed.assign(
                block=stacks.cumcount(), begins=stacks.cumsum() - timed["quantity"]
            )
            usual = timed["unit"].map(own)
            timed["heat_rate"] = timed.get("heat_rate", usual).fillna(usual)
            # Offers for an hour of the day replace the standing ones, and offers for a period both.
            for rows in filter(len, (timed.dropna(subset=when) for when in ("hour", "period"))):
                tables = {
                    key: _overlaid(table, by_period(rows, key, ["unit", "block"], self.periods))
                    for key, table in tables.items()
                }
        unit = self.units.index.get_indexer(tables["price"].columns.get_level_values("unit"))
        added = added_cost(self, "energy_cost", unit, np.asarray(tables.get("heat_rate", 0.0)))
        return tables["begins"], tables["price"] + added

    def overview(self) -> pd.DataFrame:
        """Each unit's size, its lowest and highest cost per MWh, and its terms for starting."""
        low = self.hourly_blocks[1].min().groupby("unit").min()[self.units.index]
        high = self.highest_marginal_costs.max()
        costs = {"energy_cost": low} if low.equals(high) else {"cheapest": low, "dearest": high}
        switching = self.units[["no_load_cost", "startup_cost", "min_up", "min_down"]]
        for column in ("no_load_cost", "startup_cost"):
            switching[column] += added_cost(self, column, np.arange(len(self.units))).mean(axis=0)
        return self.units[["p_min", "p_max"]].assign(**costs).join(switching)

    def window(self, start: Any = None, hours: float | None = None) -> "CommitmentCase":
        """The case from the period `start`, for `hours` or to its end.

        The units' initial state applies at `start`, wherever that is.
        """
        if not isinstance(hours, Real | None):
            raise InputError(f"hours must be a number, not {hours!r}.")
        if self._as_checked is None or not self.periods.equals(self._as_checked.periods):
            return self.checked().window(start, hours)
        first = 0 if start is None else self.position(start)
        count = len(self.periods) - first if hours is None else round(hours / self.period_hours)
        if hours is not None and abs(count * self.period_hours - hours) > 1e-6:
            raise InputError(
                f"hours: {hours:g} is not a whole number of {self.period_hours:g} h periods."
            )
        if not 0 < count <= len(self.periods) - first:
            raise InputError(
                f"{self.name} has {self.hours_from(start):g} hours from {self.periods[first]}, "
                f"so a run of {hours:g} hours does not fit."
            )
        kept = self.periods[first : first + count]
        # Any edits are checked when the window is solved, which is quicker than for the whole case.
        return replace(copied(self._during(kept)), _as_checked=self._as_checked._during(kept))

    def default_window(
        self, start: Any = None, hours: float | None = None, usual: float = 48
    ) -> "CommitmentCase":
        """The periods that a lesson clears: `hours` if given, and else the whole case from `start`.

        Only a case of over a week is cut, to the `usual` hours. If storage links its periods, the
        cut would change the prices, so that raises `InputError`, which asks for `hours`. RTS-GMLC's
        layout sets its stores' end levels for any window, so it can be cut.
        """
        if hours is not None or self.hours_from(start) <= WHOLE_UP_TO_HOURS:
            return self.window(start, hours)
        if self.storage is not None and len(self.storage) and not self.windows_stand_alone:
            raise InputError(
                f"{self.name} has {self.hours_from(start):,g} hours, which its storage links, so "
                "the prices of a window depend on where it ends. Give hours: "
                f"{self.hours_from(start):g} for the whole case, or such as {usual:g} for a window "
                "in which the stores begin at initial_energy and end at final_energy."
            )
        return self.window(start, np.ceil(usual / self.period_hours - 1e-9) * self.period_hours)

    def _during(self, periods: pd.Index) -> "CommitmentCase":
        def cut(table: Any, kept: pd.Index = periods) -> Any:
            if isinstance(table, dict):
                return {key: cut(each, kept) for key, each in table.items()}
            return table.reindex(kept) if isinstance(table, pd.DataFrame | pd.Series) else table

        timed = ("load", "availability", "varying", "reserve", "prices", "line_capacity", "weights")
        changes = {name: cut(getattr(self, name)) for name in timed}
        for name in ("reserve_demand", "fuels"):
            if isinstance(rows := getattr(self, name), pd.DataFrame) and "period" in rows:
                kept = rows["period"].isna() | rows["period"].isin(periods)
                changes[name] = rows[kept].reset_index(drop=True)
        if (actual := self.actual_periods) is not None:
            inside = actual[self.periods[containing(self.periods, actual)].isin(periods)]
            changes |= {"actual_load": None, "actual_availability": {}}
            for name in ("actual_load", "actual_availability") if len(inside) else ():
                changes[name] = cut(getattr(self, name), inside)
        return replace(self, **changes)

    def hours_from(self, start: Any = None) -> float:
        """How many hours of data there are from the period `start`."""
        first = 0 if start is None else self.position(start)
        return (len(self.periods) - first) * self.period_hours

    def by_name_and_period(self, table: str, column: str) -> np.ndarray:
        """A column of `storage` or `dc_lines`, with a value for each period if it is `varying`."""
        rows = getattr(self, table)
        usual = rows[[column]].to_numpy(float)
        if (given := self.varying.get(f"{table}.{column}")) is None:
            return usual
        special = given.reindex(self.periods, columns=rows.index).to_numpy(float).T
        return np.where(np.isnan(special), usual, special)

    def capacities(self, lines: pd.Index) -> np.ndarray:
        """What `line_capacity` gives these lines, by line and period. NaN is as usual."""
        if self.line_capacity is None:
            return np.full((len(lines), len(self.periods)), np.nan)
        return self.line_capacity.reindex(self.periods, columns=lines).to_numpy(float).T

    def position(self, start: Any, asker: str = "start") -> int:
        periods = self.periods
        try:
            if isinstance(periods, pd.DatetimeIndex):
                time = pd.to_datetime(str(start), format="ISO8601")
                return int(periods.get_loc(time if time.tz else time.tz_localize(periods.tz)))
            return int(periods.get_loc(float(start)))
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"{asker}: {self.name} has no period {str(start)!r}. "
                f"Its periods run from {periods[0]} to {periods[-1]}."
            ) from None


def _overlaid(usual: pd.DataFrame, special: pd.DataFrame) -> pd.DataFrame:
    """Offer steps by period, with a unit's stack replaced wherever it has a timed one."""
    columns = usual.columns.union(special.columns, sort=False).sort_values()
    usual, special = (
        table.reindex(columns=columns).T.groupby("unit").ffill().T for table in (usual, special)
    )
    return special.where(special.notna(), usual)

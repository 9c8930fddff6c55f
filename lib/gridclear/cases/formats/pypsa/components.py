"""An opened network's snapshots and components, as the tables that the translation works on."""

from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.formats.pypsa.opening import Places
from gridclear.cases.tables.limits import within_limit
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError, suggest

# In our tables a capacity of 0 opens a line, and an efficiency of 0 is refused.
NEARLY_ZERO = 1e-9
CAPACITIES = dict.fromkeys(("generators", "links", "storage_units"), "p_nom")
CAPACITIES |= {"lines": "s_nom", "transformers": "s_nom", "stores": "e_nom"}


class Export:
    """PyPSA's `network`. Its `periods` last `hours` each, and `source` gathers notes and problems.

    A snapshot's costs count for `cost_hours`, and a store's flows for `store_hours`.
    """

    def __init__(self, name: str, network: Any, places: Places):
        self.source, self.network, self.places = Source(name, {}), network, places
        if isinstance(network.snapshots, pd.MultiIndex) or network.has_periods:
            raise InputError(f"{name}: gridclear has no investment periods. Export one of them.")
        if network.has_scenarios:
            raise InputError(f"{name}: gridclear has no stochastic networks. Export one scenario.")
        self.buses = network.components["buses"].static
        if self.buses.empty:
            raise InputError(f"{name} has no buses, so it is not a PyPSA network.")
        weights = network.snapshot_weightings.reindex(columns=["objective", "stores"])
        self.cost_hours, self.store_hours = weights.fillna(1.0).to_numpy(float).T
        for snapshot in network.snapshots[(self.cost_hours <= 0) | (self.store_hours < 0)]:
            raise InputError(
                f"{name}, snapshot {snapshot}: its objective weight must be above 0, or it has no "
                "price per MWh, and its stores weight must not be below 0."
            )
        self.periods, self.hours = self._periods(network.snapshots)

    def _periods(self, snapshots: pd.Index) -> tuple[pd.Index, float]:
        """Evenly spaced times and consecutive numbers are kept. Other snapshots are numbered."""
        if snapshots.dtype.kind in "iu":
            if snapshots[0] > 0 and (np.diff(snapshots) == 1).all():
                return pd.Index(snapshots, name="period"), 1.0
        else:
            text = snapshots.astype(str)
            times = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
            steps = (times[1:] - times[:-1]).unique() / pd.Timedelta(hours=1)
            if len(steps) == 1 and steps[0] >= 1 / 60:
                return times.tz_localize(None).rename("period"), steps[0]
        self.source.note("The snapshots are numbered from 1 here, in their order.")
        return pd.Index(np.arange(len(snapshots)) + 1, name="period"), 1.0

    @property
    def optimised(self) -> bool:
        tables = self.network.components
        return any(tables[name].static[f"{key}_opt"].any() for name, key in CAPACITIES.items())


class Components:
    """The active components of one `kind`, such as `generators`. `table` is indexed by name."""

    def __init__(self, export: Export, kind: str):
        self.export, self.kind, self.own = export, kind, export.network.components[kind]
        source, static = export.source, self.own.static
        active = static["active"] if "active" in static else pd.Series(True, static.index)
        self.table = static[active].set_axis(static.index[active].astype(str).rename(None))
        self.names = self.table.index.to_series()
        within_limit(
            source.name, len(static) * len(export.periods), "units times periods in a case"
        )
        if not active.all():
            source.note(f"Inactive {kind}, left out: {listing(static.index[~active])}.")
        for column in self.table.columns.intersection(["bus", "bus0", "bus1"]):
            unknown = ~self[column].isin(export.buses.index)
            if unknown.any() and kind != "global_constraints":
                bus = self[column][unknown].iloc[0]
                hint = suggest(bus, export.buses.index)
                self.reject(self[column] == bus, column, f"there is no bus {bus!r}. {hint}")
                source.finish()

    def __getitem__(self, attribute: str) -> pd.Series:
        return self.table[attribute]

    def series(self, attribute: str) -> pd.DataFrame:
        """An attribute by period and name: its time series where it has one, else its value."""
        source, given = self.export.source, self.own.dynamic.get(attribute, pd.DataFrame())
        for stranger in given.columns.difference(self.own.static.index):
            where = f"{source.name}, {self.kind}-{attribute}, column {stranger}"
            source.problems.append(f"{where}: this is not among the {self.kind}.")
        values = np.tile(self[attribute].to_numpy(float), (len(self.export.periods), 1))
        if (varies := self.table.index.isin(given.columns)).any():
            values[:, varies] = given[self.table.index[varies]]
        table = pd.DataFrame(values, self.export.periods, self.table.index)
        if pd.notna(self.own.defaults.at[attribute, "default"]):
            self.reject(table.isna(), attribute, "its time series has a blank.")
        return table

    def shares(self, attribute: str, size: pd.Series) -> pd.DataFrame:
        """An attribute per unit of `size`, in MW or MWh. None of an infinite size is nothing."""
        shares = self.series(attribute)
        return (shares * size).where(shares != 0, 0.0)

    def constant(self, attribute: str) -> pd.Series:
        """An attribute that gridclear has one value for."""
        values = self.series(attribute)
        differs = values.ne(values.iloc[0]) & (values.notna() | values.iloc[0].notna())
        self.reject(differs, attribute, "gridclear needs one value for all snapshots.")
        return values.iloc[0]

    def reject(self, bad: pd.DataFrame | pd.Series, column: str, message: str) -> None:
        """Record a problem for the first few components that are `bad`, in any period."""
        source = self.export.source
        file, rows = self.export.places.get(self.kind, (f"{source.name}, {self.kind}", {}))
        for name in self.names[np.atleast_2d(bad.to_numpy(bool)).any(axis=0)].head(5):
            row = f", row {rows[name]}" if name in rows else ""
            source.problems.append(f"{file}{row}, column {column}: for {name!r}, {message}")

    def refuse(self, attributes: str, curves: str = "") -> None:
        """Refuse `attributes` that are not at their defaults, and any of the piecewise `curves`."""
        for attribute in self.table.columns.intersection(attributes.split()):
            values, default = self.series(attribute), self.own.defaults.at[attribute, "default"]
            changed = values.notna() & (values != default)
            self.reject(changed, attribute, "gridclear cannot represent this attribute.")
        for attribute in curves.split():
            message = "gridclear has piecewise curves for generators' costs alone."
            self.reject(self.names.isin(self.curves(attribute)), attribute, message)

    def curves(self, attribute: str) -> dict[str, pd.DataFrame]:
        """The breakpoints of each component that has a piecewise curve for the attribute."""
        points = self.own.piecewise[attribute]
        return {name: points[name].dropna() for name in points.columns.unique("name")}

    def capacity(self) -> pd.Series:
        """The nominal capacity, which for an extendable component is the one that PyPSA chose."""
        key = CAPACITIES[self.kind]
        extendable, chosen = self[f"{key}_extendable"], self[f"{key}_opt"]
        if extendable.any():
            unchosen = (chosen < self[f"{key}_min"] - 1e-3) | (not self.export.optimised)
            message = (
                "the capacity was never optimised, and gridclear does not choose capacities. "
                "Optimise the network before it is exported, or make this false."
            )
            self.reject(extendable & unchosen, f"{key}_extendable", message)
            self.export.source.note(
                f"Extendable {self.kind} are fixed at {key}_opt, and their capital costs are left "
                f"out: {listing(self.names[extendable])}."
            )
        return chosen.clip(lower=0).where(extendable, self[key])

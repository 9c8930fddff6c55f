"""bus.csv, and the load at each bus."""

import pandas as pd

from gridclear.cases.formats.rts_gmlc.folder import Folder
from gridclear.cases.tables.schema import Column, Schema, alike

MW_LOAD = Column("mw_load", required=True)
BUS = Schema(
    "bus",
    (*alike("bus_id area", "text", required=True), MW_LOAD, Column("mw_shunt_g", default=0.0)),
    key=("bus_id",),
)


def bus_load(folder: Folder, buses: pd.DataFrame) -> pd.DataFrame:
    """An area's series is shared among its buses by their MW Load, which stands if it has none."""
    nominal = buses.groupby("area")["mw_load"].sum()
    areas = folder.series("mw load", {name: name for name in nominal.index})
    unshared = buses["area"].isin(areas.columns[areas.any()]) & (buses["area"].map(nominal) == 0)
    message = "its area has a series of load, but no MW Load at any bus by which to share it."
    folder.refuse(BUS, unshared, "mw_load", message)
    buses = buses[buses[["mw_load", "mw_shunt_g"]].any(axis=1)].set_index("bus_id")
    shares = buses["mw_load"] / buses["area"].map(nominal)
    load = areas.reindex(columns=buses["area"]).set_axis(list(buses.index), axis=1) * shares
    return load.fillna(buses["mw_load"]) + buses["mw_shunt_g"]

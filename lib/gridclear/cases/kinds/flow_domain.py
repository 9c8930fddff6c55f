"""A flow-based domain: limits on weighted sums of the zones' net exports."""

from collections.abc import Collection

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.cases.kinds.auction_rows import dated_rows, undated_rows
from gridclear.cases.kinds.zonal_case import ZONE, ZonalCase
from gridclear.cases.tables.schema import ANY_PERIOD, Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices

FLOW_DOMAIN = Schema(
    "flow_domain",
    (
        ANY_PERIOD,
        Column("constraint", "text", required=True, aliases=("critical_element", "cnec")),
        Column("ram", "MW", required=True, aliases=("remaining_available_margin",)),
        Column(ZONE.name, "text", required=True, aliases=ZONE.aliases),
        Column("ptdf", required=True, minimum=-2, maximum=2),  # so that per cent is refused
    ),
    by="name",  # which `with_names` gives
)
SLIGHT = 1e-7


def with_names(domain: pd.DataFrame) -> pd.DataFrame:
    return domain.assign(name=domain["constraint"] + " in " + domain["zone"])


def check_domain(
    source: Source, domain: pd.DataFrame, hours: pd.Series, zones: Collection[str]
) -> pd.DataFrame:
    """From `with_names`, a row for each period, constraint and zone, under its row in the file."""
    periods, columns = hours.index, [column.name for column in FLOW_DOMAIN.columns]
    if domain.empty:
        return domain[columns].astype({"period": periods.dtype})
    source.refer(FLOW_DOMAIN, domain["zone"], zones, "zone")
    names = domain["constraint"].drop_duplicates()  # a sign may be all that tells two apart
    message = "{value} differs only in capitals or spaces from an earlier constraint."
    alike = names.map(lambda name: "".join(name.lower().split())).duplicated()
    source.reject(FLOW_DOMAIN, alike, "constraint", message, domain)
    source.refuse_repeats(FLOW_DOMAIN, domain, "period", "constraint", "zone")
    always = domain["period"].isna()
    mixed = ~always & domain["constraint"].isin(domain["constraint"][always])
    message = "other rows give this constraint for every period. Give each row its period."
    source.reject(FLOW_DOMAIN, mixed, "period", message)
    first = domain.groupby(["period", "constraint"], dropna=False)["ram"].transform("first")
    message = "{value} differs from the ram in this constraint's first row."
    source.reject(FLOW_DOMAIN, domain["ram"] != first, "ram", message, domain)
    source.finish()
    # Numbers beyond the book's may count shorter periods. An edit may have removed periods.
    strict = domain["period"].dtype.kind != "M" and not source.origin.is_a_case
    dated = dated_rows(source, FLOW_DOMAIN, domain, hours, strict=strict)
    if not always.all() and len(missing := periods.difference(dated["period"])):
        message = f"it has no row for the period {missing[0]}, which has orders."
        source.refuse(FLOW_DOMAIN, f"{message} Give it its limits.")
    return pd.concat([dated, undated_rows(domain, periods)])[columns]


def refuse_empty_domain(source: Source, case: ZonalCase, domain: pd.DataFrame) -> None:
    """With no trade, a `ram` of 0 or more is kept. A lower one needs orders that can meet it."""
    rows = pd.concat([case.in_each_period(case.orders), case.blocks])
    most = rows.groupby(["period", "side", "zone"])["quantity"].sum()
    for period in domain.loc[domain["ram"] < 0, "period"].unique():
        own = domain[domain["period"] == period]
        bought, sold = (
            most.reindex([(period, side, zone) for zone in case.zones], fill_value=0.0).to_numpy()
            + np.where(pd.Index(case.zones).isin(case.borders["zone"]), np.inf, 0)
            for side in ("bid", "offer")
        )
        if len(conflict := _conflict(own, case.zones, (-bought, sold))):
            others = " and ".join(map(repr, conflict[1:]))
            message = (
                f"in period {period}, no net exports that the orders allow meet this limit"
                f"{f' together with {others}' if others else ''}. Raise it."
            )
            first = own["constraint"].eq(conflict[0]) & ~own["constraint"].duplicated()
            source.reject(FLOW_DOMAIN, first, "ram", message)
            return


def _conflict(
    own: pd.DataFrame, zones: tuple[str, ...], bounds: tuple[np.ndarray, ...]
) -> pd.Index:
    """The constraints that hold up the least overload, if that is above 0, lowest `ram` first."""
    ram = own.groupby("constraint")["ram"].first().sort_values(kind="stable")
    ptdf = own.pivot(index="constraint", columns="zone", values="ptdf")
    ptdf = ptdf.reindex(index=ram.index, columns=zones).fillna(0.0).to_numpy()
    rows = sp.csr_array(np.block([[ptdf, -np.ones((len(ram), 1))], [np.ones(len(zones)), 0]]))
    limits = np.append(np.full(len(ram), -np.inf), 0), np.append(ram, 0)
    bounds = np.append(bounds[0], 0), np.append(bounds[1], np.inf)
    cost = np.append(np.zeros(len(zones)), 1)
    least = LinearProgram(Matrices.linear(cost, rows, limits, bounds)).solve()
    return ram.index[(abs(least.duals[:-1]) > SLIGHT) & (least.value > SLIGHT)]

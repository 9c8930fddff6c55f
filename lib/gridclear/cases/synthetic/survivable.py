"""Survivable cases that are made, not stored: seeded instances, and RTS-GMLC at its peak."""

import numpy as np
import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment import read_commitment_case
from gridclear.cases.kinds.survivable import (
    RESERVATION_OFFERS,
    RESERVE_TYPES,
    SECURED_LINES,
    SUPPLIERS,
    SurvivableCase,
)
from gridclear.cases.tables.schema import LINES, OFFERS, Schema
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError
from gridclear.network import Network

# Day-ahead suppliers, reserve suppliers and buses.
SIZES = ((5, 2, 4), (10, 4, 7), (20, 8, 12))
RATIO = 5.5  # the mean price of energy over that of a day-ahead reservation


def random_instance(
    instance: int,
    *,
    seed: int = 0,
    whole: bool = False,
    whole_shield: bool | None = None,
    scale: float = 1.0,
    price_ratio: float = RATIO,
    line_limits: bool = True,
) -> tuple[SurvivableCase, float]:
    """A synthetic one-period case, and its shield in MW. It can always survive.

    Sizes take turns: 5, 10 or 20 day-ahead suppliers, with 2, 4 or 8 in the reserve market, on
    4, 7 or 12 buses. Capacities are 20 to 100 whole MW. Energy costs 10 to 50, and reservation
    1 to 10 a day ahead or 2 to 15 in the reserve market. Demand is 40 to 60% of the day-ahead
    capacity. The network is a ring with half as many chords.

    The shield and the line limits are set from the dispatch in proportion to capacity. The
    shield allows 1 to 2 times its largest output. In odd instances a line is rated at 1.05 to
    1.5 times its greatest flow in any outage; in even ones it has no limit. Draws are uniform.
    Loads and the shield are in tenths of a MW, or in whole MW with `whole`.

    The other arguments vary that rule, on the same draws. `whole_shield` overrides `whole` for the
    shield. `scale` multiplies capacities, and so demand. `price_ratio` scales energy prices to so
    many times the mean day-ahead reservation price. Without `line_limits` every line has room.
    """
    if not (0 < scale < np.inf and 0 < price_ratio < np.inf):
        raise InputError(f"scale and price_ratio must be above 0, not {scale} and {price_ratio}.")
    rng = np.random.default_rng([seed, instance])
    sellers, reserves, count = SIZES[instance % len(SIZES)]
    buses, rows = [f"b{k + 1}" for k in range(count)], sellers + reserves
    sells = np.arange(rows) < sellers
    capacity = np.ceil(scale * rng.integers(20, 101, rows) - 1e-9).astype(int)
    suppliers = pd.DataFrame(
        {
            "name": [f"g{k + 1}" for k in range(sellers)] + [f"r{k + 1}" for k in range(reserves)],
            "market": np.where(sells, "day_ahead", "reserve"),
            "bus": rng.choice(buses, rows),
            "capacity": capacity,
            "energy_price": (rng.uniform(10, 50, rows) * sells * (price_ratio / RATIO)).round(2),
            "reservation_price": rng.uniform(np.where(sells, 1, 2), np.where(sells, 10, 15)).round(
                2
            ),
        }
    )
    shares = rng.uniform(size=count)
    load = (rng.uniform(0.4, 0.6) * capacity[sells].sum() * shares / shares.sum()).round(
        0 if whole else 1
    )
    even = load.sum() * capacity * sells / capacity[sells].sum()
    per_mw = 1 if (whole if whole_shield is None else whole_shield) else 10
    shield = np.floor(per_mw * (load.sum() - rng.uniform(1, 2) * even.max())) / per_mw

    ends = [(buses[k - 1], buses[k]) for k in range(count)]
    ends += [tuple(rng.choice(buses, 2, replace=False)) for _ in range(count // 2)]
    lines = pd.DataFrame(ends, columns=["from_bus", "to_bus"])
    lines["reactance"] = rng.uniform(0.05, 0.3, len(lines)).round(3)
    if instance % 2 and line_limits:
        network = Network(buses, lines)
        others = capacity * (1 - np.eye(rows)[:sellers])
        outputs = np.vstack([even, load.sum() * others / others.sum(axis=1, keepdims=True)])
        flows = (outputs @ network.locate(suppliers["bus"]).T - load) @ network.shift_factors.T
        flows = np.vstack([flows, (flows[0][:, None] + network.outage_factors * flows[0]).T])
        lines["capacity"] = np.ceil(abs(flows).max(axis=0) * rng.uniform(1.05, 1.5, len(lines)))
    lines["name"] = [f"l{k + 1}" for k in range(len(lines))]
    case = SurvivableCase(
        name=f"instance {instance} of seed {seed}",
        label="synthetic",
        notes=(),
        suppliers=_complete(SUPPLIERS, suppliers.assign(contract_price=0.0)),
        load=pd.DataFrame([load], pd.Index([1], name="period"), pd.Index(buses, name="bus")),
        lines=_complete(SECURED_LINES, lines),
        offers=_complete(OFFERS, pd.DataFrame()),
        reservation_offers=_complete(RESERVATION_OFFERS, pd.DataFrame()),
        reserve_types=_complete(RESERVE_TYPES, pd.DataFrame()),
        period_hours=1.0,
    )
    return derive(case), max(float(shield), 0.0)


def _complete(schema: Schema, table: pd.DataFrame) -> pd.DataFrame:
    """A table with its missing columns at their defaults. Checking it would outlast solving it."""
    return table.assign(**{c.name: c.default for c in schema.columns if c.name not in table})


def rts_gmlc_peak(seed: int = 0) -> Source:
    """RTS-GMLC in its hour of highest load, with reservation bids drawn at random."""
    system = read_commitment_case("rts_gmlc")
    peak = system.window(system.load.sum(axis=1).idxmax(), 1)
    units = peak.units.assign(capacity=np.floor(peak.hourly("p_max").iloc[0]))
    units = units[(units["capacity"] > 0) & ~units.index.str.contains("_CSP_")]
    units = units.reset_index(names="name")
    rng = np.random.default_rng(seed)
    day_ahead = units[["name", "bus", "capacity"]].assign(
        market="day_ahead",
        energy_price=units["energy_cost"],
        reservation_price=rng.uniform(1, 10, len(units)).round(2),
    )
    turbines = day_ahead[day_ahead["name"].str.contains("_CT_")]
    reserve = turbines.assign(
        market="reserve",
        energy_price=np.nan,
        reservation_price=rng.uniform(2, 15, len(turbines)).round(2),
    )
    lines = peak.lines[[column.name for column in LINES.columns]].assign(
        skip_outage=peak.network.bridges
    )
    tables = {
        "suppliers": pd.concat([day_ahead, reserve], ignore_index=True),
        "offers": peak.offers[peak.offers["unit"].isin(units["name"])].drop(
            columns="heat_rate", errors="ignore"
        ),
        "load": peak.load.reset_index(),
        "lines": lines,
    }
    notes = [
        f"The network, the load of {peak.periods[0]}, the capacities in that hour and the energy "
        "offers are those of RTS-GMLC. Minimum loads, solar thermal, the battery and the DC line "
        "are left out, and lines keep their continuous ratings after an outage.",
        "The reservation bids are synthetic: uniform from 1 to 10 per MW a day ahead, and from "
        "2 to 15 in the reserve market, where the combustion turbines also bid.",
    ]
    return Source.of("rts_survivable", tables, notes)

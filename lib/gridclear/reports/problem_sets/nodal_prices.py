"""Problem set 2: an hour of RTS-GMLC's area 1, as a transport model, a DC power flow and N-1."""

from functools import cache
from types import SimpleNamespace

from gridclear.cases.kinds.commitment import CommitmentCase
from gridclear.commitment import clear
from gridclear.reports.problem_sets.cases import available, installed
from gridclear.reports.problem_sets.marking import SHOWN, Part, Quantity, Trial

CASES = ["rts_gmlc_area"]
RATINGS = ["capacity", "emergency_capacity"]


def tables(case: CommitmentCase, hour: str = "2020-01-27 18:00") -> SimpleNamespace:
    units = case.units[["bus", "energy_cost"]].assign(p_max=available(case, [hour]).iloc[0])
    lines = case.lines.set_index("name").rename_axis("line")
    ends = lines[["from_bus", "to_bus"]]
    radial = ends.map(ends.stack().value_counts().get).min(axis=1) == 1
    return SimpleNamespace(
        units=units.query("p_max > 0"),
        load=case.load.loc[hour].sort_index().rename("load"),
        lines=lines[[*ends, "reactance", *RATINGS]],
        outages=list(lines.index[~radial]),
    )


def _hours() -> dict[str, SimpleNamespace]:
    (case,) = map(installed, CASES)
    derated = tables(case, "2020-07-15 17:00")
    derated.lines[RATINGS] *= 0.8
    return {
        SHOWN: tables(case),
        "15 July at 17:00, with ratings cut by 20%": derated,
        "the peak hour of 24 July": tables(case, "2020-07-24 14:00"),
    }


@cache
def _trials(network: str, security: str = "none") -> list[Trial]:
    """`network` is `lines`, or `dc_lines`, whose flows can be chosen as in a transport model."""
    trials = []
    for description, hour in _hours().items():
        lines = hour.lines.rename_axis("name").reset_index()
        if network == "dc_lines":
            lines = lines.drop(columns=["reactance", "emergency_capacity"])
        case = {
            "units": hour.units.rename_axis("name").reset_index(),
            "load": hour.load.to_frame(1).T.rename_axis("period").reset_index(),
            network: lines,
        }
        result = clear(case, security=security)
        price = result.prices.energy.iloc[0].reindex(hour.load.index)
        ledger = result.ledger
        rent = ledger.loc[ledger["party"] == "congestion", "amount"].sum()
        arguments = (hour.units, hour.load, hour.lines, *[hour.outages] * (security != "none"))
        expected = {"cost": result.cost, "price": price, "rent": rent}
        trials.append(Trial(description, arguments, expected))
    return trials


PRICE = Quantity("price", 2, "It is the dual of each bus's balance, in the order of `load`.")
PARTS = {
    1: Part(
        lambda: _trials("dc_lines"),
        [Quantity("cost", 2, "A line carries up to its `capacity` in either direction.")],
    ),
    2: Part(
        lambda: _trials("lines"),
        [
            Quantity("cost", 2, "Divide the difference of the angles by the reactance."),
            PRICE,
            Quantity("rent", 1, "It is what load pays, less what units are paid.", atol=0.5),
        ],
    ),
    3: Part(
        lambda: _trials("lines", "n-1"),
        [
            Quantity(
                "cost",
                3,
                "After an outage the outputs stay the same, the flows change, and the limit is "
                "`emergency_capacity`. The intact network keeps to `capacity`.",
            ),
            Quantity("price", 2, "More load at a bus is there after every outage too."),
        ],
    ),
}

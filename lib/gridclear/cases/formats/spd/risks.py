"""SPD's risks, what covers them for free, and the sharing of reserve between the islands."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridclear.cases.formats.reading import refuse
from gridclear.cases.formats.spd.files import SpdFiles
from gridclear.cases.formats.spd.market import CLASSES, read_units
from gridclear.cases.formats.spd.network import KEYS, Grid
from gridclear.cases.formats.spd.settings import Settings

EVENTS = {"ce": "contingent", "ece": "extended"}
SECONDS = {"fir": "six", "sir": "sixty"}
# The columns of `cover`, and their names in SPD for a class of reserve and a kind of event.
COVER = {
    "factor": "riskfactor{seconds}sec{extended}",
    "free_reserve": "nfr{seconds}ac{event}",
    "link_free_reserve": "nfr{seconds}{event}",
    "effectiveness": "{product}effectivenessfactor{event}",
}
SHARING = (
    "mrce mrece bipoletomonopoletransition reservesharingpolemin hvdccontrolbandforward "
    "hvdccontrolbandreverse lossscalingfactor sharednfrfactor rpstatus firroundpowerdisabled "
    "sirroundpowerdisabled firreservesharingenabled sirreservesharingenabled"
)


def reserve_tables(files: SpdFiles, settings: Settings, grid: Grid) -> dict[str, pd.DataFrame]:
    names = {
        (CLASSES[product.upper()], EVENTS[event]): {
            column: name.format(
                product=product, seconds=seconds, event=event, extended=event * (event == "ece")
            )
            for column, name in COVER.items()
        }
        for product, seconds in SECONDS.items()
        for event in EVENTS
    }
    numbers = [name for each in names.values() for name in each.values()]
    numbers += [
        "manualminacece",
        "hvdcrisksubtractormax",
        "sharednfrloadoffset",
        "rmtreslimittofir",
    ]
    secondary = [f"hvdcsecriskenabledac{event}" for event in EVENTS]
    numbers += [f"{name}=0" for name in secondary]
    numbers += ["manualminacce=", "manuallyenteredmin="]  # which is its older name
    rows = files.table("PERIOD", table := "RISKPARAMSCHEDULE", "island", " ".join(numbers))
    for column in secondary:
        files.lacks("PERIOD", table, rows[column] != 0, "the DC link as a secondary risk")
    rows["manualminacce"] = rows["manualminacce"].fillna(rows["manuallyenteredmin"])
    refuse(
        files.where("PERIOD", table),
        rows["manualminacce"].isna(),
        "manualminacce",
        "a value is needed here.",
    )
    rows = rows.merge(link := files.table("PERIOD", "RESERVESHARING", "", SHARING))
    cover = pd.concat(
        rows[["period", "island"]].assign(
            product=product, event=event, **{k: rows[name] for k, name in columns.items()}
        )
        for (product, event), columns in names.items()
    )
    members = pd.concat(_members(files, settings, grid))
    keys = ["period", "name", "island", "event", "kind"]
    risks = members.groupby(keys, as_index=False, sort=False)["size"].sum()
    members = members.drop_duplicates(["period", "name", "event", "node", "line"])
    return {
        "islands": _islands(files, settings, grid, rows),
        "cover": cover,
        "risks": pd.concat([risks, *_fixed_risks(rows)]),
        "risk_members": members[["period", "name", "event", "node", "line", "weight"]],
        "sharing": pd.concat(_sharing(link, product) for product in SECONDS),
    }


def _fixed_risks(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """When one pole of the link trips, the other takes up a part. An extended event loses both."""
    for event, name in EVENTS.items():
        taken_up = rows["hvdcrisksubtractormax"] * (event == "ce")
        both = rows[["period", "island"]].assign(event=name)
        yield both.assign(name="DC link", kind="link", size=rows[f"mr{event}"] - taken_up)
        yield both.assign(name="minimum", kind="minimum", size=rows[f"manualminac{event}"])


def _members(files: SpdFiles, settings: Settings, grid: Grid) -> Iterator[pd.DataFrame]:
    """Each risk's nodes and lines, with the MW that each adds to its `size`.

    A unit that keeps the frequency may be above its output by its band. What a unit that is being
    commissioned could lose is in the free reserve already.
    """
    units = read_units(files).merge(grid.nodes)
    groups = files.table(
        "PERIOD", "RISKGROUP", "riskgroupid riskgroupname risktype", may_be="absent"
    )
    groups = groups.rename(columns={"riskgroupname": "name"})
    lines = _group_lines(files, grid)
    nodes = pd.concat(
        files.table("PERIOD", table, "riskgroupid pnodename", may_be="absent")
        for table in ("RISKGROUPPNODE", "RISKGROUPIL")
    )
    nodes = nodes.rename(columns={"pnodename": "node"}).merge(grid.nodes)
    grouped = pd.concat([lines, nodes.merge(units, "left")]).merge(groups)
    by_group = grouped.groupby(["period", "name"])
    grouped["kind"] = np.where(by_group["line"].transform("count") > 0, "line", "group")
    grouped = grouped[grouped["island"] == by_group["island"].transform("first")]
    for event, name in EVENTS.items():
        number = units[f"acriskid{event}"]
        rows = pd.concat(
            [
                units.assign(name=units["node"], kind="unit")[units["setrisk"] > 0],
                units.assign(name=number.map("group {:.0f}".format), kind="group")[number > 0],
                grouped[grouped["risktype"].str.contains(rf"\b{event.upper()}\b")],
            ]
        )
        counted = rows[f"commriskmw{event}"].fillna(0) * settings.of(
            rows, "CommRiskDoRiskAdjustment"
        )
        band = rows["fkbandmw"].fillna(0) * (rows["kind"] != "line")
        yield rows.assign(event=name, size=band - counted)


def _group_lines(files: SpdFiles, grid: Grid) -> pd.DataFrame:
    """A line's flow is at risk in the direction of a station and voltage, such as RDF220."""
    table = "RISKGROUPBRANCH"
    rows = files.table("PERIOD", table, "riskgroupid key1 key2 key3 towardsbus", may_be="absent")
    places = grid.equipment.drop_duplicates("id_enode").set_index("id_enode")
    branches = rows[KEYS].merge(grid.branches, "left").set_axis(rows.index)
    starts, ends = (
        branches[f"id_{end}enode"].map(places["id_st"] + places["id_kv"]) == rows["towardsbus"]
        for end in ("from", "to")
    )
    message = "{value} is not at one end of this branch."
    refuse(files.where("PERIOD", table), starts == ends, "towardsbus", message, rows)
    rows = rows.assign(name=branches["name"], weight=np.where(ends, 1.0, -1.0))
    return rows.merge(grid.lines[["period", "name", "island"]]).rename(columns={"name": "line"})


def _sharing(link: pd.DataFrame, product: str) -> pd.DataFrame:
    """Each limit leaves room for the link's modulation, by which it keeps the frequency."""
    room = link[["mrce", "mrece"]].max(axis=1)
    can_turn = (link["rpstatus"] > 0) & (link[f"{product}roundpowerdisabled"] == 0)
    return link[["period"]].assign(
        product=CLASSES[product.upper()],
        forward_limit=(link["hvdccontrolbandforward"] - room).clip(0),
        reverse_limit=(link["hvdccontrolbandreverse"] - room).clip(0),
        least_flow=link["reservesharingpolemin"] + room,
        round_power_limit=link["bipoletomonopoletransition"].where(can_turn),
        loss_scale=link["lossscalingfactor"],
    )[link[f"{product}reservesharingenabled"] > 0]


def _islands(files: SpdFiles, settings: Settings, grid: Grid, rows: pd.DataFrame) -> pd.DataFrame:
    most = rows[["period", "island"]].merge(_link_limits(grid), "left")["most"].fillna(0)
    shares = rows[[f"{product}reservesharingenabled" for product in SECONDS]].any(axis=1)
    islands = rows[["period", "island"]].assign(
        link_limit=(most - rows[["mrce", "mrece"]].max(axis=1)).clip(0).where(shares),
        free_share=rows["sharednfrfactor"],
        free_offset=rows["sharednfrloadoffset"],
        free_limit=rows["rmtreslimittofir"],
    )
    if not settings.real_time:
        return islands
    measured = files.table("MSSMKT", "ISLAND", "island", "mwips psd islandlosses")
    small = files.table("PERIOD", "PNODELOAD", "pnodename", "dispatchedgen=0 dispatchedload=0")
    small = small.rename(columns={"pnodename": "node"}).merge(grid.nodes)
    small = small.groupby(["period", "island"], as_index=False).sum(numeric_only=True)
    rows = islands.merge(measured, "left").merge(small, "left")
    change = rows["psd"] + rows["dispatchedgen"] - rows["dispatchedload"]
    return islands.assign(supply=rows["mwips"], change=change, losses=rows["islandlosses"])


def _link_limits(grid: Grid) -> pd.DataFrame:
    """The `most` that each island can send, by the limits on each pole and on the two together."""
    poles = grid.lines.query("dc").drop(columns="island").rename(columns={"name": "line"})
    poles = poles.merge(grid.buses.rename(columns={"bus": "from_bus"}))
    terms = grid.interfaces.query("not ramp and weight == 1").dropna(subset="upper").merge(poles)
    count = terms.groupby(["period", "island", "name"])["line"].transform("size")
    alone = terms[count == 1].groupby(["period", "line"], as_index=False)["upper"].min()
    poles = poles.merge(alone, "left")
    poles["most"] = np.fmin(poles["capacity"], poles["upper"])
    limits = pd.concat(
        [
            poles.groupby(["period", "island"])["most"].sum(),
            terms[count > 1].groupby(["period", "island"])["upper"].min(),
        ]
    )
    return limits.groupby(["period", "island"]).min().reset_index(name="most")

"""SPD's offers, bids, loads and scarcity tranches, and its constraints on what is cleared."""

import numpy as np
import pandas as pd

from gridclear.cases.formats.reading import refuse
from gridclear.cases.formats.spd.files import SpdFiles
from gridclear.cases.formats.spd.network import KEYS, LIMITS, Grid, with_limits
from gridclear.cases.formats.spd.settings import Settings

# Each type of trade, as the `kind` of our offers. The last three are of reserve.
KINDS = {"ENOF": "energy", "ENDL": "bid", "ENNC": "bid", "ENDF": "difference_bid"}
KINDS |= {"PLRO": "partly_loaded", "TWRO": "tail_water", "ILRO": "interruptible"}
RESERVE_TYPES = list(KINDS)[-3:]
CLASSES = {"FIR": "fast", "SIR": "sustained"}
TRADE = ["period", "node", "trader"]


def market_tables(files: SpdFiles, settings: Settings, grid: Grid) -> dict[str, pd.DataFrame]:
    names = files.table("MSSMKT", "TRADER", "traderid tradername").set_index("traderid")

    def read(ending: str, table: str, text: str, numbers: str, may_be: str = "") -> pd.DataFrame:
        """A table by node and trader, whose first column of `text` is a type of trade."""
        rows = files.table(ending, table, f"pnodename traderid {text}", numbers, may_be=may_be)
        kind = text.split()[0]
        message = f"{{value}} is none of the types that gridclear reads: {', '.join(KINDS)}."
        refuse(files.where(ending, table), ~rows[kind].isin(KINDS), kind, message, rows)
        trader = rows["traderid"].map(names["tradername"]).fillna(rows["traderid"])
        return grid.placed(rows.assign(node=rows["pnodename"], trader=trader))

    numbers = "rampupratemx rampdnratemx mwmax igpotentialmw dispatchable"
    numbers += " maxsixsec=1 maxsixtysec=1 discretebidmode=0"
    trades, keys = read("PERIOD", "TRADERPERIODS", "tradetype", numbers), [*TRADE, "tradetype"]
    message = "an earlier row has the same interval, node, trader and type."
    refuse(files.where("PERIOD", "TRADERPERIODS"), trades.duplicated(keys), "tradetype", message)
    numbers = "traderblocklimit traderblockprice sixsec reservepercent"
    tranches = read("PERIOD", "BIDSANDOFFERS", "tradetype", numbers)
    tranches = tranches.join(trades.set_index(keys).drop(columns=["pnodename", "traderid"]), keys)
    message = "TRADERPERIODS has no row for this interval, node, trader and type."
    refuse(files.where("PERIOD", "BIDSANDOFFERS"), tranches["mwmax"].isna(), "tradetype", message)
    limits = files.table("MSSMOD", "MNDCONSTRAINT", "constraintname", LIMITS, may_be="empty")
    text, units = "tradertype constraintname", read_units(files)
    terms = read("MSSMOD", "MNDCONSTRAINTFACTORS", text, "factor factorsix", "empty")
    return {
        "node_constraints": _node_constraints(with_limits(limits).merge(terms)),
        "pricing_nodes": _nodes(files, settings, grid),
        "generators": _generators(files, settings, trades, units),
        "offers": _offers(settings, tranches.reset_index(drop=True), units),
        "scarcity": _scarcity(files, settings),
    }


def read_units(files: SpdFiles) -> pd.DataFrame:
    numbers = "setrisk isig ispriceresponsiveig fkbandmw"
    numbers += " commriskmwce=0 commriskmwece=0 iscommissioning=0 ispartcomm=0"
    numbers += " acriskidce=0 acriskidece=0"
    units = files.table("DAILY", "UNITDATA", "pnodename assocpnodename=", numbers)
    files.lacks("DAILY", "UNITDATA", units["assocpnodename"].notna(), "a secondary offer")
    return units.rename(columns={"pnodename": "node"})


def _offers(settings: Settings, rows: pd.DataFrame, units: pd.DataFrame) -> pd.DataFrame:
    """A price-responsive schedule clears every bid, and the others only the dispatchable ones."""
    kind, is_reserve = rows["tradetype"].map(KINDS), rows["tradetype"].isin(RESERVE_TYPES)
    is_bid = kind.str.endswith("bid")
    cleared = (rows["dispatchable"] > 0) | is_reserve | (is_bid & settings.price_responsive)
    unit = rows[["period", "node"]].merge(units, "left")
    barred = (unit["iscommissioning"] > 0) & (unit["ispartcomm"] == 0)
    barred &= is_reserve & (settings.of(rows, "CommRiskDoCheckResOffers") > 0)
    offers = rows[TRADE].assign(
        kind=kind,
        product=np.where(is_reserve, np.where(rows["sixsec"] > 0, "fast", "sustained"), "energy"),
        quantity=rows["traderblocklimit"],
        price=rows["traderblockprice"],
        share_of_output=(rows["reservepercent"] / 100).where(kind == "partly_loaded"),
        all_or_nothing=is_bid & (rows["discretebidmode"] > 0),
    )
    return offers[cleared & ~barred & (offers["quantity"] != 0)]


def _generators(
    files: SpdFiles, settings: Settings, trades: pd.DataFrame, units: pd.DataFrame
) -> pd.DataFrame:
    """Wind that responds to price is held to its forecast, and in real time rises only slowly."""
    rows = trades.query("tradetype == 'ENOF'").merge(units, "left")
    began = files.table("MSSMKT", "UNITINITIALMW", "pnodename", "unitmw").set_index("pnodename")
    is_wind, p_max = (rows["isig"] > 0) & (rows["ispriceresponsiveig"] > 0), rows["mwmax"]
    potential = rows["igpotentialmw"].where(is_wind & (rows["igpotentialmw"] < p_max))
    rise = settings.of(rows, "IGIncreaseLimitForRTD") * 60 / settings.case["intervalduration"]
    stretch = p_max / potential.where(potential > 0)
    return rows[TRADE].assign(
        p_max=p_max,
        potential=potential,
        ramp_up=np.fmin(rows["rampupratemx"], rise.where(is_wind & settings.real_time)),
        ramp_down=rows["rampdnratemx"],
        initial_output=rows["node"]
        .map(began["unitmw"])
        .fillna(0)
        .where(rows["period"] == files.periods.min()),
        fast_weight=stretch.fillna(rows["maxsixsec"]),
        sustained_weight=stretch.fillna(rows["maxsixtysec"]),
    )


def _node_constraints(rows: pd.DataFrame) -> pd.DataFrame:
    """`factor` weighs energy or sustained reserve, and `factorsix` fast reserve."""
    rows = rows.assign(name=rows["constraintname"], kind=rows["tradertype"].map(KINDS))
    slow = np.where(rows["tradertype"].isin(RESERVE_TYPES), "sustained", "energy")
    terms = pd.concat(
        [
            rows.assign(product=slow, weight=rows["factor"]),
            rows.assign(product="fast", weight=rows["factorsix"])[slow != "energy"],
        ]
    )
    columns = ["period", "name", "node", "trader", "kind", "product", "weight", "lower", "upper"]
    return terms.loc[terms["weight"] != 0, columns]


def _nodes(files: SpdFiles, settings: Settings, grid: Grid) -> pd.DataFrame:
    """A schedule states each node's load. Real time scales its measured loads to a forecast."""
    numbers = (
        "actualload conformingfactor conformingforecast nonconformingload isncl isbad isoverride "
        "instructedshed instructedshedactive"
    )
    loads = files.table("PERIOD", "PNODELOAD", "pnodename", numbers)
    grid.placed(
        loads.assign(node=loads["pnodename"])[loads.filter(regex="load$|forecast").any(axis=1)]
    )
    targets = files.table(
        "PERIOD", "PNODETRANSFERPNODE", "pnodename transferpnodename=", may_be="empty"
    )
    most = files.table("MSSMOD", "PNODEOVRD", "pnodename", "loadmaxmw", may_be="empty")
    rows = grid.nodes.assign(pnodename=grid.nodes["node"]).merge(loads, "left")
    rows = rows.fillna(dict.fromkeys(numbers.split(), 0)).merge(targets, "left").merge(most, "left")
    feeders = files.table(
        "MSSMKT", "PNODEOUTAGEBRANCH", " ".join(["pnodename", *KEYS]), may_be="empty"
    )
    feeders = rows[["period", "pnodename"]].merge(feeders.filter(["pnodename", *KEYS]))
    feeders = feeders.merge(grid.branches[["name", *KEYS]]).merge(
        grid.lines[["period", "name", "dc"]], "left"
    )
    out = feeders.loc[feeders["dc"].isna(), ["period", "pnodename"]].drop_duplicates()
    near_outage = rows.merge(out, "left", indicator=True)["_merge"] == "both"
    nodes = rows[["period", "node", "island"]].assign(
        load=rows["conformingforecast"] + rows["nonconformingload"],
        in_doubt=near_outage & (settings.of(rows, "EnShortfallTransferForOutageEnabled") > 0),
        transfer_to=rows["transferpnodename"].where(rows["transferpnodename"].isin(rows["node"])),
    )
    if not settings.real_time:
        return nodes
    overridden, conforming = rows["isoverride"] > 0, rows["isncl"] == 0
    uses_meters = settings.of(rows, "RtdLoadSourceUseCurrentLoad") > 0
    estimated = ~overridden & (~uses_meters | (rows["isbad"] > 0))
    doubted = estimated & (settings.of(rows, "EnShortfallTransferForRtdLoadEstEnabled") > 0)
    measured = np.fmin(rows["actualload"], rows["loadmaxmw"].where(overridden & uses_meters))
    return nodes.assign(
        load=measured.mask(estimated),
        usual_load=rows["conformingfactor"].where(conforming, rows["nonconformingload"]),
        conforming=conforming,
        overridden=overridden,
        instructed_shed=rows["instructedshed"].where(rows["instructedshedactive"] > 0),
        in_doubt=nodes["in_doubt"] | doubted,
    )


def _scarcity(files: SpdFiles, settings: Settings) -> pd.DataFrame:
    def read(name: str, text: str, size: str, option: str) -> pd.DataFrame:
        numbers = f"tranchenumber price {size}"
        rows = files.table("PERIOD", f"SCARCITY{name}", text, numbers, may_be="empty")
        names = {"pnodename": "node", "factor": "share", "limit": "quantity"}
        return rows[settings.of(rows, option) > 0].rename(
            columns=names | {"tranchenumber": "tranche"}
        )

    energy = [
        read(name, text, size, "EnergyScarcityEnabled").assign(product="energy")
        for name, text, size in (
            ("ENNATIONALFACTORS", "", "factor"),
            ("ENPNODEFACTORS", "pnodename", "factor"),
            ("ENPNODELIMITS", "pnodename", "limit"),
        )
    ]
    energy = [pd.concat(energy).drop_duplicates(["period", "node", "tranche"], keep="last")]
    reserve = read("RESISLANDLIMITS", "island reserveclass", "limit", "ReserveScarcityEnabled")
    reserve["product"] = reserve.pop("reserveclass").replace(CLASSES)
    columns = ["period", "product", "island", "node", "tranche", "share", "quantity", "price"]
    return pd.concat([*energy, reserve])[columns]

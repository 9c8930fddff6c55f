"""SPD's buses, branches and constraints on flows, which differ from one interval to the next."""

import numpy as np
import pandas as pd

from gridclear.cases.formats.reading import refer
from gridclear.cases.formats.spd.files import SpdFiles

KEYS = ["key1", "key2", "key3"]
EQUIPMENT = ["id_st", "id_kv", "id_equipment", "equipmenttype"]
LIMITS = "lowerlimitvalid lowerlimit upperlimitvalid upperlimit"
PER_CENT = 100


class Grid:
    """What is in service in each period: `lines`, and the `node_buses` that are live.

    `nodes` has every pricing node's island, and `branches` every branch's name by its keys.
    """

    def __init__(self, files: SpdFiles):
        self.files, self.unplaced = files, set[str]()
        self.equipment = files.table("MSSNET", "NODE", " ".join(["id_enode", *EQUIPMENT]))
        self.enodes = files.topology("ENODEBUS", "id_enode id_bus", "electrical_island")
        text = "pnodename= key1= key2= key3= key4= island="
        parts = files.table("DAILY", "PNODE", text, "factor").dropna()
        parts = parts.rename(columns={"pnodename": "node"})
        parts = self._with_buses(parts, [*KEYS, "key4"], "bus")
        self.nodes = parts.drop_duplicates(["period", "node"])[["period", "node", "island"]]
        parts = parts.merge(self._live(parts), on=["period", "bus", "electrical_island"])
        self.node_buses = _shares(parts[parts["factor"] > 0])
        islands = parts.groupby(["period", "electrical_island"], as_index=False)["island"].first()
        self.buses = self._live(parts).merge(islands)[["period", "bus", "island"]]
        names = files.table("MSSMKT", "BRANCHPARAM", "branchname key1 key2 key3", "numlosstranches")
        ends = files.table(
            "MSSNET", "BRANCHNODE", "id_branch key1 key2 key3 id_fromenode id_toenode"
        )
        self.branches = names.rename(columns={"branchname": "name"}).merge(ends, "left", KEYS)
        self.lines = self._in_service(pd.concat([self._ac_lines(), self._poles()]))
        self.interfaces = self._interfaces()
        self.from_solution = self.interfaces.query("solved").groupby(["period", "name"]).ngroups

    def tables(self) -> dict[str, pd.DataFrame]:
        numbers = "numlosstranches segmentnumber flowendpoint lossflowratio"
        segments = self.files.table("MSSMKT", "BRANCHSEGMENT", "", numbers)
        segments = segments.sort_values(["numlosstranches", "segmentnumber"])
        segments = segments.drop(columns="segmentnumber").query("numlosstranches > 0")
        return {
            "node_buses": self.node_buses,
            "lines": self.lines,
            "loss_segments": segments.set_axis(["segments", "end", "slope"], axis=1),
            "interfaces": self.interfaces.drop(columns=["solved", "ramp"]),
        }

    def placed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows whose `node` is in the network. The others' are noted as `unplaced`."""
        known = pd.MultiIndex.from_frame(self.nodes[["period", "node"]])
        inside = pd.MultiIndex.from_frame(rows[["period", "node"]]).isin(known)
        self.unplaced |= set(rows["node"][~inside])
        return rows[inside]

    def _with_buses(self, rows: pd.DataFrame, keys: list[str], name: str) -> pd.DataFrame:
        """The rows, with the bus of the equipment that their `keys` name, in the column `name`."""
        places = self.enodes.merge(self.equipment).rename(columns={"id_bus": name})
        places = places[["period", *EQUIPMENT, name, "electrical_island"]]
        return rows.merge(places.rename(columns=dict(zip(EQUIPMENT, keys, strict=True))))

    def _live(self, parts: pd.DataFrame) -> pd.DataFrame:
        """Electrical island 0 is dead. So is a fragment that lacks either load or generators."""
        kinds = parts[parts["key4"].isin(["LD", "UN"])].groupby(["period", "electrical_island"])
        alive = kinds["key4"].nunique().reset_index(name="kinds")
        alive = alive.query("electrical_island > 0 and (kinds == 2 or electrical_island <= 2)")
        buses = self.enodes.rename(columns={"id_bus": "bus"}).merge(alive)
        return buses[["period", "bus", "electrical_island"]].drop_duplicates()

    def _ac_lines(self) -> pd.DataFrame:
        text, numbers = "id_branch id_frombus id_tobus", "susceptance resistance remove"
        rows = self.files.topology("BRANCHBUS", text, numbers).query("remove == 0")
        where = self.files.where("MSSMKT", "BRANCHPARAM")
        refer(
            f"{where} lacks a branch of BRANCHBUS",
            rows["id_branch"],
            self.branches["id_branch"],
            "branch",
        )
        numbers = "basecasemwlimitfor basecasemwlimitrev fixedloss"
        limits = self.files.table("MSSMOD", "BRANCHLIMIT", " ".join(KEYS), numbers)
        rows = rows.merge(self.branches).merge(limits, "left", ["period", *KEYS])
        return pd.DataFrame(
            {
                "period": rows["period"],
                "name": rows["name"],
                "from_bus": rows["id_frombus"],
                "to_bus": rows["id_tobus"],
                "reactance": -PER_CENT / rows["susceptance"],
                "resistance": rows["resistance"] / PER_CENT,
                "capacity": rows["basecasemwlimitfor"],
                "reverse_capacity": rows["basecasemwlimitrev"],
                "segments": rows["numlosstranches"],
                "fixed_loss": rows["fixedloss"].where(rows["numlosstranches"] > 1, 0),
                "dc": False,
            }
        ).query("reverse_capacity != 0")

    def _poles(self) -> pd.DataFrame:
        ends = {end: [f"{end}_enode{key}" for key in (*KEYS, "eqtype")] for end in ("from", "to")}
        text = " ".join(["hvdcbranch", *ends["from"], *ends["to"]])
        numbers = "mwmax numlosstranches resistance fixedloss remove"
        rows = self.files.table("PERIOD", "HVDCLINK", "hvdcbranch", numbers).query("remove == 0")
        poles = self.files.table("MSSMKT", "HVDCBRANCH", text)
        refer(
            self.files.where("PERIOD", "HVDCLINK"), rows["hvdcbranch"], poles["hvdcbranch"], "pole"
        )
        rows = rows.merge(poles)
        for end, keys in ends.items():
            rows = self._with_buses(rows, keys, f"{end}_bus").drop(columns="electrical_island")
        names = {"hvdcbranch": "name", "mwmax": "capacity", "numlosstranches": "segments"}
        rows = rows.rename(columns=names | {"fixedloss": "fixed_loss"})
        kept = ["period", *names.values(), "from_bus", "to_bus", "fixed_loss"]
        return rows[kept].assign(resistance=rows["resistance"] / PER_CENT, dc=True)

    def _in_service(self, lines: pd.DataFrame) -> pd.DataFrame:
        """A line with a limit of 0 is out. Its `island` is that of its `to_bus`."""
        lines = lines.query("capacity != 0 and from_bus != to_bus")
        lines = lines.merge(self.buses[["period", "bus"]].rename(columns={"bus": "from_bus"}))
        return lines.merge(self.buses.rename(columns={"bus": "to_bus"}))

    def _interfaces(self) -> pd.DataFrame:
        """A constraint that holds only until the contingency analysis has run gives way to it."""
        table, numbers = self.files.table, f"{LIMITS} initialspdonly=0 hvdc_ramp=0"
        limits = table("MSSMOD", "BRANCHCONSTRAINT", "branchconstraint", numbers, may_be="empty")
        text = "branchconstraint key1 key2 key3"
        terms = table("MSSMOD", "BRANCHCONSTRFACTORS", text, "factor", may_be="empty")
        named = self.branches[["name", "id_branch", *KEYS]].rename(columns={"name": "line"})
        given = limits.merge(terms).merge(named).rename(columns={"branchconstraint": "name"})
        text = "constraintname contingencyname= branchname= ctg_branchname="
        solved = self.files.solved("CONSTRAINT", text, f"{LIMITS} sensitivity=0 me_sensitivity=0")
        given = given[(given["initialspdonly"] == 0) | ~given["period"].isin(solved["period"])]
        solved = solved.dropna(subset="contingencyname").rename(columns={"constraintname": "name"})
        stated = solved.merge(given[["period", "name"]].drop_duplicates(), "left", indicator=True)
        solved = solved[(stated["_merge"] == "left_only").to_numpy()]
        made = pd.concat(
            solved.assign(id_branch=solved[branch], factor=solved[weight])
            for branch, weight in (
                ("branchname", "me_sensitivity"),
                ("ctg_branchname", "sensitivity"),
            )
        ).dropna(subset="id_branch")
        where = f"{self.files.path}, a solution's table CONSTRAINT"
        refer(where, made["id_branch"], named["id_branch"], "branch")
        rows = pd.concat([given.assign(solved=False), made.merge(named).assign(solved=True)])
        rows = with_limits(rows).assign(ramp=rows["hvdc_ramp"] > 0)
        rows = rows.merge(self.lines[["period", "name"]].rename(columns={"name": "line"}))
        keys = ["period", "name", "line", "lower", "upper", "solved", "ramp"]
        rows = rows.groupby(keys, as_index=False, sort=False, dropna=False)["factor"].sum()
        return rows.rename(columns={"factor": "weight"}).query("weight != 0")


def with_limits(rows: pd.DataFrame) -> pd.DataFrame:
    """Constraints with their `lower` and `upper` limits, which are blank where not in force."""
    sides = ("lower", "upper")
    return rows.assign(
        **{s: np.where(rows[f"{s}limitvalid"] > 0, rows[f"{s}limit"], np.nan) for s in sides}
    )


def _shares(parts: pd.DataFrame) -> pd.DataFrame:
    rows = parts.groupby(["period", "node", "bus"], as_index=False, sort=False)["factor"].sum()
    share = rows.pop("factor")
    return rows.assign(share=share / share.groupby([rows["period"], rows["node"]]).transform("sum"))

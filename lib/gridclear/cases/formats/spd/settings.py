"""What kind of schedule an SPD case is, and the options that it switches on."""

import pandas as pd

from gridclear.cases.formats.reading import refuse
from gridclear.cases.formats.spd.files import SpdFiles

REAL_TIME, PRICE_RESPONSIVE = ("RTD", "RTDP"), ("PRSS", "PRSL")
MODES = (*REAL_TIME, *PRICE_RESPONSIVE, "NRSS", "NRSL", "WDS")
# The options that we follow, each with its value where a case leaves it out.
OPTIONS = {
    "CommRiskDoCheckResOffers": 1,
    "CommRiskDoRiskAdjustment": 1,
    "EnShortfallTransferEnabled": 0,
    "EnShortfallTransferForOutageEnabled": 1,
    "EnShortfallTransferForRtdLoadEstEnabled": 1,
    "EnShortfallTransferMargin": 0,
    "EnergyScarcityEnabled": 0,
    "IGIncreaseLimitForRTD": float("inf"),
    "MaxSolveLoops": 5,
    "PriceTransferEnabled": 0,
    "ReserveScarcityEnabled": 0,
    "RtdLoadSourceUseCurrentLoad": 1,
}
# Those that we always have on, and those that act only on instructions or on a violated limit.
ALWAYS_ON = (
    "DontScaleNegativeLoad",
    "EnShortfallTransferRtdDontScaleEnabled",
    "UsePnodeLoadNotPnodeInt",
)
WITHOUT_EFFECT = ("BadPriceFactor", "IGBufferMW", "ReplaceSurplusPriceEnabled")


class Settings:
    """`options` has a row for each period."""

    def __init__(self, files: SpdFiles):
        numbers = "intervalduration run_enshortfalltransfer=0 run_pricetransfer=0"
        case = files.table("MDBCTRL", "CASE", "modeshortname", numbers)
        message = f"{{value}} is none of the schedules that gridclear reads: {', '.join(MODES)}."
        unknown = ~case["modeshortname"].isin(MODES)
        refuse(files.where("MDBCTRL", "CASE"), unknown, "modeshortname", message, case)
        self.case = case.iloc[0]
        self.real_time = self.case["modeshortname"] in REAL_TIME
        self.price_responsive = self.case["modeshortname"] in PRICE_RESPONSIVE
        rows = files.table("PERIOD", "SPDOPTIONS", "name", "value")
        _refuse_what_we_lack(files, rows)
        given = rows.pivot_table("value", "period", "name", "last")
        self.options = given.reindex(files.periods, columns=list(OPTIONS)).fillna(OPTIONS)

    def of(self, rows: pd.DataFrame, option: str) -> pd.Series:
        """An option's value in the period of each row."""
        return rows["period"].map(self.options[option])

    def intervals(self) -> pd.DataFrame:
        case, options = self.case, self.options
        moves = case["run_enshortfalltransfer"] * options["EnShortfallTransferEnabled"] > 0
        columns = {
            "minutes": case["intervalduration"],
            "transfers_shortfall": moves,
            "transfer_margin": options["EnShortfallTransferMargin"],
            "transfers_price": case["run_pricetransfer"] * options["PriceTransferEnabled"] > 0,
            "most_solves": options["MaxSolveLoops"],
        }
        return pd.DataFrame(columns).reset_index()


def _refuse_what_we_lack(files: SpdFiles, options: pd.DataFrame) -> None:
    name, on, where = options["name"], options["value"] != 0, files.where("PERIOD", "SPDOPTIONS")
    for lacking, message in (
        (~name.isin([*OPTIONS, *ALWAYS_ON, *WITHOUT_EFFECT]) & on, "on, which gridclear lacks"),
        (name.isin(ALWAYS_ON) & ~on, "off, and gridclear always has it on"),
    ):
        lacking &= ~name.duplicated()
        refuse(where, lacking, "name", f"the option {{value}} is switched {message}.", options)
    power = files.table("PERIOD", "HVDCROUNDPOWER", "", "hvdcallowroundpower", may_be="empty")
    feature = "energy flowing both ways on the DC link"
    files.lacks("PERIOD", "HVDCROUNDPOWER", power["hvdcallowroundpower"] != 0, feature)
    mixed = files.table("MSSMOD", "MIXEDCONSTRAINTS", "mixedconstraint", may_be="empty")
    files.lacks(
        "MSSMOD", "MIXEDCONSTRAINTS", mixed["mixedconstraint"].notna(), "a mixed constraint"
    )

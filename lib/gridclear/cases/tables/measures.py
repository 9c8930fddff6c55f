"""Units of measure: the one that each column is read in, and whether a header's is the same."""

import re
import unicodedata
from dataclasses import dataclass

_SIGNS = {"€": "eur", "£": "gbp", "¥": "jpy", "₹": "inr", "zł": "pln", "r$": "brl", "us$": "usd"}
_CODES = """eur usd gbp chf cad aud nzd sek nok dkk pln czk huf ron bgn try rub uah jpy cny rmb krw
    inr brl mxn clp cop ars zar sgd hkd twd php thb myr idr vnd ils aed sar egp ngn kes pkr isk"""
CURRENCIES = {code: code for code in _CODES.split()} | _SIGNS
CURRENCIES |= {"euro": "eur", "euros": "eur"}
CURRENCIES |= dict.fromkeys(("$", "dollar", "dollars", "a$", "c$", "au$", "nz$"), "$")
_SAME = {
    "h": "hr hrs hour hours hourly",
    "mw": "megawatt megawatts mwe mwel",
    "mwh": "mwhe mwhel mwhr",
    "start": "starts startup stop shutdown",
    "pu": "perunit",
    "1": "fraction share ratio",
    "deg": "degree degrees °",
    "ohm": "ohms ω",
}
_SPELLINGS = {word: usual for usual, words in _SAME.items() for word in words.split()}
# Words that can only be a unit, or part of one, when they follow a name.
_ELECTRIC = r"[kmgt]?(wh?|va|var)|(kilo|mega|giga)?watts?|[mg]j|mmbtu"
_OTHER = (
    r"pu|%|pct|percent|h|min|mins|minutes?|s|sec|seconds?|d|days?|weeks?|y|yr|years?|periods?|"
    r"start|deg|rad|radians?|ohm|[hkm]?m3|m3s|cumecs?|¤|[km]¤|k|m|ct?s?|cents?|p|"
    r"thousands?|millions?|x?10+|000s?|[km](eur|usd|gbp)|°[cf]"
)
_UNIT_WORD = re.compile(f"{_ELECTRIC}|{_OTHER}")
_PLAINLY_A_UNIT = re.compile(
    rf"{_ELECTRIC}|pu|%|¤|[hkm]?m3|°[cf]|thousands?|millions?|x10+|10{{3,}}|000s?"
)


@dataclass(frozen=True)
class Measure:
    """How a header may write a column's unit, with ¤ for any currency and / between its words.

    The units in `hourly` give the same numbers only if periods last an hour.
    """

    rule: str
    exact: str
    hourly: str = ""


POWER = Measure("power is read in MW", "mw mwh/h", "mwh")
PRICE = Measure("prices are read per MWh", "¤/mwh ¤/mw/h ¤/mw ¤")
PLAIN = Measure("this is read as a plain number", "1 pu")
_MEASURES = {
    POWER: """p_min p_max reserve_max initial_output quantity min_quantity capacity requirement
        reverse_capacity charge_max inflow min_load contract_quantity headroom d_min d_max quota
        min_flow bus initial_p_min initial_reserve""",
    PRICE: """energy_cost price reserve_cost energy_price reservation_price contract_price value
        discount charge_cost""",
    PLAIN: "probability volume efficiency charge_efficiency discharge_efficiency min_ratio",
    Measure("a start's or stop's output is read in MW", "mw", "mw/h mwh"): """startup_ramp
        shutdown_ramp""",
    Measure("ramps are read in MW per hour", "mw/h", "mw mwh"): "ramp_up ramp_down",
    Measure("energy is read in MWh", "mwh"): """energy_max initial_energy final_energy min_energy
        max_energy energy_min""",
    Measure("energy is read in MWh a day", "mwh mwh/day mwh/d"): "max_daily_energy",
    Measure("a threshold is read in MWh or MW", "mwh mw"): "above",
    Measure("this cost is read per hour", "¤/h", "¤"): "no_load_cost",
    Measure("this is read as a plain sum of money", "¤ ¤/start"): """startup_cost shutdown_cost cost
        fee fixed_cost""",
    Measure(
        "this is read per MW squared and hour", "¤/mw2/h ¤/mw2h ¤/mw2 ¤/mwh/mw ¤", "¤/mwh2"
    ): "quadratic_cost quadratic_value",
    Measure("time is read in hours", "h"): "min_up min_down initial_hours hours_off hours",
    Measure("this is the hour or time at which a period begins", "h"): "period hour",
    Measure("a loss is read as a share per hour", "1 pu 1/h pu/h"): "standing_loss",
    Measure("reactance is read per unit", "pu"): "reactance",
    Measure("angles are read in degrees", "deg"): "phase_shift",
    Measure("water is read in hm³", "hm3 mm3"): """storage_min storage_max initial_storage reservoir
        end_values.quantity""",
    Measure("flow is read in m³/s", "m3/s m3s cumec cumecs"): "flow_max",
    Measure("yield is read in MWh per hm³", "mwh/hm3"): "energy_full energy_empty",
    Measure("water is valued per hm³", "¤/hm3 ¤"): "end_value end_values.value",
}
MEASURES = {name: measure for measure, names in _MEASURES.items() for name in names.split()}


def measure_of(table: str, column: str) -> Measure:
    return MEASURES.get(f"{table}.{column}", MEASURES.get(column, PLAIN))


@dataclass(frozen=True)
class Unit:
    """A unit as a header writes it: `€ per MWh` has the `words` ¤ and mwh, and is in eur."""

    words: tuple[str, ...]
    currency: str = ""

    @classmethod
    def parse(cls, text: str) -> "Unit":
        text = unicodedata.normalize("NFKC", text).lower()
        text = re.sub(r"\bp\.\s?u\b\.?|per[\s_\-]unit", "pu", text).replace("^", "")
        found = re.findall(r"[a-z]{0,2}[$€£¥₹]|°?[^\W_]+|[%°]", text)
        found = [word for word in found if word not in ("in", "per", "an")]
        currency = next((CURRENCIES[word] for word in found if word in CURRENCIES), "")
        words = ("¤" if word in CURRENCIES else _SPELLINGS.get(word, word) for word in found)
        return cls(tuple(re.sub("^([km])[$€£]$", r"\1¤", word) for word in words), currency)

    def among(self, units: str) -> bool:
        return ("/".join(self.words) or "1") in units.split()

    @property
    def is_one(self) -> bool:
        """Whether every word could belong to a unit, so that this is no part of a name."""
        return bool(self.words) and all(_UNIT_WORD.fullmatch(w.rstrip("2")) for w in self.words)

    @property
    def is_plainly_one(self) -> bool:
        """Whether it is a unit even after a name of the user's own, as `Oder` or `H` is not."""
        return any(map(_PLAINLY_A_UNIT.fullmatch, self.words))

    @property
    def is_electric(self) -> bool:
        return len(self.words) == 1 and bool(re.fullmatch(r"[kmgt]wh?|mva", self.words[0]))

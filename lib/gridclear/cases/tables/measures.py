"""Units of measure in headers and titles, and the factors that convert them to ours."""

import math
import re
import unicodedata
from dataclasses import dataclass

_CODES = """eur usd gbp chf cad aud nzd sek nok dkk pln czk huf ron bgn try rub uah jpy cny rmb krw
    inr brl mxn clp cop ars zar sgd hkd twd php thb myr idr vnd ils aed sar egp ngn kes pkr isk"""
CURRENCIES = {code: code for code in _CODES.split()} | {"us$": "usd", "r$": "brl", "zł": "pln"}
CURRENCIES |= {"€": "eur", "euro": "eur", "euros": "eur", "£": "gbp", "¥": "jpy", "₹": "inr"}
CURRENCIES |= dict.fromkeys(("$", "dollar", "dollars", "a$", "c$", "au$", "nz$"), "$")
# Each spelling, as a multiple of one of our units. ¤ is any currency.
_MULTIPLES = {
    ("mw", 1): "mw megawatt megawatts mwe mwel",
    ("mw", 1e-3): "kw kilowatt kilowatts",
    ("mw", 1e3): "gw gigawatt gigawatts",
    ("mwh", 1): "mwh mwhe mwhel mwhr",
    ("mwh", 1e-3): "kwh",
    ("mwh", 1e3): "gwh",
    ("mwh", 1e6): "twh",
    ("h", 1): "h hr hrs hour hours hourly",
    ("h", 1 / 60): "min mins minute minutes",
    ("¤", 1): " ".join(CURRENCIES),
    ("¤", 1e-2): "ct cts cent cents",
    ("¤", 1e3): "k€ k$ k£ keur kusd kgbp",
    ("day", 1): "d day days",
    ("start", 1): "start starts startup stop shutdown",
    ("pu", 1): "1 pu fraction share ratio",
    ("deg", 1): "deg degree degrees °",
    ("hm3", 1): "hm3 mm3",
    ("m3s", 1): "m3s cumec cumecs",
    ("mmbtu", 1): "mmbtu",
    ("mmbtu", 1e-6): "btu",
    ("gj", 1): "gj",
    ("gj", 1e-6): "kj",
    ("t", 1): "t tonne tonnes tco2 tco2e",
    ("t", 1e-3): "kg kgco2 kgco2e",
    ("t", 4.5359237e-4): "lb lbs",
}
_WORDS = {word: multiple for multiple, words in _MULTIPLES.items() for word in words.split()}
# Units that we do not convert. The first are units wherever they stand; the others after our names.
_PLAINLY_OTHER = (
    r"[tw]|tw|wh|[kmg]?var?|[mg]j|mmbtu|%|k?m3|°[cf]|thousands?|millions?|x?10{3,}|000s?"
)
_OTHER = r"pct|percent|s|sec|seconds?|weeks?|y|yr|years?|periods?|rad|ohms?|ω|[kmpc]|m[$€£]|mwh?2"
# What a column is read in, other ways to write that, and ways that hold only if periods are hours.
_READ_IN = {
    "MW": ("power is read in MW", "mw mwh/h", "mwh"),
    "MW/h": ("ramps are read in MW per hour", "mw/h", "mw mwh"),
    "MWh": ("energy is read in MWh", "mwh", ""),
    "MWh/day": ("energy is read in MWh a day", "mwh/day mwh", ""),
    "¤/MWh": ("prices are read per MWh", "¤/mwh ¤/mw/h ¤/mw ¤", ""),
    "¤/h": ("this cost is read per hour", "¤/h", "¤"),
    "¤": ("this is read as a plain sum of money", "¤ ¤/start", ""),
    "¤/MW²h": ("this is read per MW² and hour", "¤/mw2/h ¤/mw2h ¤/mw2 ¤/mwh/mw ¤", "¤/mwh2"),
    "h": ("time is read in hours", "h", ""),
    "period": ("this is the hour or time at which a period begins", "h", ""),
    "1/h": ("a loss is read as a share per hour", "pu/h pu", ""),
    "degrees": ("angles are read in degrees", "deg", ""),
    "hm³": ("water is read in hm³", "hm3", ""),
    "m³/s": ("flow is read in m³/s", "m3/s m3s", ""),
    "MWh/hm³": ("yield is read in MWh per hm³", "mwh/hm3", ""),
    "¤/hm³": ("water is valued per hm³", "¤/hm3 ¤", ""),
    "fuel": ("fuel is read in MMBtu, GJ or MWh", "mmbtu gj mwh", ""),
    "fuel/h": ("this fuel is read per hour", "mmbtu/h gj/h mwh/h mw", ""),
    "fuel/MWh": ("heat rates are read per MWh", "mmbtu/mwh gj/mwh mwh/mwh", ""),
    "¤/fuel": ("fuel is priced per MMBtu, GJ or MWh", "¤/mmbtu ¤/gj ¤/mwh ¤", ""),
    "t/MWh": ("emissions are read in tonnes per MWh", "t/mwh t/co2/mwh", ""),
}
_PLAIN = ("this is read as a plain number", "pu h", "")


@dataclass(frozen=True)
class Unit:
    """A unit as written: `€ per kWh` has the `words` ¤ and mwh, and a `factor` of 1,000."""

    words: tuple[str, ...]
    factor: float = 1
    currency: str = ""

    @classmethod
    def parse(cls, text: str) -> "Unit":
        text = unicodedata.normalize("NFKC", text).lower()
        text = re.sub(r"\bp\.\s?u\b\.?|per[\s_\-]unit", "pu", text).replace("^", "")
        found = re.findall(r"[a-z]{0,2}[$€£¥₹]|°?[^\W_]+|[%°]", text)
        found = [word for word in found if word not in ("in", "per", "an")] or ["pu"]
        words, factors = zip(*(_WORDS.get(word, (word, 1)) for word in found), strict=True)
        currencies = (CURRENCIES.get(word) or CURRENCIES.get(word[1:]) for word in found)
        return cls(words, factors[0] / math.prod(factors[1:]), next(filter(None, currencies), ""))

    @property
    def is_one(self) -> bool:
        """Whether every word could belong to a unit, so that this is no part of our names."""
        return all(
            w in ("¤", *_WORDS) or re.fullmatch(f"{_PLAINLY_OTHER}|{_OTHER}", w) for w in self.words
        )

    @property
    def is_plainly_one(self) -> bool:
        """Whether it is a unit even after a name of the user's own, as `Oder` or `H` is not."""
        pattern = f"mwh?|pu|¤|hm3|(?![tw]$)(?:{_PLAINLY_OTHER})"
        return any(re.fullmatch(pattern, word) for word in self.words)

    @property
    def is_ours(self) -> bool:
        return set(self.words) <= {"¤", "mw", "mwh", "h"}

    def is_the_unit_of(self, holds: str) -> bool:
        """Whether it is a multiple of the unit, written in full. A plain number is per unit."""
        return "/".join(self.words) == _READ_IN.get(holds, _PLAIN)[1].split()[0]

    def bears_on(self, holds: str) -> bool:
        """Whether a title with this unit might mean to scale a column that `holds` another."""
        if self.words[0] in ("h", "m3"):
            return holds == ("h" if self.words[0] == "h" else "hm³")
        if len(self.words) > 1 and self.is_ours:
            return self.is_the_unit_of(holds)
        if self.is_ours:
            return holds.startswith("¤" if self.words[0] == "¤" else "MW")
        return holds == "MW" if self.words == ("pu",) else holds.startswith(("MW", "¤"))

    def fits(self, holds: str, *, hourly: bool = False) -> bool:
        """Whether it converts to what a column `holds`. Cents alone could be per kWh or per MWh."""
        written, forms = "/".join(self.words), _READ_IN.get(holds, _PLAIN)[2 if hourly else 1]
        abridged = (written == "¤" and holds != "¤") or holds not in _READ_IN or holds == "period"
        return written in forms.split() and (self.factor == 1 or not abridged)


def rule_for(holds: str) -> str:
    return _READ_IN.get(holds, _PLAIN)[0]


def units_in_title(title: str) -> list[tuple[str, Unit, bool]]:
    """Each unit that a title names, and whether it plainly speaks of the table, as "in kW" does.

    A unit after a number, as in "the 5 GW fleet", belongs to that number.
    """
    named = r"[kKMGT]Wh?|p\.u\.|[Tt]housands?|[Mm]illions?|k(?:[€$£]|EUR|USD)"
    named += r"|(?i:(?:kilo|giga)watts?|minutes|m[3³]/s)"
    pattern = (
        rf"(?<![^\W_])(?:(?:[€$£]|[A-Za-z]{{1,5}}) ?(?:/|per ) ?)?(?:{named})(?:/(?:h|min))?(?!\w)"
    )
    units = []
    for found in re.finditer(pattern, title):
        before, in_a_name = title[: found.start()], re.match(" [A-Z]", title[found.end() :])
        if not re.search(r"\d[\s-]*$", before):
            plain = re.search(r"(?i)(\bin|[(\[:,])\s*$", before) and not in_a_name
            units.append((found[0], Unit.parse(found[0]), bool(plain)))
    return units

"""The words that people use in headers and labels. `headers` and `totals` apply them."""

import re
import unicodedata

# Other names for our columns, without spaces or underscores. Each counts only in a table that
# can have the column, and lacks it.
_SYNONYMS = {
    "name": "unit unitname generator generatorname gen plant plantname linename",
    "unit": "generator gen plant unitname",
    "bus": "node busname busid",
    "from_bus": "from bus0 fbus busfrom fromnode",
    "to_bus": "to bus1 tbus busto tonode",
    "period": "time timestamp datetime date snapshot",
    "p_max": "maxp pgmax maxpower maxoutput powermax pnom capacity ecomax",
    "p_min": "minp pgmin minpower minoutput powermin mingen mingeneration minload mincapacity "
    "minstablelevel minstablegeneration minstableload minstableoutput msl msg ecomin",
    "energy_cost": "marginalcost variablecost varcost",
    "quadratic_cost": "quadcost costquadratic marginalcostquadratic",
    "no_load_cost": "noload standbycost",
    "startup_cost": "startcost coststartup",
    "shutdown_cost": "stopcost costshutdown",
    "min_up": "minuptime minup minruntime minrun minon minontime mut timeupmin uptimemin",
    "min_down": "mindowntime minoff minofftime mdt timedownmin downtimemin",
    "ramp_up": "rampuprate rampuplimit ramprateup maxrampup upramp rampupmax",
    "ramp_down": "rampdownrate rampdownlimit rampratedown maxrampdown downramp rampdn rampdownmax",
    "reserve_max": "maxreserve",
    "initial_output": "initialpower pinit",
    "reactance": "x",
    "capacity": "rating ratea snom flowlimit linelimit thermallimit maxflow fmax ntc",
    "quantity": "qty",
    "min_quantity": "minqty",
    "probability": "prob",
    "energy_max": "energycapacity emax",
    "standing_loss": "selfdischarge",
    "initial_energy": "initialsoc socinitial stateofchargeinitial",
}
# Names that could mean more than one thing, or ours in another sense. They are only suggested.
_DOUBTFUL = {
    "p_min": "min minmw lowerlimit",
    "p_max": "max maxmw",
    "ramp_up": "ramp ramprate ramplimit ramping ru",
    "ramp_down": "ramp ramprate ramplimit ramping rd",
    "startup_cost": "startup",
    "shutdown_cost": "shutdown",
    "charge_efficiency": "efficiency roundtripefficiency roundtrip rte eta",
    "efficiency": "loss losses",
    "capacity": "limit pmax cap",
    "initial_hours": "initialstatus initialstate",
    "period": "t step timestep",
}
SYNONYMS = {name: set(words.split()) for name, words in _SYNONYMS.items()}
DOUBTFUL = {name: set(words.split()) for name, words in _DOUBTFUL.items()}

_WITHIN_A_DAY = """hours? hr he hourending hourbeginning hourofday stunde heure hora ora uur godzina
    quarter quarterhour halfhour interval mtu minutes? settlementperiod periodo periode period"""
_DATES = """years? yr months? days? weeks? weekday weekend dayofweek dayofyear dow doy date time
    timestamp datetime season holiday dst jahr monat tag woche datum zeit uhrzeit annee mois jour
    semaine ano mes dia semana fecha anno mese giorno data jaar maand dag"""
_TOTALS = """(sub|grand|sous)?total(s|e|es|i|t)? totaux totaal sum sums summe summa suma somma somme
    soma som gesamt(summe)? insgesamt zwischensumme zusammen overall razem ogołem łacznie celkem
    spolu osszesen yhteensa ialt toplam ukupno skupaj kokku kopa jumlah tong итого всего сумма
    разом всього общо συνολο 合计 总计 合計 總計 総計 小計 小计 합계 총계 المجموع الاجمالي"""


def words_of(text: str) -> list[str]:
    """The words of a header or label, in lower case and without accents."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    letters = unicodedata.normalize("NFKD", text).lower()
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFC", bare))
    return [re.sub("^(min|max)(imum|imal)", r"\1", word) for word in words]


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile("|".join(words.split()))


WITHIN_A_DAY = _any_of(_WITHIN_A_DAY)
CALENDAR = _any_of(f"{_WITHIN_A_DAY} {_DATES}")
ROW_NUMBER = _any_of(r"index idx id row rownumber nr level0 unnamed\d+")
NO_LOAD = _any_of("temp temperature? temperatura drybulb dewpoint humidity prices? preis lmp")
TOTAL = _any_of(_TOTALS)
AVERAGE = _any_of("average avg mean mittelwert durchschnitt moyenne media promedio gemiddelde")

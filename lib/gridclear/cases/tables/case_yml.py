"""A folder's optional case.yml: what its data is, and how its cells are written."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import pandas as pd
import yaml

from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import decode, plain_header
from gridclear.errors import InputError, nearest, suggest

CASE_YML = "case.yml"
FORMAT = 1
SETTINGS_TABLE = "case_settings"  # one row that stands for case.yml, among DataFrames or sheets
RESERVE_RULES = ("paper", "any_outage", "fixed", "none")
# How a case can ask to be cleared, and the values that each key allows.
MARKET_SETTINGS = {
    "reserve_rule": RESERVE_RULES,
    "auction_rule": ("paper", "gme", "zonal"),
    "scale_load": ("true", "false"),
}
SETTINGS = ("decimal", "dates", "timezone", *MARKET_SETTINGS)
SIGNS = {"EUR": "€", "GBP": "£", "$": "dollars", "US$": "USD"}


def _settings_files(folder: Path) -> list[Path]:
    """case.yml first, then the same with another ending or in capitals."""
    found = (path for path in folder.glob("[cC][aA][sS][eE].*") if path.is_file())
    names = (path for path in found if re.fullmatch(r"(?i)case\.ya?ml(\.txt)?", path.name))
    return sorted(names, key=lambda path: (path.name != CASE_YML, path.name))


def read_case_yml(folder: Path) -> dict[str, Any]:
    if not (files := _settings_files(folder)):
        return {}
    path = files[0]
    try:
        entries = yaml.safe_load(decode(path)) or {}
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML: {error}") from None
    if not isinstance(entries, dict) or not isinstance(entries.get("notes", []), list):
        raise InputError(f"{path} must hold keys such as label, and a list under notes.")
    if str(entries.get("format", FORMAT)).strip() not in (f"{FORMAT}", f"{FORMAT}.0"):
        raise InputError(f"{path} has format {entries['format']}; this gridclear reads {FORMAT}.")
    for key in set(map(str, entries)) - set(SETTINGS):
        if meant := nearest(key, SETTINGS, 0.8):
            raise InputError(f"{path}: unknown key {key!r}. Did you mean {meant!r}?")
    return entries


def read_currency(source: Source, entries: dict[str, Any]) -> None:
    """A sign or a word. Pages take `$` for the start of maths, so that is spelt out."""
    written = str(entries.get("currency") or "").strip()
    currency = SIGNS.get(written.upper(), written)
    if re.fullmatch(r"[^\W\d_]{0,12}|[£-¥₠-₿]", currency):
        source.currency = currency
    else:
        source.note(f"The currency {written!r} is not shown. Give a sign or a code, such as USD.")


def read_market_settings(source: Source, entries: dict[str, Any], file: object) -> None:
    for key, choices in MARKET_SETTINGS.items():
        if entries.get(key) is not None:
            value = str(entries[key]).strip().lower()
            if value not in choices:
                raise InputError(f"{file}: {key} cannot be {value!r}. {suggest(value, choices)}")
            source.settings[key] = {"true": True, "false": False}.get(value, value)


def read_settings_table(source: Source) -> None:
    """`Case.tables` writes this table. Its `period_hours` is for periods that show no length."""
    if (raw := source.tables.pop(SETTINGS_TABLE, None)) is None:
        return
    if len(raw.cells) != 1:
        raise InputError(f"{raw.file} needs one row, with a column for each setting.")
    entries = {plain_header(k): v for k, v in raw.cells.iloc[0].dropna().items() if v != ""}
    known = ("currency", "period_hours", *MARKET_SETTINGS)
    for key in entries.keys() - set(known):
        raise InputError(f"{raw.file}, column {key}: unknown setting. {suggest(key, known)}")
    read_market_settings(source, entries, raw.file)
    if "currency" in entries:
        read_currency(source, entries)
    if "period_hours" in entries:
        hours = float(pd.to_numeric(entries["period_hours"], errors="coerce"))
        if not 0 < hours < math.inf:
            raise InputError(f"{raw.file}, column period_hours: a number above 0 is needed.")
        source.settings["period_hours"] = hours


def apply_settings(source: Source, folder: Path) -> None:
    """Settle what the cells leave open: the decimal mark, the order of dates, and the clock."""
    entries = read_case_yml(folder)
    files = _settings_files(folder)
    for other in files[1:]:
        source.guess(f"{other.name} is not read, as there is also {files[0].name}.")
    source.kind = str(entries.get("kind", ""))
    read_currency(source, entries)
    read_market_settings(source, entries, folder / CASE_YML)

    def setting(key: str, *choices: str) -> str:
        value = str(entries[key])
        if value not in choices:
            raise InputError(f"{files[0]}: {key} cannot be {value!r}. {suggest(value, choices)}")
        return value

    if "decimal" in entries:
        comma = setting("decimal", ".", ",") == ","
        source.tables = {k: replace(raw, decimal_comma=comma) for k, raw in source.tables.items()}
    if "dates" in entries:
        source.day_first = setting("dates", "day_first", "month_first") == "day_first"
    if "timezone" in entries:
        source.timezone = ZoneInfo(setting("timezone", *sorted(available_timezones())))

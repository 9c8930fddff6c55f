"""A folder's optional case.yml: what its data is, and how its cells are written."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

import yaml
from pydantic import AliasChoices, BaseModel, BeforeValidator, Field, ValidationError

from gridclear.cases.tables.source import Origin, Source
from gridclear.cases.tables.table import decode, plain_header
from gridclear.errors import InputError, nearest, suggest

CASE_YML = "case.yml"
FORMAT = 1
SETTINGS_TABLE = "case_settings"  # one row that stands for case.yml, among DataFrames or sheets
ReserveRule = Literal["paper", "any_outage", "fixed", "products", "none"]
# The settings that still apply to a case once it is read, and that `convert` keeps.
MARKET_SETTINGS = (
    *("reserve_rule", "security", "losses", "shed_penalty", "carbon_price", "auction_rule"),
    *("scale_load", "load_zones", "ignore", "times", "tomorrow"),
)
SIGNS = {"EUR": "€", "GBP": "£", "$": "dollars", "US$": "USD"}  # pages take $ to begin maths


def _names(value: object) -> object:
    names = value if isinstance(value, list) else str(value).split(",")
    return [str(name).strip() for name in names]


AnyCase = BeforeValidator(lambda value: str(value).strip().lower())
Names = Annotated[list[str], BeforeValidator(_names)]


class Settings(BaseModel, coerce_numbers_to_str=True):
    """The keys that change how a case is read or cleared. Others, such as its source, are free."""

    decimal: Literal[".", ","] | None = None
    dates: Annotated[Literal["day_first", "month_first"], AnyCase] | None = None
    times: Annotated[Literal["begin", "end"], AnyCase] | None = None
    timezone: ZoneInfo | None = None
    ignore: Names | None = None
    load_zones: Names | None = None
    currency: str = ""
    kind: str = ""
    period_hours: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    reserve_rule: Annotated[ReserveRule, AnyCase] | None = None
    security: Annotated[Literal["none", "listed", "n-1"], AnyCase] | None = None
    losses: bool | None = None
    shed_penalty: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    carbon_price: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = Field(
        None, validation_alias=AliasChoices("carbon_price", "carbon_tax", "co2_price", "co2_tax")
    )
    tomorrow: Annotated[Literal["forecast", "repeated"], AnyCase] | None = None
    auction_rule: Annotated[Literal["paper", "gme", "zonal"], AnyCase] | None = None
    scale_load: bool | None = None


def read_case_yml(folder: Path) -> dict[str, Any]:
    names = (path for path in folder.glob("[cC][aA][sS][eE].*") if path.is_file())
    files = sorted(path for path in names if re.fullmatch(r"(?i)case\.ya?ml(\.txt)?", path.name))
    if not files:
        return {}
    path = files[0]
    if len(files) > 1:
        raise InputError(f"{path} and {files[1].name} both hold settings. Keep one of them.")
    try:
        entries = yaml.safe_load(decode(path)) or {}
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML: {error}") from None
    if not isinstance(entries, dict) or not isinstance(entries.get("notes", []), list):
        raise InputError(f"{path} must hold keys such as label, and a list under notes.")
    if str(entries.get("format", FORMAT)).strip() not in (f"{FORMAT}", f"{FORMAT}.0"):
        raise InputError(f"{path} has format {entries['format']}; this gridclear reads {FORMAT}.")
    for key in set(map(str, entries)) - set(Settings.model_fields):
        if meant := nearest(key, Settings.model_fields, 0.8):
            raise InputError(f"{path}: unknown key {key!r}. Did you mean {meant!r}?")
    if _noted(entries, "There are no lines, so the load columns are summed"):
        entries.setdefault("load_zones", "all")
    return entries


def has_rows_of_one_period(entries: dict[str, Any]) -> bool:
    return _noted(entries, "not taken to hold until the next row|but taken to hold for one period")


def _noted(entries: dict[str, Any], words: str) -> bool:
    """A stored case that `convert` wrote may say only in its notes how it is to be read."""
    return any(re.search(words, str(note)) for note in entries.get("notes", []))


def read_settings_table(source: Source) -> None:
    """`Case.tables` writes this table. Its `period_hours` is for periods that show no length."""
    if (raw := source.tables.pop(SETTINGS_TABLE, None)) is None:
        return
    if len(raw.cells) != 1:
        raise InputError(f"{raw.file} needs one row, with a column for each setting.")
    entries = {plain_header(k): v for k, v in raw.cells.iloc[0].dropna().items() if v != ""}
    for key in entries.keys() - set(known := Settings.model_fields):
        raise InputError(f"{raw.file}, column {key}: unknown setting. {suggest(key, known)}")
    apply_settings(source, entries, raw.file)


def apply_settings(source: Source, entries: dict[str, Any], file: object) -> None:
    """Settle what the cells leave open, and how the case asks to be cleared."""
    try:
        given = Settings.model_validate({k: v for k, v in entries.items() if v is not None})
    except ValidationError as error:
        first = error.errors()[0]
        key = first["loc"][0]
        raise InputError(
            f"{file}: {key} cannot be {entries[str(key)]!r}. {first['msg']}."
        ) from None
    source.settings |= given.model_dump(
        include={*MARKET_SETTINGS, "period_hours"}, exclude_none=True
    )
    if "format" in entries and source.origin is Origin.SAVED:
        source.origin = Origin.CONVERTED
    source.kind = given.kind or source.kind
    source.clock.timezone = given.timezone or source.clock.timezone
    if given.decimal:
        comma = given.decimal == ","
        source.tables = {k: replace(raw, decimal_comma=comma) for k, raw in source.tables.items()}
    if given.dates:
        source.clock.day_first = given.dates == "day_first"
    if given.times:
        source.clock.times_end = given.times == "end"
        source.settings["times"] = "begin"  # as they are once read, and as `convert` writes them
    currency = SIGNS.get(given.currency.strip().upper(), given.currency.strip())
    if re.fullmatch(r"[^\W\d_]{0,12}|[£-¥₠-₿]", currency):
        source.currency = currency or source.currency
    else:
        source.note(f"The currency {currency!r} is not shown. Give a sign or a code, such as USD.")

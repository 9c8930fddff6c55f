"""Finding a case: a bundled name, a folder, a workbook, an outside format, or DataFrames."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pandas as pd

from gridclear.cases.case import Case
from gridclear.cases.downloads import LIBRARIES, SETS, downloaded
from gridclear.cases.formats import (
    egret,
    gme,
    isone,
    isone_offers,
    matpower,
    omie,
    omie_day,
    other_tools,
    pglib,
    pypsa,
    rts_gmlc,
    spd,
    ucjl,
)
from gridclear.cases.formats.json_files import is_json, read_json
from gridclear.cases.tables.case_yml import (
    CASE_YML,
    apply_settings,
    has_rows_of_one_period,
    read_case_yml,
    read_settings_table,
)
from gridclear.cases.tables.source import Origin, Source
from gridclear.cases.tables.table import plain_header, read_table
from gridclear.cases.tables.workbook import is_workbook, read_workbook
from gridclear.errors import InputError, nearest, suggest
from gridclear.paths import DATA, case_folders, working_copy

CaseLike = str | Path | Mapping[str, pd.DataFrame] | Source | Case
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
NO_TABLES = ("readme", "license", "licence", "case.yml", "case.yaml")


def bundled_folders(*, retired: bool = False) -> dict[str, Path]:
    """A `retired` case is not listed, but opens for the job files and checkpoints that need it."""
    found = DATA.glob(f"{'**' if retired else '*'}/{CASE_YML}")
    return {path.parent.name: path.parent for path in sorted(found)}


def bundled_cases() -> pd.DataFrame:
    """The bundled cases: `name`, `kind`, `label`, `description`, `source` and `licence`."""
    rows = [{"name": name, **read_case_yml(folder)} for name, folder in bundled_folders().items()]
    return pd.DataFrame(rows, columns=["name", "kind", "label", "description", "source", "licence"])


def _read_tables(folder: Path) -> Source:
    """Every text table in a folder. An unreadable one matters only if a reader asks for it."""
    source = Source(str(folder), {})
    for path in sorted(folder.iterdir()):
        name = plain_header(path.stem)
        if path.name.startswith((".", "~$")):
            continue
        if is_workbook(path):
            source.unreadable.setdefault(
                name, f"{path}: save it as CSV, or give one workbook with a sheet for each table."
            )
        elif path.suffix.lower() not in TEXT_SUFFIXES or name in NO_TABLES:
            continue
        elif name in source.tables:
            other = source.tables.pop(name).file
            source.unreadable[name] = f"{other} and {path} are the same table. Keep one of them."
        else:
            try:
                source.tables[name] = read_table(path)
            except InputError as error:
                source.unreadable[name] = str(error)
    return source


def _read_folder(folder: Path, *, bundled: bool = False) -> Source:
    entries = read_case_yml(folder)
    if bundled and "generator" in entries:  # a user's folder never names code to run
        module, function = entries["generator"].split(":")
        source = getattr(import_module(f"gridclear.{module}"), function)(**entries.get("with", {}))
    else:
        source = _read_tables(folder)
        if "generator" in entries and not source.tables:
            raise InputError(
                f"{folder} has no tables, as the bundled case is generated. To edit it, write "
                f"them with: gridclear convert {folder.name} NEW_FOLDER"
            )
    if bundled:
        source.origin, source.lists_unused = Origin.TRANSLATED, False
    if bundled or has_rows_of_one_period(entries):
        source.tables = {
            name: replace(raw, exact_times=True) for name, raw in source.tables.items()
        }
    source.label = str(entries.get("label", source.label))
    apply_settings(source, entries, folder / CASE_YML)
    source.notes[:0] = map(str, entries.get("notes", []))
    return source


def _read_sheets(path: Path) -> Source:
    return Source(str(path), read_workbook(path))


def _read_omie_prices(path: Path) -> Source:
    prices = omie.read_omie_prices(path).to_frame()
    source = Source.of(str(path), {"prices": prices}, ["These are Spain's prices, in EUR/MWh."])
    source.label = "real"
    return source


def _read_json(path: Path) -> Source:
    data = read_json(path)
    for fits, read in JSON_FORMATS:
        if isinstance(data, dict) and fits(data):
            return read(path, data)
    other_tools.refuse_other_json(path, data)


def _first_of_library(folder: Path) -> Path | None:
    """The file that stands for a folder of separate cases."""
    names = [name for first in LIBRARIES.values() for name in (first, first.replace("/", "-"))]
    return next((path for name in names for path in sorted(folder.glob(f"{name}.json*"))), None)


def _read_library(folder: Path) -> Source:
    first = _first_of_library(folder) or folder
    source = _read_json(first)
    source.note(
        f"This folder has many cases, and this is {first.relative_to(folder).as_posix()}. For "
        "another, name its file."
    )
    return source


def _is_library(path: Path) -> bool:
    return path.is_dir() and bool(_first_of_library(path)) and not (path / "units.csv").exists()


def _read_lone_table(path: Path) -> Source:
    return Source(str(path), {plain_header(path.stem): read_table(path)})


JSON_FORMATS = (
    (pglib.is_pglib, pglib.read_pglib),
    (ucjl.is_ucjl, ucjl.read_ucjl),
    (egret.is_egret, egret.read_egret),
)
# How to tell each format, its reader, and its currency if it has one. The first that fits is used.
FORMATS: tuple[tuple[Callable[[Path], bool], Callable[[Path], Source], str], ...] = (
    (is_json, _read_json, "USD"),
    (_is_library, _read_library, "USD"),
    (matpower.is_matpower, matpower.read_matpower, "USD"),
    (rts_gmlc.is_rts_gmlc, rts_gmlc.read_rts_gmlc, "USD"),
    (pypsa.is_pypsa, pypsa.read_pypsa, ""),
    (isone.is_isone_load, isone.read_isone_hours, "USD"),
    (isone_offers.is_isone_offers, isone_offers.read_isone_offers, "USD"),
    (gme.is_gme, gme.read_gme, "€"),
    (omie_day.is_omie_day, omie_day.read_omie_day, "€"),
    (spd.is_spd, spd.read_spd, "NZD"),
    (Path.is_dir, _read_folder, ""),
    (is_workbook, _read_sheets, ""),
    (omie.is_omie_curves, omie.read_omie_curves, "€"),
    (omie.is_omie_prices, _read_omie_prices, "€"),
    (other_tools.is_other_tool, other_tools.refuse_other_tool, ""),
    (lambda path: path.suffix.lower() in TEXT_SUFFIXES, _read_lone_table, ""),
)


def open_case(case: CaseLike) -> Source:
    """The raw tables of a case. A bundled name comes first; write `./name` for a folder.

    In a working copy, which `gridclear lab` makes, an edited `data/name` replaces that case.
    """
    if isinstance(case, Source):
        return case
    if isinstance(case, Case):
        return case._source(case.tables(), Origin.REWRITTEN)
    source = Source.of("your tables", case) if isinstance(case, Mapping) else _open_named(case)
    read_settings_table(source)
    return source


def _open_named(case: str | Path) -> Source:
    if not isinstance(case, str | os.PathLike):
        raise InputError(
            "A case is a name, a path, or a dict of DataFrames by table name, such as "
            f"{{'units': ..., 'load': ...}}. This is a {type(case).__name__}."
        )
    bundled = bundled_folders(retired=True)
    try:
        if isinstance(case, str) and case in bundled:
            source = _read_edited(case, bundled[case]) or open_bundled(case)
        elif (path := case_path(case)).exists():
            source = _open_path(path)
        else:
            sentences = [f"{case} is no file, folder or bundled case.", _hint(path), _tried(path)]
            raise InputError(" ".join(filter(None, sentences)))
    except OSError as error:
        raise InputError(f"{case} cannot be read: {error.strerror}.") from None
    source.name = str(case)
    return source


def open_bundled(name: str) -> Source:
    """A bundled case as it was installed, even in a working copy."""
    source = _read_folder(bundled_folders(retired=True)[name], bundled=True)
    source.name = name
    return source


def _read_edited(name: str, original: Path) -> Source | None:
    """The working copy's version of a bundled case, if there is one and it differs."""
    root = working_copy()
    if root is None or not (folder := root / DATA.name / name).is_dir():
        return None
    if _contents(folder) in ({}, _contents(original)):
        return None
    source = _read_folder(folder)
    source.notes.insert(
        0, f"This is your own {DATA.name}/{name}, which differs from the bundled case."
    )
    return source


def _contents(folder: Path) -> dict[str, bytes]:
    files = (path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    return {path.name: path.read_bytes() for path in files if path.is_file()}


def user_path(text: str | Path) -> Path:
    """A path as typed. Unlike `Path.expanduser`, this leaves an unknown `~name` as it is."""
    return Path(os.path.expanduser(text))


def case_path(case: str | Path) -> Path:
    """A path as typed, or else from one of `case_folders`, or else a downloaded data set."""
    path = user_path(case)
    if os.path.exists(path) or not isinstance(case, str):
        return path
    elsewhere = (folder / path for folder in case_folders())
    return next(filter(os.path.exists, elsewhere), None) or downloaded(case) or path


def _tried(missing: Path) -> str:
    folders = ", ".join(map(str, case_folders()))
    return "" if missing.is_absolute() else f"These folders were searched: {folders}."


def _hint(missing: Path) -> str:
    if len(missing.parts) == 1 and not missing.suffix:
        return suggest(missing.name, [*bundled_folders(), *SETS])
    meant = nearest(missing.name, (path.name for path in missing.parent.glob("*")))
    return f"Did you mean {meant!r}?" if meant else ""


def open_table(case: CaseLike, name: str) -> Source:
    """One table of any case. A file or workbook that has a single table may call it anything."""
    source = open_case(case)
    if name not in source.tables and len(source.tables) == 1:
        source.tables = {name: source.tables.popitem()[1]}
    source.notes.clear()  # they speak of the rest of that case
    source.lists_unused = False  # as would a list of its other tables
    return source


def _open_path(path: Path) -> Source:
    reader, currency = next(((read, c) for fits, read, c in FORMATS if fits(path)), (None, ""))
    if reader is None:
        raise InputError(
            f"{path} is in no format that gridclear reads: a folder of CSV tables, a workbook, "
            "the .json of PGLib-UC, UnitCommitment.jl or Egret, MATPOWER .m, PyPSA .nc, an "
            "RTS-GMLC or PyPSA folder, or files of ISO New England, OMIE, GME or New Zealand's "
            "SPD."
        )
    source = reader(path)
    source.currency = currency or source.currency
    if reader in (_read_sheets, _read_lone_table):
        apply_settings(source, read_case_yml(path.parent), path.parent / CASE_YML)
    return source

"""Finding a case: a bundled name, a folder of tables, or DataFrames."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from gridclear.cases.source import Source
from gridclear.cases.table import decode, read_table, unguard, write_table
from gridclear.errors import InputError, suggest
from gridclear.paths import DATA

CaseLike = str | Path | Mapping[str, pd.DataFrame]
ABOUT = "case.yml"
FORMAT = 1


def _about(folder: Path) -> dict[str, Any]:
    """What a folder's optional case.yml says of it."""
    path = folder / ABOUT
    if not path.is_file():
        return {}
    try:
        about = yaml.safe_load(decode(path)) or {}
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {error}") from None
    if not isinstance(about, dict) or not isinstance(about.get("notes", []), list):
        raise InputError(f"{path} must hold keys such as label, and a list under notes.")
    if about.get("format", FORMAT) != FORMAT:
        raise InputError(f"{path} has format {about['format']}; this gridclear reads {FORMAT}.")
    return about


def _bundled() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(DATA.glob(f"*/{ABOUT}"))}


def bundled_cases() -> pd.DataFrame:
    """The bundled cases: `name`, `kind`, `label`, `description`, `source` and `licence`."""
    rows = [{"name": name, **_about(folder)} for name, folder in _bundled().items()]
    return pd.DataFrame(rows, columns=["name", "kind", "label", "description", "source", "licence"])


def _read_folder(folder: Path, name: str, *, bundled: bool) -> Source:
    about = _about(folder)
    if bundled and "generator" in about:  # a user's folder never names code to run
        module, function = about["generator"].split(":")
        source = getattr(import_module(f"gridclear.{module}"), function)(**about.get("with", {}))
    else:
        files = sorted(path for path in folder.iterdir() if path.suffix.lower() == ".csv")
        source = Source(name, {path.stem.lower(): read_table(path) for path in files})
    source.name = name
    source.label = str(about.get("label", source.label))
    source.notes[:0] = map(str, about.get("notes", []))
    return source


def open_case(case: CaseLike) -> Source:
    """The raw tables of a case. A bundled name comes first; write `./name` for a folder."""
    if isinstance(case, Mapping):
        return Source.of("your tables", case)
    bundled = _bundled()
    if isinstance(case, str) and case in bundled:
        return _read_folder(bundled[case], case, bundled=True)
    path = Path(case).expanduser()
    if path.is_dir():
        return _read_folder(path, str(case), bundled=False)
    if path.exists():
        raise InputError(f"{case} is not a folder of CSV tables.")
    raise InputError(f"{case} is no folder or bundled case. {suggest(str(case), bundled)}")


def convert(case: CaseLike, folder: str | Path) -> list[Path]:
    """Write a case as a folder of CSV tables, and return the files. Nothing is overwritten."""
    source, folder = open_case(case), Path(folder).expanduser()
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists and is not empty. Name a new folder.")
    about = {"format": FORMAT, "label": source.label, "notes": source.notes}
    if source.name in _bundled():
        credit = _about(_bundled()[source.name])
        about |= {key: credit[key] for key in ("description", "source", "licence")}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, raw in source.tables.items():
            write_table(_numbers_as_numbers(raw.cells), folder / f"{name}.csv")
        text = yaml.safe_dump(about, sort_keys=False, allow_unicode=True, width=100)
        (folder / ABOUT).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
    return sorted(folder.iterdir())


def _numbers_as_numbers(cells: pd.DataFrame) -> pd.DataFrame:
    """Cells read from a file are all text: keep the writer from guarding the negative numbers."""

    def revive(cell: object) -> object:
        if not isinstance(cell, str):
            return cell
        try:
            return float(cell) if cell.startswith("-") else unguard(cell)
        except ValueError:
            return cell

    return cells.apply(lambda column: column.map(revive) if column.dtype == object else column)

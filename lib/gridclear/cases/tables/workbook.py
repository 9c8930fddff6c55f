"""Spreadsheet workbooks, with a table on each sheet."""

import zipfile
import zlib
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from gridclear.cases.tables.limits import within_limit
from gridclear.cases.tables.notes import Guess
from gridclear.cases.tables.sheet_xml import Markup, read_markup
from gridclear.cases.tables.table import RawTable, from_rows, plain_header
from gridclear.errors import InputError

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, EOFError)


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and not path.is_dir()


def read_workbook(path: Path) -> dict[str, RawTable]:
    """Each sheet that holds anything, under its name as a schema would spell it."""
    try:
        within_limit(path, path.stat().st_size, "bytes in a file")
        return _sheets(path, read_markup(path))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    except (*_DAMAGE, LookupError, ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"{path} cannot be read as a workbook: {error}.") from None


def _sheets(path: Path, markup: dict[str, Markup] | None) -> dict[str, RawTable]:
    tables: dict[str, RawTable] = {}
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    for title in book.sheet_names:
        where, name = f"{path}, sheet {title}", plain_header(title).removesuffix(".csv")
        sheet, marks = book.get_sheet_by_name(title), (markup or {}).get(title, Markup())
        rows = sheet.to_python(skip_empty_area=False)
        cells = {number: list(row) for number, row in enumerate(rows, 1)}
        for (row, column), shown in marks.broken.items():
            line = cells.setdefault(row, [])
            line += [""] * (column + 1 - len(line))
            line[column] = shown
        ranges = sheet.merged_cell_ranges
        merged = marks.merged + [(a + 1, c + 1, b, d) for (a, b), (c, d) in ranges or ()]
        hides = "errors" if ranges is not None else "errors and merged cells"
        stale = Guess(
            f"In {path.name}, sheet {title}, formulas are read at their saved results, which the "
            "workbook does not vouch for. Recalculate it in a spreadsheet, and save it."
        )
        if name in tables:
            raise InputError(f"{where} has the name of an earlier sheet. Rename one.")
        if any(str(cell).strip() for line in cells.values() for cell in line):
            tables[name] = from_rows(
                where,
                dict(sorted(cells.items())),
                merged=tuple(merged),
                hides=hides if markup is None else "",
                notes=(stale,) * marks.stale,
            )
    return tables

"""Spreadsheet workbooks, with a table on each sheet."""

import re
import zipfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from gridclear.cases.tables.limits import within_limit
from gridclear.cases.tables.table import RawTable, from_rows, plain_header
from gridclear.errors import InputError

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_CELL = re.compile(r"<c ([^>]*[^/>])>(.*?)</c>", re.DOTALL)


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and not path.is_dir()


def read_workbook(path: Path) -> dict[str, RawTable]:
    """Each sheet that holds anything, under its name as a schema would spell it."""
    try:
        within_limit(path, path.stat().st_size, "bytes in a file")
        broken = _broken_cells(path)
        tables: dict[str, RawTable] = {}
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        for title in book.sheet_names:
            where, name = f"{path}, sheet {title}", plain_header(title).removesuffix(".csv")
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            cells = {number: list(row) for number, row in enumerate(rows, 1)}
            for (row, column), shown in broken.get(title, {}).items():
                line = cells.setdefault(row, [])
                line += [""] * (column + 1 - len(line))
                line[column] = shown
            if name in tables:
                raise InputError(f"{where} has the name of an earlier sheet. Rename one.")
            if any(str(cell).strip() for line in cells.values() for cell in line):
                tables[name] = from_rows(where, dict(sorted(cells.items())))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError, KeyError) as error:
        raise InputError(f"{path} cannot be read as a workbook: {error}.") from None
    return tables


def _broken_cells(path: Path) -> dict[str, dict[tuple[int, int], Any]]:
    """Errors such as #N/A, and formulas never computed. Calamine would read both as blanks."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        within_limit(path, sum(part.file_size for part in archive.infolist()), "bytes in a file")
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): link.get("Target", "") for link in links}
        found = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
            ".//{*}sheet"
        ):
            part = parts[next(value for key, value in sheet.items() if key.endswith("}id"))]
            xml = archive.read(part[1:] if part.startswith("/") else f"xl/{part}")
            title = sheet.get("name", "")
            found[title] = _scan(f"{path}, sheet {title}", xml.decode("utf-8", errors="replace"))
    return found


def _scan(where: str, xml: str) -> dict[tuple[int, int], Any]:
    cells, height, width = {}, 0, 0
    for attributes, body in _CELL.findall(xml):
        if not (place := re.search(r'\br="([A-Z]+)(\d+)"', attributes)):
            continue
        row = int(place[2])
        column = sum(26**k * (ord(letter) - 64) for k, letter in enumerate(place[1][::-1]))
        height, width = max(height, row), max(width, column)
        value = re.search(r"<v>([^<]+)</v>", body)
        if 't="e"' in attributes:
            cells[row, column - 1] = value[1] if value else "#ERROR"
        elif "<f" in body and not value and 't="str"' not in attributes:
            cells[row, column - 1] = "a formula with no saved result"
    within_limit(where, height * width, "cells in a table")
    return cells

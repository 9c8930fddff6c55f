"""What calamine reads as a blank or a zero, and only a workbook's XML shows for what it is."""

import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from gridclear.cases.tables.limits import within_limit
from gridclear.cases.tables.table import BrokenCell

UNCOMPUTED = BrokenCell("a formula with no saved result")
_CELL = re.compile(r"<(?:\w+:)?c\s([^>]*[^/>])>(.*?)</(?:\w+:)?c>", re.DOTALL)


@dataclass
class Markup:
    """A sheet's `broken` cells by row from 1 and column from 0, and ranges as in `RawTable`."""

    broken: dict[tuple[int, int], BrokenCell] = field(default_factory=dict)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    stale: bool = False  # it has results of formulas that may never have been computed


def read_markup(path: Path) -> dict[str, Markup] | None:
    """Each sheet's markup by its title, or None for a format that is not XML."""
    if not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as archive:
        within_limit(path, sum(part.file_size for part in archive.infolist()), "bytes in a file")
        if "xl/workbook.xml" in archive.namelist():
            return _xlsx(path, archive)
        if "content.xml" in archive.namelist():
            content = ElementTree.fromstring(archive.read("content.xml"))
            sheets = content.iterfind(".//{*}spreadsheet/{*}table")
            return {_attributes(s).get("name", ""): _ods_sheet(path, s) for s in sheets}
    return None


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _xlsx(path: Path, archive: zipfile.ZipFile) -> dict[str, Markup]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): link.get("Target", "") for link in links}
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    settings = next((element.attrib for element in book.iterfind("{*}calcPr")), {})
    # Programs that write formulas without computing them ask for this, and save a result of 0.
    pending = settings.get("fullCalcOnLoad") in ("1", "true")
    manual = settings.get("calcMode") == "manual" and settings.get("calcOnSave") in ("0", "false")
    found = {}
    for sheet in book.iterfind(".//{*}sheet"):
        part, title = parts[_attributes(sheet)["id"]], sheet.get("name", "")
        xml = archive.read(part[1:] if part.startswith("/") else f"xl/{part}")
        where = f"{path}, sheet {title}"
        found[title] = _xlsx_sheet(where, xml.decode("utf-8", errors="replace"), pending, manual)
    return found


def _xlsx_sheet(where: str, xml: str, pending: bool, manual: bool) -> Markup:
    markup, height, width = Markup(), 0, 0
    for attributes, body in _CELL.findall(xml):
        if not (place := re.search(r'\br="([A-Z]+)(\d+)"', attributes)):
            continue
        row = int(place[2])
        column = sum(26**k * (ord(letter) - 64) for k, letter in enumerate(place[1][::-1]))
        height, width = max(height, row), max(width, column)
        value = saved[1] if (saved := re.search(r"<(?:\w+:)?v>([^<]+)<", body)) else ""
        if 't="e"' in attributes:
            markup.broken[row, column - 1] = BrokenCell(value or "#ERROR")
        elif re.search(r"<(\w+:)?f[\s>/]", body):
            if value in ("", "0") if pending else not value and 't="str"' not in attributes:
                markup.broken[row, column - 1] = UNCOMPUTED
            else:
                markup.stale |= pending or manual
    within_limit(where, height * width, "cells in a table")
    return markup


def _ods_sheet(path: Path, sheet: ElementTree.Element) -> Markup:
    markup, row, width = Markup(), 1, 0
    for line in sheet.iterfind(".//{*}table-row"):
        column, repeats = 0, int(_attributes(line).get("number-rows-repeated", 1))
        for cell in line:
            about = _attributes(cell)
            copies = int(about.get("number-columns-repeated", 1))
            high, wide = (int(about.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if high * wide > 1:
                markup.merged.append((row, row + high - 1, column, column + wide - 1))
            text = "".join(cell.itertext()).strip()
            if text or "value-type" in about or "formula" in about:
                width = max(width, column + copies)
                within_limit(path, (row + repeats - 1) * width, "cells in a table")
            failed = "error" in cell.attrib.values() and text.startswith(("#", "Err:"))
            if failed or ("formula" in about and "value-type" not in about and not len(cell)):
                markup.broken[row, column] = BrokenCell(text) if failed else UNCOMPUTED
            column += copies
        row += repeats
    return markup

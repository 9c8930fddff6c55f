"""The tables in SPD's files. A line `I,…,NAME,…` has a table's header, and lines `D,…` its rows."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

import pandas as pd

from gridclear.cases.formats.reading import checked, files_in, refuse
from gridclear.cases.tables.limits import within_limit
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.table import RawTable
from gridclear.errors import InputError

NEEDED = r".*\.(mdbctrl|daily|mssmkt|mssmod|period|mssnet|spdsolved)"
HEADER = re.compile(r"^I,\w+,(\w+),", re.MULTILINE)
LEADING = 4  # cells that begin each line, and say what table it is of
NO_VALUE = ("", "N/A", "NULL")


class SpdFiles:
    """A case's files, by their names in lower case.

    A table has the `text` and `numbers` that are asked for, under SPD's names in lower case, and
    is indexed by line. A name that is followed by = and any default may be absent or blank.
    SPD's `INTERVAL` becomes `period`.
    """

    def __init__(self, path: Path):
        self.path, self._tables = path, dict[str, dict[str, tuple[int, str]]]()
        self._texts = {name.lower(): (name, text) for name, text in _contents(path)}
        controls = [name for name in self._texts if name.endswith(".mdbctrl")]
        if len(controls) != 1:
            raise InputError(
                f"{path} has {len(controls)} files that end in .MDBCTRL, and a case of New "
                "Zealand's SPD has one. Unpack any other kind of archive, and name its folder."
            )
        self._stem = controls[0].removesuffix(".mdbctrl")
        self.topologies = self.table("MDBCTRL", "TOPFILE", "topfilename")
        self.periods = pd.Index(self.topologies["period"])

    def table(
        self, ending: str, name: str, text: str = "", numbers: str = "", *, may_be: str = ""
    ) -> pd.DataFrame:
        """A table of the file with this `ending`.

        It has rows for every interval, unless it `may_be` `empty`, or even `absent`.
        """
        table = self._read(f"{self._stem}.{ending}", _schema(name, text, numbers), may_be)
        if not may_be and "period" in table and name != "TOPFILE":
            for period in self.periods.difference(table["period"])[:1]:
                raise InputError(f"{self.where(ending, name)} has no row for {period}.")
        return table

    def topology(self, name: str, text: str, numbers: str) -> pd.DataFrame:
        """A table that each interval has in a network file of its own."""
        return pd.concat(
            self._read(file, _schema(name, text, numbers), "").assign(period=period)
            for period, file in self.topologies[["period", "topfilename"]].to_numpy()
        )

    def solved(self, name: str, text: str, numbers: str) -> pd.DataFrame:
        """A table of all the solution files that there are."""
        schema = _schema(name, text, numbers)
        files = [file for file in self._texts if file.endswith(".spdsolved")]
        tables = [self._read(file, schema, "absent") for file in files]
        return pd.concat([each for each in tables if len(each)] or [_empty(schema)])

    def where(self, ending: str, name: str) -> str:
        return f"{self.path}, {self._texts[f'{self._stem}.{ending}'.lower()][0]}, table {name}"

    def lacks(self, ending: str, name: str, on: pd.Series, feature: str) -> None:
        """Refuse the rows of a table in which a `feature` is switched `on`."""
        message = f"this switches on {feature}, which gridclear does not model."
        refuse(self.where(ending, name), on[on].head(1), str(on.name).upper(), message)

    def _read(self, file: str, schema: Schema, may_be: str) -> pd.DataFrame:
        if file.lower() not in self._texts:
            raise InputError(f"{self.path} lacks its file {file.upper()}.")
        file, tables = self._texts[file.lower()][0], self._split(file.lower())
        where = f"{self.path}, {file}, table {schema.name}"
        if schema.name not in tables and may_be != "absent":
            raise InputError(f"{self.path}, {file}: the table {schema.name} is missing.")
        if schema.name not in tables:
            return _empty(schema)
        cells = _cells(where, *tables[schema.name], schema)
        if cells.empty and may_be:
            return _empty(schema)
        timed = (Column("interval", "text", required=True),) * ("interval" in cells)
        raw = RawTable(where, cells, decimal_comma=False)
        table = checked(raw, Schema(schema.name, (*schema.columns, *timed)))
        if timed:
            times = pd.to_datetime(table["interval"], format="%d-%b-%Y %H:%M", errors="coerce")
            message = "{value} is not a time such as 26-FEB-2025 11:55."
            refuse(where, times.isna(), "interval", message, table)
            table = table.drop(columns="interval").assign(period=times.dt.as_unit("us"))
        return table

    def _split(self, file: str) -> dict[str, tuple[int, str]]:
        """Each table's lines, and the number of its first."""
        if file not in self._tables:
            name, text = self._texts[file]
            if not (file.endswith(".spdsolved") or "END OF REPORT" in text[-1000:]):
                raise InputError(f"{self.path}, {name} is cut short: it has no END OF REPORT.")
            headers, line, self._tables[file] = list(HEADER.finditer(text)), 1, {}
            edges = [0, *(each.start() for each in headers), len(text)]
            for k, header in enumerate(headers):
                line += text.count("\n", edges[k], edges[k + 1])
                self._tables[file][header[1]] = line, text[edges[k + 1] : edges[k + 2]]
        return self._tables[file]


def _contents(path: Path) -> Iterable[tuple[str, str]]:
    """The name and text of each file that matters. Sizes are checked before any is unpacked."""
    if path.is_dir():
        files = files_in(path, NEEDED).values()
        within_limit(path, sum(each.stat().st_size for each in files), "bytes in a file")
        return [(each.name, each.read_text("latin-1")) for each in files]
    try:
        with zipfile.ZipFile(path) as archive:
            parts = archive.infolist()
            within_limit(path, sum(each.file_size for each in parts), "bytes in an unpacked ZIP")
            names = {PurePosixPath(each.filename).name: each for each in parts}
            return [
                (name, archive.read(each).decode("latin-1"))
                for name, each in names.items()
                if re.fullmatch(f"[^.]{NEEDED}", name.lower())
            ]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{path} is not a readable ZIP file: {error}.") from None


def _schema(name: str, text: str, numbers: str) -> Schema:
    def column(words: str, holds: str) -> Column:
        header, optional, default = words.partition("=")
        return Column(header, holds, not optional, float(default) if default else None)

    kinds = (("text", text), ("number", numbers))
    return Schema(name, tuple(column(w, holds) for holds, each in kinds for w in each.split()))


def _cells(where: str, line: int, lines: str, schema: Schema) -> pd.DataFrame:
    """The schema's columns, by line. SPD pads its cells with spaces, and quotes none."""
    header, *others = lines.rstrip().split("\n")
    rows = {line + k: row for k, row in enumerate(others, 1) if row.startswith("D,")}
    kinds = {column.name: column.kind for column in schema.columns} | {"interval": "text"}
    names = [name.strip().lower() for name in header.split(",")]
    used = {names.index(name, LEADING): name for name in kinds if name in names[LEADING:]}
    if not rows:
        return pd.DataFrame(columns=list(used.values()))
    widths = pd.Series([row.count(",") + 1 for row in rows.values()], list(rows))
    for number in widths.index[widths != len(names)][:1]:
        raise InputError(
            f"{where}, row {number}: it has {widths[number]} cells, and its header {len(names)}."
        )
    cells = pd.read_csv(
        io.StringIO("\n".join(rows.values())),
        header=None,
        usecols=list(used),
        dtype={k: object for k, name in used.items() if kinds[name] == "text"},
        skipinitialspace=True,
        keep_default_na=False,
        na_values=NO_VALUE,
        quoting=csv.QUOTE_NONE,
        low_memory=False,
    )
    return cells.rename(columns=used).set_axis(widths.index)


def _empty(schema: Schema) -> pd.DataFrame:
    kinds = {column.name: "str" if column.kind == "text" else float for column in schema.columns}
    kinds["period"] = "datetime64[us]"
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in kinds.items()})

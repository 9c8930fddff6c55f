"""A file's bytes as text, in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path

from gridclear.cases.tables.limits import within_limit
from gridclear.errors import InputError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
STRAY_BYTES = re.compile("[\udc80-\udcff]+")
# Western text has one odd character at a time, or a few accented letters and quotation marks.
# Anything else is some other code page.
WESTERN = re.compile(r".|[À-ÖØ-öø-ÿŒœŠšŽž€£°ºª«»“”„‘’–—…¿¡\xa0]{2,3}")


def read_text(path: Path) -> tuple[str, list[str]]:
    """The text of a file, and a note if its encoding had to be assumed."""
    try:
        within_limit(path, path.stat().st_size, "bytes in a file")
        if not path.is_file():
            raise InputError(f"{path} is not a file.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive, not text. Unpack or rename it.")
    try:
        if wide := _wide_encoding(data):
            return data.decode(wide), []
        text = data.decode("utf-8-sig", errors="surrogateescape")
        strays = set(map(_as_windows_1252, STRAY_BYTES.finditer(text)))
        if all(map(WESTERN.fullmatch, strays)):
            text = STRAY_BYTES.sub(_as_windows_1252, text)
            note = (
                f"{path.name} is not UTF-8, so it is read as Windows-1252. "
                "If its names look wrong, save it as UTF-8."
            )
            return text, [note] if strays else []
    except UnicodeDecodeError:
        pass
    raise InputError(
        f"{path} has an encoding other than UTF-8, UTF-16 or Windows-1252. Save it as UTF-8."
    )


def _wide_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark names, or UTF-16 if every other byte is zero."""
    for mark, name in MARKS:
        if data.startswith(mark):
            return name
    head = data[:200]
    for name, half in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if 2 * half.count(0) > len(half):
            return name
    return None


def _as_windows_1252(match: re.Match[str]) -> str:
    return match[0].encode("utf-8", errors="surrogateescape").decode("cp1252")

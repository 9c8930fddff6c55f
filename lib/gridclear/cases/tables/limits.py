"""Limits on size, far above real use, so that a mistake fails at once and not an hour later."""

from gridclear.errors import InputError

LIMITS = {
    "bytes in a file": 500_000_000,
    "bytes in an unpacked ZIP": 500_000_000,
    "rows in a table": 5_000_000,
    "columns in a table": 100_000,
    "cells in a table": 100_000_000,
    "units": 20_000,
    "buses": 10_000,
    "lines": 20_000,
    "units times periods in a case": 200_000_000,
    "buses times periods in a case": 100_000_000,
    "units and stores times periods in one model": 2_000_000,
    "buses and lines times periods in one model": 2_000_000,
    "reserve offers times periods in one model": 10_000_000,
    "limited lines times lines that may fail": 250_000_000,
    "flow limits written out in one problem": 5_000_000,
    "consumers times periods in one model": 2_000_000,
    "offer steps times periods in one model": 20_000_000,
}
# What the rows of a table count as.
ROWS = dict.fromkeys(("units", "suppliers", "storage", "consumers"), "units")
ROWS |= dict.fromkeys(("lines", "dc_lines"), "lines")
LARGEST_NUMBER = 1e15


def within_limit(where: object, count: int, what: str) -> None:
    if count > LIMITS[what]:
        raise InputError(f"{where} is too large: {count:,} {what}; the limit is {LIMITS[what]:,}.")

"""Public data sets that are too large, or not ours, to bundle. Nothing else uses the network."""

import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

import yaml

from gridclear.errors import GridclearError, InputError, suggest
from gridclear.paths import DATA

if TYPE_CHECKING:
    from pooch import Pooch

REGISTRY = DATA / "downloads.yml"
ENDING = re.compile(r"\.(json|zip).*", re.IGNORECASE)  # which a name may leave out
SERVER = "https://raw.githubusercontent.com"
SETS = {
    "isone_2005_load": "ISO New England's hourly load and prices in eight zones, for 2005",
    "gme_2025_04": "Italy's day-ahead order books for April 2025, with blocks and results (GME)",
    "omie_2025_06_21": "Iberia's day-ahead offers and results for 21 June 2025 (OMIE, ENTSO-E)",
    "pglib_uc": "The IEEE PES Power Grid Library's unit commitment cases (CC BY 4.0)",
    "ucjl_scuc": "UnitCommitment.jl's cases with line outages, on 118 to 6,515 buses (BSD)",
    "prescient_week": "A week of forecasts and actuals on 24 buses, with Prescient's results (BSD)",
    "nz_spd": "17 intervals of New Zealand's market, with SPD's solutions (Transpower)",
}
# Sets whose files are separate cases, which keep their own folder, and the case of the bare name.
LIBRARIES = {"pglib_uc": "rts_gmlc/2020-01-27", "ucjl_scuc": "case118/2017-02-01"}


def pinned(name: str) -> dict[str, Any]:
    """A set's `repository`, its `commit`, and the size and SHA-256 of each of its `files`.

    A file that is of another commit names that as well.
    """
    if name not in SETS:
        raise InputError(f"There is no data set {name!r}. {suggest(name, SETS)}")
    return yaml.safe_load(REGISTRY.read_text(encoding="utf-8"))[name]


def data_set(name: str) -> "Pooch":
    import pooch  # which is slow to import

    source, server = pinned(name), os.environ.get("GRIDCLEAR_MIRROR") or SERVER
    depth = 2 if name in LIBRARIES else 1
    local = {path: "/".join(PurePosixPath(path).parts[-depth:]) for path in source["files"]}
    address, files = f"{server.rstrip('/')}/{source['repository']}", source["files"]
    commits = {path: [*files[path][2:], source["commit"]][0] for path in files}
    return pooch.create(
        [os.environ.get("GRIDCLEAR_DATA") or pooch.os_cache("gridclear"), name],
        address,
        registry={local[path]: files[path][1] for path in files},
        urls={local[path]: f"{address}/{commits[path]}/{path}" for path in local},
    )


def downloaded(text: str) -> Path | None:
    """Where a set is, or one file of it such as `pglib_uc/ca/2014-09-01_reserves_3`.

    None if the text names no set. Raises if the set has yet to be downloaded.
    """
    name, _, part = text.rstrip("/").partition("/")
    if name not in SETS:
        return None
    files, part = data_set(name), ENDING.sub("", part)
    parts = {ENDING.sub("", file): file for file in files.registry}
    if part and part not in parts:
        raise InputError(f"{name} has no file {part!r}. {suggest(part, parts)}")
    for file in lacking(files, [parts[part]] if part else files.registry):
        state = f"{file} is damaged" if file.exists() else f"{name} is not downloaded"
        raise InputError(f"{state}. Run: gridclear download {name}")
    return files.abspath / parts.get(part, "")


def lacking(files: "Pooch", names: Iterable[str]) -> list[Path]:
    """The files that pooch would have to fetch."""
    from pooch.core import download_action

    hashes = {files.abspath / name: files.registry[name] for name in names}
    return [file for file in hashes if download_action(file, hashes[file])[0] != "fetch"]


def download(name: str) -> Path:
    """Fetch what the cache lacks of a set, and return its folder. A failed file leaves no part."""
    files = data_set(name)
    for file in files.registry:
        try:
            files.fetch(file, progressbar=True)
        except (OSError, ValueError) as error:  # those of the connection are among them
            raise GridclearError(
                f"{file} was not downloaded to {files.abspath}, and no part of it is kept. Check "
                f"your connection, GRIDCLEAR_MIRROR and GRIDCLEAR_DATA, and try again.\n{error}"
            ) from None
    return files.abspath

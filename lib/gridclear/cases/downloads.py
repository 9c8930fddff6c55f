"""Public data sets that are too large, or not ours, to bundle. Nothing else uses the network."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import yaml
from platformdirs import user_cache_path

from gridclear.errors import GridclearError, InputError, suggest
from gridclear.paths import DATA

REGISTRY = DATA / "downloads.yml"
SERVER = "https://raw.githubusercontent.com"
SETS = {
    "isone_2005_load": "ISO New England's hourly load and prices in eight zones, for 2005",
    "gme_2025_04": "Italy's day-ahead order books for April 2025, with blocks and results (GME)",
    "omie_2025_06_21": "Iberia's day-ahead offers and results for 21 June 2025 (OMIE, ENTSO-E)",
    "pglib_uc": "The IEEE PES Power Grid Library's unit commitment cases (CC BY 4.0)",
}
# These keep their folders, as their files are separate cases.
NESTED = ("pglib_uc",)
PATIENCE = 30  # seconds of silence from the server


@dataclass(frozen=True)
class RemoteFile:
    """A file at a pinned commit, and its `local` place in the cache."""

    repository: str
    address: str
    size: int
    sha256: str
    local: Path

    @property
    def is_cached(self) -> bool:
        try:
            return hashlib.sha256(self.local.read_bytes()).hexdigest() == self.sha256
        except OSError:
            return False


def cache() -> Path:
    chosen = os.environ.get("GRIDCLEAR_DATA")
    return Path(os.path.expanduser(chosen)).absolute() if chosen else user_cache_path("gridclear")


def files_of(name: str) -> list[RemoteFile]:
    if name not in SETS:
        raise InputError(f"There is no data set {name!r}. {suggest(name, SETS)}")
    source = yaml.safe_load(REGISTRY.read_text(encoding="utf-8"))[name]
    return [
        RemoteFile(
            source["repository"],
            f"{source['repository']}/{source['commit']}/{path}",
            size,
            sha256,
            cache() / name / (path if name in NESTED else PurePosixPath(path).name),
        )
        for path, (size, sha256) in source["files"].items()
    ]


def downloaded(text: str) -> Path | None:
    """Where a set is, or one file of it such as `pglib_uc/ca/2014-09-01_reserves_3`.

    None if the text names no set. Raises if the set has yet to be downloaded.
    """
    name, _, part = text.rstrip("/").partition("/")
    if name not in SETS:
        return None
    files, place = files_of(name), cache() / name
    if part:
        parts = {
            file.local.relative_to(place).as_posix().removesuffix(".json"): file for file in files
        }
        if (file := parts.get(part.removesuffix(".json"))) is None:
            raise InputError(f"{name} has no file {part!r}. {suggest(part, parts)}")
        files, place = [file], file.local
    if missing := [file.local for file in files if not file.is_cached]:
        state = f"{missing[0]} is damaged" if missing[0].exists() else f"{name} is not downloaded"
        raise InputError(f"{state}. Run: gridclear download {name}")
    return place


def download(name: str, progress: Callable[[int, int], None] | None = None) -> Path:
    """Fetch the files of a set that the cache lacks, and return its folder.

    `progress(done, total)` is called with bytes after each file. A file enters the cache only
    once its SHA-256 is right, so a download that fails can simply be repeated.
    """
    files, done = files_of(name), 0
    for file in files:
        if not file.is_cached:
            _fetch(file)
        done += file.size
        if progress:
            progress(done, sum(each.size for each in files))
    return cache() / name


def _fetch(file: RemoteFile) -> None:
    import pooch  # these two are slow to import
    import requests

    server = (os.environ.get("GRIDCLEAR_MIRROR") or SERVER).rstrip("/")
    if not server.lower().startswith(("http://", "https://")):
        raise InputError(
            f"GRIDCLEAR_MIRROR must begin with http:// or https://, unlike {server!r}."
        )
    url, downloader = (
        f"{server}/{file.address}",
        pooch.HTTPDownloader(timeout=PATIENCE, chunk_size=2**16),
    )
    pooch.get_logger().setLevel("WARNING")
    try:
        pooch.retrieve(url, file.sha256, file.local.name, file.local.parent, downloader=downloader)
        return
    except requests.HTTPError as error:
        cause = f"The server answered {error.response.status_code} for {url}."
    except requests.exceptions.SSLError:
        cause = f"No secure connection could be made to {server}."
    except (requests.ConnectionError, requests.Timeout):
        cause = f"{server} cannot be reached, or stopped answering. Are you offline?"
    except requests.exceptions.ChunkedEncodingError:
        cause = f"The transfer of {url} broke off. Try again."
    except requests.RequestException as error:
        cause = f"{url} cannot be fetched: {error}"
    except ValueError:
        cause = f"What {url} sent has the wrong SHA-256 hash: it is cut short, or another file."
    except OSError as error:
        cause = (
            f"{file.local.parent} cannot be written: {error.strerror or error}. Set GRIDCLEAR_DATA."
        )
    raise GridclearError(
        f"{file.local.name} was not downloaded, and no part of it is kept. {cause}"
    )

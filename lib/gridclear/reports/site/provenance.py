"""The command and the machine behind a run, in words that can be published."""

import os
import platform
import re
import shlex
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

from gridclear.paths import DATA


def typed(value: Any) -> str:
    """A parameter's value as it is typed after -p."""
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def portable(value: str) -> str:
    """A path that leads out of the working folder is cut to its last part."""
    path = PurePath(value)
    if not (path.anchor or value.startswith("~") or ".." in path.parts) or not path.name:
        return value
    return f"./{path.name}" if os.path.isdir(DATA / path.name) else path.name


def command(summary: Mapping[str, Any]) -> str:
    """The command that repeats a run, given its files in the working folder."""
    words = ["gridclear", "report", portable(summary.get("source", summary["notebook"]))]
    for key, value in summary.get("given", {}).items():
        if key != "scheduler":  # an address on the user's network
            words += ["-p", key, portable(typed(value))]
    return " ".join(shlex.join(words).split())


def without_paths(text: str, summary: Mapping[str, Any]) -> str:
    """Text in which each path that the run was given is cut as in its command."""
    for value in sorted(map(typed, summary.get("given", {}).values()), key=len, reverse=True):
        text = text.replace(value, portable(value))
    return text


def machine() -> str:
    """The processor, and the number of its cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{_processor()}, {cores} {'core' if cores == 1 else 'cores'}"


def _processor() -> str:
    name = ""
    with suppress(OSError):
        if platform.system() == "Darwin":
            words = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            name = subprocess.run(words, capture_output=True, text=True).stdout
        elif model := re.search(r"^model name\s*:(.+)", Path("/proc/cpuinfo").read_text(), re.M):
            name = model[1]
    return " ".join((name or platform.processor() or platform.machine()).split())

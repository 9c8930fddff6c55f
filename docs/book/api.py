"""The public names, which are those in each module's `__all__`, and their two pages.

`python docs/book/api.py > docs/api.md` rewrites the list in the manual.
"""

import importlib
import inspect
import pkgutil
from types import ModuleType

import gridclear

OPENING = """\
# Public names

These names, and those that the manual and the lessons show, stay unless users gain by a change.
The [changelog](../CHANGELOG.md) gives the upgrade step for each one. Stored cases, job files,
checkpoints and reports open in every later release. Everything else in the package is internal.
"""
CONSTANTS = {
    "COLOURS": "The colour-blind-safe palette of the theme.",
    "RULES": "The five bundled pricing rules, by name.",
}


def modules() -> list[ModuleType]:
    names = [found.name for found in pkgutil.walk_packages(gridclear.__path__, "gridclear.")]
    found = map(importlib.import_module, ["gridclear", *names])
    return [module for module in found if hasattr(module, "__all__")]


def listing() -> str:
    """The names of each module."""
    opening = OPENING + "`help(name)`, or the book's copy of this page, describes each one.\n\n"
    return opening + "".join(
        f"- **{module.__name__}**: {', '.join(f'`{name}`' for name in module.__all__)}\n"
        for module in modules()
    )


def reference() -> str:
    """Each name with its signature, its whole docstring and its methods, for Sphinx."""
    parts = [OPENING]
    for module in modules():
        parts += [f"## {module.__name__}\n", "```{eval-rst}", f".. module:: {module.__name__}\n"]
        for name in module.__all__:
            thing = getattr(module, name)
            if name in CONSTANTS:
                parts.append(f".. data:: {name}\n\n   {CONSTANTS[name]}\n")
            elif inspect.isclass(thing):
                parts.append(f".. autoclass:: {name}\n   :members:\n")
            elif not inspect.ismodule(thing):
                parts.append(f".. autofunction:: {name}\n")
        parts.append("```\n")
    return "\n".join(parts)


if __name__ == "__main__":
    print(listing(), end="")

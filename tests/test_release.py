"""Programs and notebooks that were written against the last release still work.

`python tests/test_release.py`, run on a release, prints the record that is kept in release.json.
"""

import ast
import importlib
import inspect
import json
import pkgutil
import subprocess
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import gridclear
from gridclear.paths import NOTEBOOKS
from gridclear.reports.prose import MOVED

RELEASE = "20a972f"
RECORD = Path(__file__).with_name("release.json")


def signature(thing):
    """`name`, or `name=default`, for each parameter. `*` comes before those given only by name."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    bare = [p.replace(annotation=p.empty) for p in parameters if not p.name.startswith("_")]
    words = [str(each) for each in bare]
    by_name = [k for k, each in enumerate(bare) if each.kind == each.KEYWORD_ONLY]
    return [*words[: by_name[0]], "*", *words[by_name[0] :]] if by_name else words


def public_interface():
    """The signature of each public name and method, and the parameters of each notebook."""
    found = {}
    names = [each.name for each in pkgutil.walk_packages(gridclear.__path__, "gridclear.")]
    for module in map(importlib.import_module, ["gridclear", *names]):
        for name in getattr(module, "__all__", ()):
            thing = getattr(module, name)
            found[f"{module.__name__}.{name}"] = signature(thing)
            for base in reversed(thing.__mro__) if inspect.isclass(thing) else ():
                for member in vars(base) if base.__module__.startswith("gridclear") else ():
                    if not member.startswith("_"):
                        method = getattr(thing, member)
                        words = signature(method) if inspect.isroutine(method) else []
                        found[f"{module.__name__}.{name}.{member}"] = words
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        cells = nbformat.read(path, as_version=4).cells
        code = "\n".join(c.source for c in cells if "parameters" in c.metadata.get("tags", ()))
        settings = [f"{s.targets[0].id}={ast.unparse(s.value)}" for s in ast.parse(code).body]
        found[path.name] = ["*", *settings]
    return found


def accepts_every_old_call(old, new):
    def split(words):
        star = words.index("*") if "*" in words else len(words)
        return words[:star], set(words[star + 1 :])

    (old_placed, old_named), (placed, named) = split(old), split(new)
    added = {*placed, *named} - set(old)
    optional = all("=" in word or word.startswith("*") for word in added)
    return placed[: len(old_placed)] == old_placed and old_named <= {*placed, *named} and optional


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        (["a", "b=1", "d=0", "*", "e=3", "c=2"], True),
        (["a", "b=2", "*", "c=2"], False),
        (["a", "d=0", "b=1", "*", "c=2"], False),
        (["a", "b=1", "*", "c=2", "e"], False),
        (["a", "*", "b=1", "c=2"], False),
        (["a", "b=1"], False),
    ],
)
def test_what_counts_as_a_break(new, accepted):
    assert accepts_every_old_call(["a", "b=1", "*", "c=2"], new) == accepted


def test_public_signatures_accept_every_call_that_the_release_did():
    released, now = json.loads(RECORD.read_text(encoding="utf-8")), public_interface()
    assert released.keys() - now.keys() == set()
    broken = {n: now[n] for n, old in released.items() if not accepts_every_old_call(old, now[n])}
    assert broken == {}


def released_notebooks():
    return [name for name in json.loads(RECORD.read_bytes()) if name.endswith(".ipynb")]


@pytest.mark.slow
@pytest.mark.parametrize("name", released_notebooks() if __name__ != "__main__" else [])
def test_the_release_s_notebooks_run_unchanged(name, tmp_path):
    shown = subprocess.run(
        ["git", "show", f"{RELEASE}:notebooks/{name}"], cwd=RECORD.parent, capture_output=True
    )
    if shown.returncode:
        pytest.skip("the release is not in this checkout's history")
    notebook = nbformat.reads(shown.stdout.decode(), as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert MOVED not in nbformat.writes(notebook)


if __name__ == "__main__":
    lines = (f" {json.dumps(k)}: {json.dumps(v)}" for k, v in public_interface().items())
    print("{", ",\n".join(lines), "}", sep="\n")

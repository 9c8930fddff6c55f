"""The glossary's table as entries of the book, and the links that lead to them."""

import json
import re
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import pending_xref

from gridclear.paths import NOTEBOOKS
from gridclear.reports.runner.notebooks import title

PAGE = Path(__file__).resolve().parents[1] / "glossary.md"
ROW = re.compile(r"^\| (.+?) \| (.+?) \| \[\w+\]\(\.\./notebooks/(\w+)\.ipynb\)(?:, `(.+)`)? \|$")


@dataclass(frozen=True)
class Term:
    names: list[str]
    meaning: str
    lesson: str
    title: str
    code: str

    @property
    def anchor(self) -> str:
        return "term-" + re.sub(r"[^A-Za-z0-9]+", "-", self.names[0])


@cache
def terms() -> list[Term]:
    rows = [line for line in PAGE.read_text(encoding="utf-8").splitlines() if line[:2] == "| "]
    found = []
    for row in rows[1:]:
        if not (cells := ROW.match(row)):
            raise ValueError(f"This row of the glossary needs a term, meaning and lesson: {row}")
        names, meaning, lesson, code = cells.groups("")
        question = title(NOTEBOOKS / f"{lesson}.ipynb")
        found.append(
            Term(names.split(", "), meaning, lesson, question, code and f"gridclear.{code}")
        )
    return found


def page() -> str:
    entries = [
        "\n".join(term.names)
        + f"\n  {term.meaning}\n\n  Lesson: [{term.title}](../notebooks/{term.lesson}.ipynb)"
        + (f" Code: {{py:obj}}`~{term.code}`" if term.code else "")
        for term in terms()
    ]
    return "# Glossary\n\n:::{glossary}\n" + "\n\n".join(entries) + "\n:::\n"


def script() -> str:
    return f"const TERMS = {json.dumps([asdict(t) | {'anchor': t.anchor} for t in terms()])};"


def link_terms(page: nodes.document, docname: str) -> None:
    """Link each term's first use on a page.

    One everyday word, such as "unit" or "cut", may have another sense, so it must be in italics.
    """
    unlinked = {name.lower(): term for term in terms() for name in term.names}
    technical = {n.lower() for t in terms() for n in t.names if re.search("[ -]|.[A-Z]", n)}
    pattern = "|".join(sorted(map(re.escape, unlinked), key=len, reverse=True))
    used = re.compile(rf"(?<![\w-])({pattern})s?(?![\w-])", re.I)
    queue = [
        text
        for text in page.findall(nodes.Text)
        if isinstance(text.parent, nodes.paragraph | nodes.emphasis) and _is_prose(text)
    ]
    while queue:
        text = queue.pop(0)
        words, italic = text.astext(), isinstance(text.parent, nodes.emphasis)
        for match in used.finditer(words):
            name = match[1].lower()
            if name in unlinked and (name in technical or (italic and match[0] == words)):
                term = unlinked[name]
                unlinked = {key: other for key, other in unlinked.items() if other is not term}
                shown = nodes.inline("", match[0], classes=["xref", "std", "std-term"])
                link = pending_xref(
                    "", shown, refdomain="std", reftype="term", reftarget=term.names[0]
                )
                link.attributes.update(refdoc=docname, refexplicit=True, refwarn=True)
                rest = nodes.Text(words[match.end() :])
                text.parent.replace(text, [nodes.Text(words[: match.start()]), link, rest])
                queue.insert(0, rest)
                break


def _is_prose(node: nodes.Node) -> bool:
    closed = (nodes.reference, pending_xref, nodes.title, nodes.table, nodes.citation)
    return not isinstance(node, closed) and (node.parent is None or _is_prose(node.parent))

"""Sphinx's settings for the book. `build.py` gathers its pages."""

import re
from html import escape
from typing import Any

from docutils import nodes
from glossary import link_terms
from sphinx.application import Sphinx

project, author, copyright = "gridclear", "The gridclear authors", "The gridclear authors"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxcontrib.bibtex"]
exclude_patterns = ["originals"]
default_role, highlight_language = "code", "none"
autodoc_typehints, autodoc_member_order = "none", "bysource"
bibtex_bibfiles, bibtex_default_style = ["docs/references.bib"], "plain"

myst_enable_extensions, myst_heading_anchors = ["dollarmath", "colon_fence"], 4
nb_execution_mode, nb_render_markdown_format = "off", "myst"
nb_code_prompt_show, nb_code_prompt_hide = "Code", "Hide the code"

html_theme, html_title = "sphinx_book_theme", "gridclear"
html_theme_options = {
    "use_download_button": False,
    "use_fullscreen_button": False,
    "home_page_in_toc": True,
    "collapse_navbar": True,  # no page has subpages, so it looks the same, and builds faster
    "navbar_persistent": [],
}
html_context = {"default_mode": "light"}  # the charts are drawn on white
html_static_path, html_css_files = ["static"], ["book.css", "fitting.css"]
html_js_files = ["fitting.js", "terms.js", "glossary.js"]
html_use_index = html_domain_indices = html_copy_source = html_show_copyright = False
html_show_search_summary = False  # a browser may not fetch one local file from another
mathjax_path = "mathjax.js"
mathjax4_config = {"options": {"enableMenu": False}}


def _unsplit(app: Sphinx, page: nodes.document) -> None:
    """Sphinx would put a formula of several lines in `split`, where it can have no tag."""
    for formula in page.findall(nodes.math_block):
        formula["no-wrap"] = formula["nowrap"] = True
        formula[:] = [nodes.Text(rf"\[{formula.astext()}\]")]


def _break_at_dots(app: Sphinx, page: nodes.document) -> None:
    """The dotted names in the table of equations are wider than their column."""
    for name in list(page.findall(nodes.literal)) if app.env.docname == "docs/equations" else ():
        words = escape(name.astext()).replace(".", ".<wbr>")
        name.replace_self(nodes.raw("", f'<code class="literal">{words}</code>', format="html"))


def _link_terms(app: Sphinx, page: nodes.document) -> None:
    if app.env.docname not in ("docs/glossary", "docs/api", "bibliography"):
        link_terms(page, app.env.docname)


def _public_arguments(*event: Any) -> tuple[str | None, str | None]:
    """A dataclass's signature would show its private fields."""
    signature, returns = event[-2:]
    return signature and re.sub(r", _\w+(=[^,)]*)?", "", signature), returns


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-signature", _public_arguments)
    app.connect("doctree-read", _unsplit)
    app.connect("doctree-read", _link_terms)
    app.connect("doctree-read", _break_at_dots)

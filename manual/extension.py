"""What Sphinx lacks: a table of contents from the README, the reference, and formulas as MathML.

Browsers typeset MathML themselves, so the site needs no script and no network for it.
"""

import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from .reference import directives


def _contents(readme: str) -> str:
    """The pages in the order of the README's table, which must list all, then the notebooks."""
    table = "\n".join(line for line in readme.splitlines() if line.startswith("| ["))
    pages = "\n".join(dict.fromkeys(re.findall(r"\]\(([\w/-]+)\.md\)", table)))
    parts = {"Manual": pages, "Notebooks": "notebooks/*"}
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n:glob:\n:caption: {caption}\n\n{entries}\n```\n"
        for caption, entries in parts.items()
    )


def _complete(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "README":
        first = min(Path(app.srcdir).glob("notebooks/*.ipynb")).name  # a site has no folders
        source[0] = source[0].replace("](notebooks)", f"](notebooks/{first})") + _contents(
            source[0]
        )
    elif page == "docs/reference":
        source[0] += directives()


def _untyped(app: Sphinx, what: str, name: str, thing: object, _: object, lines: list[str]) -> None:
    """Napoleon takes a property's words before a colon for its type, so give it an empty one."""
    if what == "property" and lines and ": " in lines[0]:
        lines[0] = f": {lines[0]}"


def _front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def _formula(writer: HTML5Translator, node: nodes.Element) -> None:
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    writer.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    """Called by Sphinx."""
    app.connect("source-read", _complete)
    app.connect("autodoc-process-docstring", _untyped, priority=0)
    app.connect("build-finished", _front_page)
    app.add_html_math_renderer("mathml", (_formula, None), (_formula, None))

"""Sphinx's settings. The pages are plain Markdown, so what a site needs beyond that is added here."""

import re
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import TextLexer

from remanatlas import __version__

project = "remanatlas"
release = __version__
extensions = ["myst_parser"]
myst_enable_extensions = ["html_image"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
smartquotes = False  # They would turn the dashes of a flag into one.
html_theme = "furo"
html_title = "remanatlas"
html_show_copyright = False
html_math_renderer = "mathml"


def add_contents(app: Any, name: str, source: list[str]) -> None:
    """Make the site's menu from the headings and the links of the first page."""
    if name != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        pages = "\n".join(re.findall(r"\]\(([\w/-]+)\.md\)", section))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def write_equation(translator: Any, node: nodes.math_block) -> None:
    """Typeset it as MathML, which browsers draw without a script or a network."""
    mathml = convert(node.astext(), display="block")
    translator.body.append(f'<div style="overflow-x: auto; padding: 0.5em 0">{mathml}</div>')
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.connect("source-read", add_contents)
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (write_equation, None), (write_equation, None))

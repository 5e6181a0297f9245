"""Write mathematics as MathML, which browsers show without a script or a network."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator


def to_mathml(node: nodes.Element, display: str) -> str:
    # Few fonts stretch the bar of an overline, so the style sheet draws it.
    bar = '<mo accent="true">&#x02015;</mo>'
    return convert(node.astext(), display=display).replace(bar, '<mspace class="overline"/>')


def write_inline(translator: HTML5Translator, node: nodes.math) -> None:
    translator.body.append(to_mathml(node, "inline"))
    raise nodes.SkipNode


def write_block(translator: HTML5Translator, node: nodes.math_block) -> None:
    translator.body.append(translator.starttag(node, "div", CLASS="math"))
    translator.body.append(to_mathml(node, "block") + "</div>\n")
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (write_inline, None), (write_block, None))
    return {"parallel_read_safe": True}

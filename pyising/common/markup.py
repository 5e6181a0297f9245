"""Escapes that keep a column's name plain text in each output format."""

import numbers
import re

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_LATEX = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    # After a line break LaTeX would read a bracket or a star as an argument.
    | {char: "{" + char + "}" for char in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
    # The symbols that summaries use, which pdfLaTeX does not know.
    | {
        symbol: rf"\ensuremath{{{command}}}"
        for symbol, command in {
            "α": r"\alpha",
            "γ": r"\gamma",
            "θ": r"\theta",
            "λ": r"\lambda",
            "χ": r"\chi",
            "−": "-",
            "≤": r"\le",
            "≥": r"\ge",
            "∞": r"\infty",
            "√": r"\surd",
        }.items()
    }
)


def one_line(value: object) -> str:
    """`value` as text, with line breaks and terminal control codes spelt out."""
    return _CONTROLS.sub(lambda match: repr(match[0])[1:-1], str(value))


def latex_text(value: object) -> str:
    """`value` as text that LaTeX prints as it stands."""
    return one_line(value).translate(_LATEX)


def spreadsheet_text(value: object) -> object:
    """A CSV cell that no spreadsheet takes for a formula. Numbers pass unchanged."""
    if isinstance(value, numbers.Number):
        return value
    text = str(value)
    risky = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + text if risky else text

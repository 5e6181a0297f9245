"""A summary keeps every name plain text in each of its formats."""

import csv
import io
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyising.common.markup import latex_text, spreadsheet_text
from pyising.common.summary import Summary, format_number

NAMES = ["<b>bold</b>", "$a$ & b_c", "=1+1", "@SUM(A1)", "[x]", r"\input{f}", "é 名", 7]


def report(names=NAMES, **options):
    table = pd.DataFrame({"node": names, "estimate": -np.arange(len(names)) / 2, "flag": True})
    return Summary(str(names[0]), {"Node": names[0]}, {"Edges": table}, [str(names[0])], **options)


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_text_shows_at_the_prompt_with_aligned_numbers():
    text = repr(report())
    assert text == str(report()) == report().as_text()
    assert all(str(name) in text for name in NAMES)
    rows = [line for line in text.splitlines() if line.endswith("yes") and "名" not in line]
    assert len({len(row) for row in rows}) == 1


def test_control_codes_in_a_name_cannot_reach_the_terminal():
    assert r"a\x1b[2J\nb" in report(["a\x1b[2J\nb"]).as_text()


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.text("<>&\"'$/ab;#", min_size=1))
def test_html_shows_any_name_as_text(name):
    page = Page(report([name, "<script>x</script>"])._repr_html_())
    assert name in page.text
    assert page.tags <= {"div", "table", "caption", "b", "tr", "th", "td", "ol", "li", "span"}


def test_html_leaves_no_pair_of_dollars_for_mathjax():
    assert "$a$" not in report().as_html()


def test_latex_escapes_every_special_character():
    source = report().as_latex()
    assert r"\$a\$ \& b\_c" in source
    assert r"\textbackslash{}input\{f\}" in source
    assert "{[}x{]} &" in source
    assert latex_text("λ 5%") == r"\ensuremath{\lambda} 5\%"


def test_csv_has_no_formula_and_keeps_negative_numbers():
    rows = list(csv.reader(io.StringIO(report(max_rows=2).as_csv())))
    assert ["'=1+1", "-1.0", "True"] in rows
    assert ["7", "-3.5", "True"] in rows
    assert spreadsheet_text(" +1") == "' +1"


def test_long_tables_are_cut_and_say_so():
    summary = report(max_rows=3)
    for output in summary.as_text(), summary.as_html(), summary.as_latex():
        assert "5 more rows" in output
        assert "SUM" not in output
    assert len(summary.tables["Edges"]) == len(NAMES)


def test_a_named_index_is_shown():
    table = pd.DataFrame({"value": [1.0]}, index=pd.Index(["sleep"], name="node"))
    assert "sleep" in Summary("Title", {}, {"Table": table}).as_text()


@pytest.mark.parametrize(
    ("value", "text"), [(np.nan, ""), (0, "0.000"), (2e-5, "2.0e-05"), (-np.inf, "-inf")]
)
def test_numbers(value, text):
    assert format_number(value) == text

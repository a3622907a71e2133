"""The table of measured figures, in the manual's order, and the ways to write a figure."""

import re
from itertools import groupby
from typing import NamedTuple

from tests.support.helpers import ROOT


class Figure(NamedTuple):
    page: str
    heading: str
    order: int  # of its test
    label: str
    value: str
    failed: bool


def headings(page):
    return re.findall(r"^#+ (.*)", (ROOT / "docs" / page).read_text(), re.M)


def lines(figures):
    figures = sorted(figures, key=lambda f: (f.page, headings(f.page).index(f.heading), f.order))
    for (page, heading), group in groupby(figures, lambda f: (f.page, f.heading)):
        rows = list(group)
        width = max(len(row.label) for row in rows)
        yield from ("", f"docs/{page}: {heading}")
        for row in rows:
            yield f"  {row.label:{width}}  {row.value}{'  (its test FAILED)' if row.failed else ''}"


def share(part, whole):
    return f"{part:,} of {whole:,}" + (f" ({part / whole:.1%})" if whole else "")


def span(values, form=","):
    low, high = format(min(values), form), format(max(values), form)
    return low if low == high else f"{low} to {high}"

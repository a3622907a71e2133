"""The table of measured figures, in the manual's order, and the ways to write a figure."""

import re
from itertools import groupby
from typing import NamedTuple

from tests.support.helpers import ROOT


class Figure(NamedTuple):
    heading: str
    order: int  # of its test
    label: str
    value: str
    failed: bool


def lines(figures):
    headings = re.findall(r"^## (.*)", (ROOT / "docs/rates.md").read_text(), re.M)
    figures = sorted(figures, key=lambda figure: (headings.index(figure.heading), figure.order))
    for heading, group in groupby(figures, lambda figure: figure.heading):
        rows = list(group)
        width = max(len(row.label) for row in rows)
        yield from ("", heading)
        for row in rows:
            yield f"  {row.label:{width}}  {row.value}{'  (its test FAILED)' if row.failed else ''}"


def share(part, whole):
    return f"{part:,} of {whole:,}" + (f" ({part / whole:.1%})" if whole else "")


def span(values, form=","):
    low, high = format(min(values), form), format(max(values), form)
    return low if low == high else f"{low} to {high}"

"""Writes the dictionary of tables in docs/outputs.md. `make manual` runs it."""

import re
from pathlib import Path

from cggm.tables import SECTIONS
from cggm.tables.fields import Table

_MARKED_SECTION = re.compile(r"(<!-- tables: (\w+) -->\n).*?(<!-- end of tables -->)", re.S)


def with_dictionary(page: str) -> str:
    """Return the page, with each marked section filled from the declarations."""

    def filled(marked: re.Match[str]) -> str:
        entries = (_entry(name, table) for name, table in SECTIONS[marked[2]].items())
        return "\n".join([marked[1], *entries, marked[3]])

    return _MARKED_SECTION.sub(filled, page)


def _entry(name: str, table: Table) -> str:
    lines = [f"### {name}.tsv", "", table.about, "", "| Column | Type | Meaning |", "|---|---|---|"]
    for columns in table.columns:
        names = ", ".join(f"`{column}`" for column in columns.names)
        lines.append(f"| {names} | {columns.kind} | {columns.meaning} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    path = Path("docs/outputs.md")
    path.write_text(with_dictionary(path.read_text("utf-8")), "utf-8")

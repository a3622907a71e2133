"""The measurements in the manual, read from its pages so that no test holds a copy of them."""

import re

from tests.support.helpers import ROOT

# The studies of docs/performance.md: their samples, SNPs and genes, and their permutations.
WHOLE_RUNS = {
    "Human": ((420, 284_253, 15_000), "auto"),
    "Biobank": ((10_000, 24_640, 1000), "auto"),
    "Sequenced": ((358, 1_880_670, 15_000), "auto"),
}


def manual_table(page, first_heading):
    """The numbers in each cell of a table, by its row and then its column."""
    text = (ROOT / "docs" / page).read_text()
    lines = text[text.index(f"| {first_heading} |") :].split("\n\n")[0].splitlines()
    (_, *columns), _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)

    def numbers(cell):
        return [int(number) for number in re.findall(r"\d+", cell.replace(",", ""))]

    return {name: dict(zip(columns, map(numbers, cells), strict=True)) for name, *cells in rows}


def recorded_run(study):
    """The seconds of a whole run, and each job's peak MB."""
    *jobs, whole = manual_table("performance.md", "Job").items()
    return whole[1][study][0], {job: cells[study][1] for job, cells in jobs if cells[study]}

"""Reading gene sets: a line for each (GMT), a column for each (GMX), or a row for each member."""

import re
from collections.abc import Callable
from itertools import zip_longest
from typing import NamedTuple

from cggm._util.account import understood
from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers.tables.table import name_key
from cggm.readers.text.delimiters import DELIMITERS, is_comment, most_common
from cggm.readers.text.table_formats import table_lines

_WEIGHT_SUFFIX = re.compile(r",-?[\d.]+$")  # as in Enrichr's "TP53,1.0"
_FORMAT_HINT = (
    "In a GMT file, each line has a set's name, a description and its genes, with tabs between."
)
_ACCESSION = re.compile(r"[A-Za-z][A-Za-z:_-]{0,15}\d{1,9}")  # such as GO:0042254 or R-HSA-73857
_PLACEHOLDER_DESCRIPTION = re.compile(r"(https?|ftp)://.*|na|n/a|none|null|-|", re.I)
# The headings of a long table's columns, as `name_key` gives them, in order of preference.
_SET_HEADINGS = "gsname geneset set setname term termid goid gotermaccession pathway pathwayid"
_NAME_HEADINGS = "termname gotermname pathwayname name description"
_MAX_LONG_TABLE_COLUMNS = 30  # a wider file is not read as having a row for each member

Rows = list[tuple[int, list[str]]]  # each line's number, and its cells
GeneCounter = Callable[[list[str]], int]  # counts the cells that name a gene of the study


class GeneSet(NamedTuple):
    name: str
    description: str
    genes: list[str]


def read_gene_sets(path: PathLike, count_genes: GeneCounter) -> list[GeneSet]:
    """Read the sets, skipping any without genes. Where the study's genes lie tells the layout."""
    lines, _ = table_lines(path, _find_delimiter)
    rows = [
        (number, [_WEIGHT_SUFFIX.sub("", cell.strip()) for cell in line.decode().split("\t")])
        for number, line in lines
        if not is_comment(line)
    ]
    if sets := _from_long_table([cells for _, cells in rows], count_genes):
        understood("Layout", "a row for each set and gene")
    elif _is_gmx(path, [cells for _, cells in rows], count_genes):
        columns = zip_longest(*(cells for _, cells in rows), fillvalue="")
        sets = _from_lines([(1, list(cells)) for cells in columns], path)
        understood("Layout", "GMX, with a column for each set")
    else:
        sets = _from_lines(rows, path)
        understood("Layout", "GMT, with a line for each set")
    if not sets:
        raise InputError(f"{path}: there is no gene set in it. {_FORMAT_HINT}")
    return sets


def set_labels(sets: list[GeneSet]) -> list[str]:
    """What to call each set. Where the first field is only an accession, the second is the name."""
    described = [
        s.description for s in sets if not _PLACEHOLDER_DESCRIPTION.fullmatch(s.description)
    ]
    descriptions_are_names = 2 * len(set(described)) > len(sets)

    def label(gene_set: GeneSet) -> str:
        name, description, _ = gene_set
        if name.count("%") >= 2:  # WikiPathways' name%version%id%organism
            return name.split("%")[0]
        has_name = descriptions_are_names and not _PLACEHOLDER_DESCRIPTION.fullmatch(description)
        is_bare = _ACCESSION.fullmatch(name) or name.isdigit()
        return description if has_name and is_bare else name

    return list(map(label, sets))


def _from_lines(rows: Rows, path: PathLike) -> list[GeneSet]:
    sets = []
    for number, cells in rows:
        if genes := list(filter(None, cells[2:])):
            if not cells[0]:
                raise InputError(f"{path}, line {number}: this set has no name. Give it one.")
            sets.append(GeneSet(name=cells[0], description=cells[1], genes=genes))
    return sets


def _is_gmx(path: PathLike, rows: list[list[str]], count_genes: GeneCounter) -> bool:
    """Whether it is named so, or has genes down its first column and none in its first line."""
    if ".gmx" in str(path).lower()[-8:]:
        return True
    first_column = [cells[0] for cells in rows[1:]]
    others = [cell for cells in rows[1:] for cell in cells[1:] if cell]
    if not (others and (in_first := count_genes(first_column))) or count_genes(rows[0]):
        return False
    return 2 * in_first / len(first_column) > count_genes(others) / len(others)


def _from_long_table(rows: list[list[str]], count_genes: GeneCounter) -> list[GeneSet]:
    """The sets of a table with a column of genes, and another whose names repeat; or none."""
    width = most_common([len(cells) for cells in rows] or [0])
    regular = [cells for cells in rows if len(cells) == width]
    if not 2 <= width <= _MAX_LONG_TABLE_COLUMNS or len(regular) < 0.9 * len(rows):
        return []
    columns = [list(column) for column in zip(*regular, strict=True)]
    matches = [count_genes(list(set(column))) for column in columns]
    genes = matches.index(max(matches))
    keys = [name_key(column[0]) for column in columns]
    distinct = [len(set(column[1:])) for column in columns]
    repeating = [
        k
        for k in range(width)
        if 2 * matches[k] < matches[genes] and 2 * distinct[k] <= len(regular) and columns[k][-1]
    ]
    # In a GMT file of equal lines, descriptions may repeat, but the names that lead them do not.
    led_by_names = distinct[0] == len(regular) - 1 and not (matches[0] or columns[0][-1].isdigit())
    if not repeating or led_by_names:
        return []

    def headed(headings: str) -> int | None:
        found = (keys.index(key) for key in headings.split() if key in keys)
        return next((k for k in found if k in repeating), None)

    names = headed(_SET_HEADINGS)
    if names is None:
        names = max(repeating, key=lambda k: distinct[k])
    titles = headed(_NAME_HEADINGS)
    if titles is None:
        titles = next(
            (k for k in repeating if k != names and distinct[k] == distinct[names]), names
        )
    sets: dict[str, GeneSet] = {}
    for cells in regular:  # a header becomes a set without genes of the study
        if cells[names] and cells[genes]:
            entry = sets.setdefault(cells[names], GeneSet(cells[names], cells[titles], []))
            entry.genes.append(cells[genes])
    return [s for k, s in enumerate(sets.values()) if k or count_genes(s.genes) or len(s.genes) > 1]


def _find_delimiter(lines: list[bytes]) -> bytes:
    """Return a tab if there is one, or else the first delimiter that most lines hold.

    The usual test of equal widths is no use, since gene sets differ in size.
    """
    data = [line for line in lines if not is_comment(line)]
    if any(b"\t" in line for line in data):
        return b"\t"
    for delimiter in DELIMITERS:
        if 2 * sum(delimiter in line for line in data) > len(data):
            return delimiter
    return b"\t"

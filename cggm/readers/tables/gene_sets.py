"""Reading gene sets from GMT files: each line has a set's name, a description and its genes."""

import re
from typing import NamedTuple

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers.text.delimiters import DELIMITERS, is_comment
from cggm.readers.text.table_formats import table_lines

_WEIGHT = re.compile(r",-?[\d.]+$")  # as in Enrichr's "TP53,1.0"
_FORMAT_HINT = (
    "In a GMT file, each line has a set's name, a description and its genes, with tabs between."
)


class GeneSet(NamedTuple):
    name: str
    description: str
    genes: list[str]


def read_gene_sets(path: PathLike) -> list[GeneSet]:
    """Read the sets of a GMT file, skipping lines without genes, such as a title."""
    sets = []
    lines, _ = table_lines(path, _find_gmt_delimiter)
    for number, line in lines:
        name, description, *cells = (cell.strip() for cell in (line.decode() + "\t").split("\t"))
        genes = [_WEIGHT.sub("", cell) for cell in cells if cell]
        if is_comment(line) or not genes:
            continue
        if not name:
            raise InputError(f"{path}, line {number}: this set has no name. Give it one.")
        sets.append(GeneSet(name=name, description=description, genes=genes))
    if not sets:
        raise InputError(f"{path}: there is no gene set in it. {_FORMAT_HINT}")
    return sets


def _find_gmt_delimiter(lines: list[bytes]) -> bytes:
    """Return a tab if there is one, or else the first delimiter to give most lines three fields.

    The usual test of equal widths is no use, since gene sets differ in size.
    """
    data = [line for line in lines if not is_comment(line)]
    if any(b"\t" in line for line in data):
        return b"\t"
    for delimiter in DELIMITERS:
        if 2 * sum(line.count(delimiter) > 1 for line in data) > len(data):
            return delimiter
    return b"\t"

"""GMT files: on each line a set's name, a description, and then its genes."""

import re
from typing import NamedTuple

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers.text.delimiters import DELIMITERS, is_comment
from cggm.readers.text.dialects import table_lines

_WEIGHT = re.compile(r",-?[\d.]+$")  # as in Enrichr's "TP53,1.0"
_FORM = "In a GMT file, each line has a set's name, a description and its genes, with tabs between."


class GeneSet(NamedTuple):
    name: str
    description: str
    genes: list[str]


def read_gene_sets(path: PathLike) -> list[GeneSet]:
    """A line without genes, such as a title, is passed over."""
    sets = []
    for number, line in table_lines(path, _delimiter)[0]:
        name, description, *cells = (cell.strip() for cell in (line.decode() + "\t").split("\t"))
        genes = [_WEIGHT.sub("", cell) for cell in cells if cell]
        if is_comment(line) or not genes:
            continue
        if not name:
            raise InputError(f"{path}, line {number}: this set has no name. Give it one.")
        sets.append(GeneSet(name, description, genes))
    if not sets:
        raise InputError(f"{path}: there is no gene set in it. {_FORM}")
    return sets


def _delimiter(lines: list[bytes]) -> bytes:
    """Lines differ in length, so it is the first that gives most of them three fields."""
    data = [line for line in lines if not is_comment(line)]
    if any(b"\t" in line for line in data):
        return b"\t"
    return next((d for d in DELIMITERS if 2 * sum(x.count(d) > 1 for x in data) > len(data)), b"\t")

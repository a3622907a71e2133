"""Genes from GTF or GFF3, which are too long to read as a table."""

import re
from itertools import islice

import pandas as pd

from cggm.errors import InputError
from cggm.files import PathLike
from cggm.readers.text import read_lines

_ID = [re.compile(rb'\bgene_id[ =]+"*([^";]+)'), re.compile(rb"(?:^|;)ID=(?:gene:)?([^;]+)")]
_SYMBOL = re.compile(rb'\b(?:gene_name[ =]+"*|Name=)([^";]+)')


def is_gtf(path: PathLike) -> bool:
    lines = (line for line in islice(read_lines(path), 10_000) if line.strip())
    rows = [line.split(b"\t") for line in islice((x for x in lines if x[:1] != b"#"), 3)]
    return any(
        len(f) == 9 and f[3].isdigit() and f[4].isdigit() and re.search(rb'gene_id "|ID=', f[8])
        for f in rows
    )


def read_gtf(path: PathLike) -> pd.DataFrame:
    """The `gene` lines; if there are none, every line with a gene_id. Both formats count from 1."""
    genes: list[tuple[str, str, int, int, str]] = []
    parts: list[tuple[str, str, int, int, str]] = []
    for number, line in enumerate(read_lines(path), 1):
        if line.startswith(b"##FASTA"):
            break
        if not line.strip() or line.startswith((b"#", b"track ", b"browser ")):
            continue
        fields = line.rstrip().split(b"\t")
        if len(fields) < 9 or not all(f.isdigit() and len(f) < 16 for f in fields[3:5]):
            raise InputError(
                f"{path}, line {number}: a GTF line has nine fields, with positions in the fourth "
                "and fifth. Mend it; if it is the last, the file may be cut short."
            )
        whole = fields[2].endswith(b"gene")
        if genes and not whole:
            continue
        name = _ID[0].search(fields[8]) or (_ID[1].search(fields[8]) if whole else None)
        if name:
            symbol = _SYMBOL.search(fields[8])
            place = fields[0].decode(), int(fields[3]), int(fields[4])
            (genes if whole else parts).append(
                (name[1].decode(), *place, symbol[1].decode() if symbol else "")
            )
    return pd.DataFrame(genes or parts, columns=["gene", "chrom", "start", "end", "symbol"])

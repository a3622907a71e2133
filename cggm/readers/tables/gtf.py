"""Genes from GTF or GFF3, which are too long to read as a table."""

import re
from itertools import islice
from urllib.parse import unquote

import pandas as pd

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers.text.lines import read_lines

_GTF_PAIR = re.compile(r'(\w+) +(?:"+([^"]*)"+|([^;\s]+))')
_GFF3 = re.compile(r"\s*[^\s=;]+=")
_POSITION = re.compile(rb"\d{1,15}|\d{1,3}(,\d{3}){1,4}")

Row = tuple[str, str, int, int, str, str]


def is_gtf(path: PathLike) -> bool:
    lines = (line for line in islice(read_lines(path), 10_000) if line.strip())
    rows = [line.split(b"\t") for line in islice((x for x in lines if x[:1] != b"#"), 3)]
    return any(
        len(f) == 9 and _has_positions(f) and re.search(rb'gene_id "|ID=', f[8]) for f in rows
    )


def read_gtf(path: PathLike) -> pd.DataFrame:
    """The `gene` lines; if there are none, every line with a gene_id. Both formats count from 1.

    `name` is GFF3's Name, and `alias` the chromosome that a region line gives for an accession.
    """
    genes: list[Row] = []
    parts: list[Row] = []
    aliases: dict[str, str] = {}
    for number, line in enumerate(read_lines(path), 1):
        if line.startswith(b"##FASTA"):
            break
        if not line.strip() or line.startswith((b"#", b"track ", b"browser ")):
            continue
        fields = line.rstrip().split(b"\t")
        if len(fields) < 9 or not _has_positions(fields):
            raise InputError(
                f"{path}, line {number}: a GTF line has nine fields, with positions in the fourth "
                "and fifth. Mend it; if it is the last, the file may be cut short."
            )
        whole, region = fields[2].endswith(b"gene"), fields[2] in (b"region", b"chromosome")
        if not (whole or region) and (genes or b"gene_id" not in fields[8]):
            continue
        sequence, about = unquote(fields[0].decode()), _attributes(fields[8].decode())
        start, end = (int(field.replace(b",", b"")) for field in fields[3:5])
        if region and start == 1 and (chromosome := _chromosome(sequence, about)):
            aliases[sequence] = chromosome
        gene = about.get("gene_id") or (about.get("ID", "").removeprefix("gene:") if whole else "")
        if gene:
            name = about.get("Name", "")
            symbol = about.get("gene_name") or about.get("gene") or name
            (genes if whole else parts).append((gene, sequence, start, end, symbol, name))
    found = pd.DataFrame(
        genes or parts, columns=["gene", "chrom", "start", "end", "symbol", "name"]
    )
    return found.assign(alias=[aliases.get(sequence, "") for sequence in found.chrom])


def _has_positions(fields: list[bytes]) -> bool:
    return bool(_POSITION.fullmatch(fields[3]) and _POSITION.fullmatch(fields[4]))


def _attributes(text: str) -> dict[str, str]:
    """GFF3 writes key=value, with percent-escapes; GTF writes key "value"."""
    if _GFF3.match(text):
        pairs = (pair.partition("=") for pair in text.split(";"))
        return {key.strip(): unquote(value.strip('" ')) for key, _, value in pairs}
    return {key: quoted or bare for key, quoted, bare in _GTF_PAIR.findall(text)}


def _chromosome(sequence: str, about: dict[str, str]) -> str:
    """Scaffolds and patches name a chromosome too, but their positions are their own."""
    kind = about.get("genome", "genomic" if sequence.startswith(("NT_", "NW_")) else "chromosome")
    if kind == "mitochondrion":
        return "MT"
    name = about.get("chromosome") or about.get("linkage-group", "")
    return name if kind == "chromosome" and name != "Unknown" else ""

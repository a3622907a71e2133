"""Reading genes from GTF and GFF3 files, line by line, since they are too long for a table."""

import re
from itertools import islice
from typing import NamedTuple
from urllib.parse import unquote

import pandas as pd

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers.text.lines import read_lines

_GTF_PAIR = re.compile(r'(\w+) +(?:"+([^"]*)"+|([^;\s]+))')
_GFF3_ATTRIBUTE_START = re.compile(r"\s*[^\s=;]+=")
_ENTREZ = re.compile(rb"\bGeneID:(\d+)")  # in NCBI's cross-references
_POSITION = re.compile(rb"\d{1,15}|\d{1,3}(,\d{3}){1,4}")

_FIELDS_PER_LINE = 9
# The indices of the fields that are read.
_SEQUENCE, _TYPE, _START, _END, _ATTRIBUTES = 0, 2, 3, 4, 8
_SNIFFED_LINES = 10_000  # how far to look for the first features
_SNIFFED_FEATURES = 3


class _Feature(NamedTuple):
    """A gene, or a part of one such as an exon."""

    gene: str
    chrom: str
    start: int
    end: int
    symbol: str
    name: str
    entrez: str


def is_gtf(path: PathLike) -> bool:
    """Return whether a file starts like GTF or GFF3."""
    lines = islice(read_lines(path), _SNIFFED_LINES)
    features = (line for line in lines if line.strip() and not line.startswith(b"#"))
    rows = [line.split(b"\t") for line in islice(features, _SNIFFED_FEATURES)]
    return any(
        len(fields) == _FIELDS_PER_LINE
        and _has_positions(fields)
        and re.search(rb'gene_id "|ID=', fields[_ATTRIBUTES])
        for fields in rows
    )


def read_gtf(path: PathLike) -> pd.DataFrame:
    """Read the `gene` lines or, if there are none, every line that has a gene_id.

    The columns are gene, chrom, start, end, symbol, name, entrez and alias. Both formats count
    from 1. `name` is GFF3's Name, and `alias` is the chromosome that a region line gives
    for an accession.
    """
    genes: list[_Feature] = []
    parts: list[_Feature] = []
    aliases: dict[str, str] = {}
    for number, line in enumerate(read_lines(path), 1):
        if line.startswith(b"##FASTA"):
            break
        if not line.strip() or line.startswith((b"#", b"track ", b"browser ")):
            continue
        fields = line.rstrip().split(b"\t")
        if len(fields) < _FIELDS_PER_LINE or not _has_positions(fields):
            raise InputError(
                f"{path}, line {number}: a GTF line has nine fields, with positions in the fourth "
                "and fifth. Mend it; if it is the last, the file may be cut short."
            )
        is_gene = fields[_TYPE].endswith(b"gene")
        is_region = fields[_TYPE] in (b"region", b"chromosome")
        if not (is_gene or is_region) and (genes or b"gene_id" not in fields[_ATTRIBUTES]):
            continue
        sequence = unquote(fields[_SEQUENCE].decode())
        attributes = _attributes(fields[_ATTRIBUTES].decode())
        start, end = (int(field.replace(b",", b"")) for field in (fields[_START], fields[_END]))
        if is_region and start == 1 and (chromosome := _chromosome_of_region(sequence, attributes)):
            aliases[sequence] = chromosome
        gene = attributes.get("gene_id")
        if is_gene and not gene:
            gene = attributes.get("ID", "").removeprefix("gene:")
        if gene:
            name = attributes.get("Name", "")
            symbol = attributes.get("gene_name") or attributes.get("gene") or name
            entrez = _ENTREZ.search(fields[_ATTRIBUTES])
            feature = _Feature(
                gene=gene,
                chrom=sequence,
                start=start,
                end=end,
                symbol=symbol,
                name=name,
                entrez=entrez[1].decode() if entrez else "",
            )
            (genes if is_gene else parts).append(feature)
    found = pd.DataFrame(genes or parts, columns=list(_Feature._fields))
    return found.assign(alias=[aliases.get(sequence, "") for sequence in found.chrom])


def _has_positions(fields: list[bytes]) -> bool:
    return bool(_POSITION.fullmatch(fields[_START]) and _POSITION.fullmatch(fields[_END]))


def _attributes(text: str) -> dict[str, str]:
    """Parse the ninth field: GFF3's key=value with percent-escapes, or GTF's key "value"."""
    if _GFF3_ATTRIBUTE_START.match(text):
        pairs = (pair.partition("=") for pair in text.split(";"))
        return {key.strip(): unquote(value.strip('" ')) for key, _, value in pairs}
    return {key: quoted or bare for key, quoted, bare in _GTF_PAIR.findall(text)}


def _chromosome_of_region(sequence: str, attributes: dict[str, str]) -> str:
    """Return the chromosome that a region line says its sequence is, or "" if it is not one.

    Scaffolds and patches name a chromosome too, but their positions are their own.
    """
    kind = attributes.get(
        "genome", "genomic" if sequence.startswith(("NT_", "NW_")) else "chromosome"
    )
    if kind == "mitochondrion":
        return "MT"
    name = attributes.get("chromosome") or attributes.get("linkage-group", "")
    return name if kind == "chromosome" and name != "Unknown" else ""

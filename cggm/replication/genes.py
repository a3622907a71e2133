"""Matching the first study's genes to the second's."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers.tables.annotation import normalize_gene_id

ABSENT = -1
NOT_MEASURED = "not measured"

_OTHER_PART = "not measured, though another part of its gene is"
_SHARED_NAME = "several genes have its symbol"
# A transcript, an exon or an intron, which its gene's other parts cannot stand in for.
_PART_OF_GENE = re.compile(r"ENS[A-Z]*[TE]\d+|[NX][MR]_\d+|[^:]+:\d+:\d+")
_GENE_ID = re.compile(r"ENS[A-Z]*G\d+")  # two of these are two genes, whatever their symbols
_SAME_GENE_BASES = 1_000_000  # namesakes farther apart than this are different genes


class MatchedGenes(NamedTuple):
    """Both have an item for each gene of the first study."""

    rows: Array  # in the second study, or `ABSENT`. Several probes of a gene may have the same.
    problems: Array  # why it is absent, or ""


def match_genes(
    first: pd.DataFrame, second: pd.DataFrame, dropped: Mapping[str, str], path: str
) -> MatchedGenes:
    """Match by ID, then by ID without its version, and then by the gene that each one measures.

    Of several probes of that gene, the most variable is taken. A gene that the second study has
    `dropped`, for the given reason, is not replaced by another probe.
    """
    ours, theirs = _described(first), _described(second)
    theirs = theirs.sort_values("variance", ascending=False, kind="stable")
    rows = np.full(len(first), ABSENT)
    for name in ("gene", "plain"):
        free = theirs[~theirs.index.isin(rows)].drop_duplicates(name)
        found = ours[name][rows == ABSENT].map(pd.Series(free.index, free[name])).dropna()
        rows[found.index] = found.to_numpy(int)
    reasons = {normalize_gene_id(gene): reason for gene, reason in dropped.items()}
    problems = np.array([reasons.get(name, NOT_MEASURED) for name in ours.plain], object)

    for kind in ("parent", "entrez", "symbol", "caseless"):
        our_namesakes, their_namesakes = _by_name(ours, kind), _by_name(theirs, kind)
        for gene in ours[(rows == ABSENT) & (problems == NOT_MEASURED)].itertuples():
            name = getattr(gene, kind)
            if name in their_namesakes:
                match = _among_namesakes(gene, our_namesakes[name], their_namesakes[name])
                rows[gene.Index], problems[gene.Index] = match
    if (rows == ABSENT).all():
        raise InputError(
            f"{path} has none of the fitted genes. It has {first_few(second.gene.tolist())}, and "
            f"the first study {first_few(first.gene.tolist())}. Use the same kind of ID in both, "
            "or an `annotation` that has both."
        )
    return MatchedGenes(rows, np.where(rows == ABSENT, problems, ""))


def _described(genes: pd.DataFrame) -> pd.DataFrame:
    """Add each gene's `plain` ID, which also stands in for a `parent` or `symbol` that it lacks."""
    plain = genes.gene.map(normalize_gene_id)
    symbol = genes.symbol.where(genes.symbol != "", plain)
    parent = genes.parent.map(normalize_gene_id).where(genes.parent != "", plain)
    return genes.assign(plain=plain, parent=parent, symbol=symbol, caseless=symbol.str.casefold())


def _by_name(genes: pd.DataFrame, kind: str) -> dict[str, list[Any]]:
    namesakes = defaultdict(list)
    for gene in genes[genes[kind] != ""].itertuples():
        namesakes[getattr(gene, kind)].append(gene)
    return namesakes


def _among_namesakes(gene: Any, ours: list[Any], theirs: list[Any]) -> tuple[int, str]:
    """The row of the first of `theirs` that measures this gene, or else why none does."""

    def is_another_gene(other: Any) -> bool:
        gap = max(gene.start - other.end, other.start - gene.end)
        return bool(gene.key and other.key and (gene.key != other.key or gap > _SAME_GENE_BASES))

    theirs = [other for other in theirs if not is_another_gene(other)]
    ours = [other for other in ours if not is_another_gene(other)]
    if not theirs:
        return ABSENT, NOT_MEASURED
    for side in (ours, theirs):
        if len({other.parent for other in side if _GENE_ID.fullmatch(other.parent)}) > 1:
            return ABSENT, _SHARED_NAME
    if _PART_OF_GENE.fullmatch(gene.plain):
        theirs = [other for other in theirs if not _PART_OF_GENE.fullmatch(other.plain)]
    return (theirs[0].Index, "") if theirs else (ABSENT, _OTHER_PART)

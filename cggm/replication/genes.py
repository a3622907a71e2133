"""Matching the first study's genes to the second's."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers.tables.annotation import normalize_gene_id

ABSENT = -1


def match_genes(first: pd.DataFrame, second: pd.DataFrame, dropped: list[str], path: str) -> Array:
    """For each gene of the first study, its row in the second, or `ABSENT`.

    Genes are matched by ID, then by ID without its version, then by symbol, and last by symbol in
    any case. A name that several genes share matches none. Nor does a gene that the second study
    has `dropped`, which must not be mistaken for another probe of the same symbol.
    """
    match = np.full(len(first), ABSENT)
    was_dropped = first.gene.map(normalize_gene_id).isin(list(map(normalize_gene_id, dropped)))
    is_open = (~was_dropped | first.gene.isin(second.gene)).to_numpy()
    for ours, theirs in zip(_names(first), _names(second), strict=True):
        ours = ours[~ours.duplicated(keep=False) & is_open & (match == ABSENT)]
        theirs = theirs[~theirs.duplicated(keep=False) & ~theirs.index.isin(match)]
        found = ours.map(pd.Series(theirs.index, theirs.to_numpy())).dropna()
        match[found.index] = found.to_numpy(int)
    if (match == ABSENT).all():
        raise InputError(
            f"{path} has none of the fitted genes. It has {first_few(second.gene.tolist())}, and "
            f"the first study {first_few(first.gene.tolist())}. Use the same kind of ID in both, "
            "or an `annotation` that has both."
        )
    return match


def _names(genes: pd.DataFrame) -> list[pd.Series]:
    plain = genes.gene.map(normalize_gene_id)
    symbol = genes.symbol.where(genes.symbol != "", plain)
    return [genes.gene, plain, symbol, symbol.str.casefold()]

"""Placing genes on the SNPs' chromosomes, and which SNPs are cis to each."""

import logging
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.files import PathLike
from cggm.readers import chromosomes
from cggm.readers.orientation import few

log = logging.getLogger(__name__)


def annotate(
    genes: pd.DataFrame, annotation: pd.DataFrame | None, variants: pd.DataFrame, path: PathLike
) -> pd.DataFrame:
    """Add symbol, chrom (as the genotypes spell it), key, start and end; "" or NaN if unknown."""
    if annotation is None:
        return genes.assign(symbol="", chrom="", key="", start=np.nan, end=np.nan)
    spelling = variants.drop_duplicates("key").set_index("key").chrom.to_dict()
    annotation = annotation.assign(
        key=annotation.chrom.map(chromosomes.keys(annotation.chrom, spelling))
    )
    found = annotation.drop_duplicates("gene").set_index("gene").reindex(genes.gene)
    found = found.reset_index(drop=True).fillna({"symbol": "", "chrom": "", "key": ""})
    placed = (found.key != "") & (found.end > 0)
    found.loc[~placed, ["chrom", "key"]] = ""
    found.loc[~placed, ["start", "end"]] = np.nan
    found["chrom"] = [
        spelling.get(key, name) if key else ""
        for key, name in zip(found.key, found.chrom, strict=True)
    ]
    if placed.mean() < 0.5:
        log.warning(
            f"{path} gives positions for only {placed.sum():,} of {len(genes):,} genes, so the "
            "rest "
            f"are neither cis nor trans. It has {few(annotation.gene.tolist())}; "
            f"the expression has {few(genes.gene[~placed].tolist())}."
        )
    return pd.concat([genes, found[["symbol", "chrom", "key", "start", "end"]]], axis=1)


def cis_ranges(genes: pd.DataFrame, snps: pd.DataFrame, window: int) -> NDArray[Any]:
    """For each gene, the range [start, stop) of SNPs, in genome order, within `window` of it."""
    ranges = np.zeros((len(genes), 2), np.int64)
    placed = snps[~snps.unplaced]
    for key, members in placed.groupby("key"):
        here = (genes.key == key).to_numpy()
        places = members.position.to_numpy()
        ranges[here, 0] = members.index[0] + np.searchsorted(places, genes.start[here] - window)
        ranges[here, 1] = members.index[0] + np.searchsorted(
            places, genes.end[here] + window, "right"
        )
    return ranges

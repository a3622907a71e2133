"""Placing genes on the SNPs' chromosomes, and which SNPs are cis to each."""

import logging
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.files import PathLike
from cggm.readers import chromosomes
from cggm.readers.annotation import unversioned
from cggm.readers.orientation import few

log = logging.getLogger(__name__)


def annotate(
    genes: pd.DataFrame, annotation: pd.DataFrame | None, variants: pd.DataFrame, path: PathLike
) -> pd.DataFrame:
    """Add symbol, chrom (as the genotypes spell it), key, start and end; "" or NaN if unknown."""
    if annotation is None:
        return genes.assign(symbol="", chrom="", key="", start=np.nan, end=np.nan)
    spelling = variants.drop_duplicates("key").set_index("key").chrom.to_dict()
    keys = chromosomes.keys(annotation.chrom, spelling)
    annotation = annotation.assign(key=annotation.chrom.map(keys).where(annotation.end > 0, ""))
    listed = genes.gene.isin(annotation.gene)
    exact = _one_place_each(annotation, set(spelling)).reindex(genes.gene).reset_index(drop=True)
    found = exact
    if not listed.all():
        plain = _one_place_each(
            annotation.assign(gene=annotation.gene.map(unversioned)), set(spelling)
        )
        found = plain.reindex(genes.gene.map(unversioned)).reset_index(drop=True)
        found = pd.concat([exact[listed], found[~listed]]).sort_index()
    found = found.astype({"start": float, "end": float})
    for text in ("symbol", "chrom", "key"):
        found[text] = [value if isinstance(value, str) else "" for value in found[text]]
    placed = found.key != ""
    found.loc[~placed, ["start", "end"]] = np.nan
    found["chrom"] = [
        spelling.get(key, name) if key else ""
        for key, name in zip(found.key, found.chrom, strict=True)
    ]

    if not (annotation.key != "").any():
        log.info("%s gives no positions, so no edge is called cis or trans", path)
    elif placed.any() and not found.key[placed].isin(spelling).any():
        log.warning(
            f"{path} shares no chromosome with the SNPs, so every edge is trans. It has "
            f"{few(sorted(set(found.chrom[placed])))}, and the genotypes "
            f"{few(list(spelling.values()))}."
        )
    elif placed.mean() < 0.5:
        log.warning(
            f"{path} gives positions for only {placed.sum():,} of {len(genes):,} genes, so the "
            f"rest are neither cis nor trans. It has {few(annotation.gene.tolist())}; "
            f"the expression has {few(genes.gene[~placed].tolist())}."
        )
    return pd.concat([genes, found[["symbol", "chrom", "key", "start", "end"]]], axis=1)


def _one_place_each(annotation: pd.DataFrame, genotyped: set[str]) -> pd.DataFrame:
    """A gene's rows on one chromosome are spanned. On several, it has no position.

    But a genotyped chromosome beats a scaffold or patch, and X beats its copy on Y.
    """
    spans = annotation.groupby(["gene", "key"], as_index=False, sort=False).agg(
        chrom=("chrom", "first"),
        start=("start", "min"),
        end=("end", "max"),
        symbol=("symbol", "first"),
    )
    rank = 2 * spans.key.isin(genotyped) + 1 - spans.key.isin(["Y", "24"]) - 4 * (spans.key == "")
    best = spans[rank == rank.groupby(spans.gene).transform("max")]
    best = best.assign(key=best.key.mask(best.gene.duplicated(keep=False), ""))
    return best.drop_duplicates("gene").set_index("gene")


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

"""Whether a SNP is cis or trans to a gene."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.study.prepared import Study

Array = NDArray[Any]


def locate(study: Study, i: Array, j: Array, window: int) -> tuple[Array, pd.Series]:
    """Each pair's kind, and the distance from the SNP to the gene if they share a chromosome."""
    snps, genes = (
        study.places.iloc[i].reset_index(drop=True),
        study.genes.iloc[j].reset_index(drop=True),
    )
    known = ~snps.unplaced & (genes.key != "")
    gap = np.maximum(genes.start - snps.position, snps.position - genes.end).clip(lower=0)
    distance = gap.where(known & (snps.key.to_numpy() == genes.key.to_numpy()))
    return np.select([distance <= window, known], ["cis", "trans"], "unknown"), distance.astype(
        "Int64"
    )

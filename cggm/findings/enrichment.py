"""What a module or a hotspot does: the gene sets that its genes fall in more often than chance."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm._util.frames import look_up_text
from cggm.stats.fdr import benjamini_hochberg
from cggm.stats.p_values import hypergeometric_p_values
from cggm.thresholds import SIGNIFICANT

_COLUMNS = {
    "group": object,
    "number": int,
    "gene_set": object,
    "overlap": int,
    "expected": float,
    "p_value": float,
    "q_value": float,
    "genes": object,
}


def enrich(genes: pd.DataFrame, targets: pd.DataFrame, sets: pd.DataFrame | None) -> pd.DataFrame:
    """Test each module, and the `targets` of each `hotspot`. `j` is a gene's index throughout."""
    modules = genes[genes.module > 0].groupby("module")
    groups = [("module", number, members.index) for number, members in modules]
    groups += [("hotspot", number, edges.j) for number, edges in targets.groupby("hotspot")]
    rows = [] if sets is None else list(_rows(groups, sets, genes.gene))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _rows(
    groups: list[tuple[str, Any, Any]], sets: pd.DataFrame, genes: pd.Series
) -> Iterator[tuple[Any, ...]]:
    codes, names = pd.factorize(sets.gene_set)
    membership = sp.csr_matrix((np.ones(len(sets), int), (sets.j, codes)), (len(genes), len(names)))
    sizes, ids = membership.getnnz(axis=0), genes.to_numpy()
    for group, number, members in groups:
        chosen = np.unique(members)
        inside = membership[chosen].tocsc()
        overlap, expected = inside.getnnz(axis=0), sizes * len(chosen) / len(genes)
        tested = np.flatnonzero((overlap >= 2) & (overlap > expected))
        p = hypergeometric_p_values(overlap[tested], sizes[tested], len(chosen), len(genes))
        q = benjamini_hochberg(p, len(names))
        best_first = np.lexsort((-overlap[tested], p))  # the smallest p-values underflow to 0
        for k in best_first[: np.count_nonzero(p <= SIGNIFICANT)]:
            s = tested[k]
            shared = ids[chosen[inside.indices[inside.indptr[s] : inside.indptr[s + 1]]]]
            figures = overlap[s], expected[s], p[k], q[k]
            yield group, number, names[s], *figures, ";".join(shared)


def labels(enrichment: pd.DataFrame, group: str, numbers: pd.Series) -> Array:
    """Each one's best gene set, or "" if none is significant."""
    found = enrichment[(enrichment.group == group) & (enrichment.q_value <= SIGNIFICANT)]
    best = found.drop_duplicates("number")
    return look_up_text(numbers, best.number, best.gene_set)

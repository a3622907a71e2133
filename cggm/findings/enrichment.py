"""Gene-set enrichment (over-representation analysis) of modules and of hotspots' targets."""

from collections.abc import Iterator
from typing import Any, NamedTuple, get_type_hints

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm._util.frames import look_up_text
from cggm.stats.fdr import benjamini_hochberg
from cggm.stats.p_values import hypergeometric_p_values
from cggm.thresholds import SIGNIFICANT

_MIN_OVERLAP = 2  # genes that a group and a set must share to be tested


class _Row(NamedTuple):
    """A row of the enrichment table. The annotations are the columns' dtypes."""

    group: object  # "module" or "hotspot"
    number: int
    gene_set: object
    overlap: int
    expected: float
    p_value: float
    q_value: float
    genes: object  # a list of the IDs in the overlap
    label: object  # the set's name, where `gene_set` is only its accession


def enrich(genes: pd.DataFrame, targets: pd.DataFrame, sets: pd.DataFrame | None) -> pd.DataFrame:
    """Test each module, and each hotspot's targets, for overlap with each gene set.

    `genes` has `gene` and `module` for every fitted gene, and is the background. `targets` has
    `hotspot` and `j`, and `sets` has `gene_set`, `label` and `j`. The result has a `_Row` for each
    overlap with a significant p-value, best first in each group. Q-values are computed within a
    group.
    """
    modules = genes[genes.module > 0].groupby("module")
    groups = [("module", number, members.index) for number, members in modules]
    groups += [("hotspot", number, members.j) for number, members in targets.groupby("hotspot")]
    rows = [] if sets is None else list(_test_groups(groups, sets, genes.gene))
    return pd.DataFrame(rows, columns=list(_Row._fields)).astype(get_type_hints(_Row))


def _test_groups(
    groups: list[tuple[str, Any, Any]], sets: pd.DataFrame, genes: pd.Series
) -> Iterator[_Row]:
    """Run the hypergeometric tests. Each group is its kind, its number and its genes' indices."""
    set_index, set_names = pd.factorize(sets.gene_set)
    set_labels = sets.label.groupby(set_index).first().to_numpy()
    shape = len(genes), len(set_names)
    membership = sp.csr_matrix((np.ones(len(sets), int), (sets.j, set_index)), shape)
    set_sizes, gene_ids = membership.getnnz(axis=0), genes.to_numpy()
    for group, number, listed in groups:
        members = np.unique(listed)
        in_set = membership[members].tocsc()  # members × sets
        overlap, expected = in_set.getnnz(axis=0), set_sizes * len(members) / len(genes)
        tested = np.flatnonzero((overlap >= _MIN_OVERLAP) & (overlap > expected))
        p = hypergeometric_p_values(overlap[tested], set_sizes[tested], len(members), len(genes))
        q = benjamini_hochberg(p, len(set_names))
        # The overlap breaks ties, because the smallest p-values underflow to 0.
        best_first = np.lexsort((-overlap[tested], p))
        for k in best_first[: np.count_nonzero(p <= SIGNIFICANT)]:
            column = tested[k]
            shared = members[in_set.indices[in_set.indptr[column] : in_set.indptr[column + 1]]]
            yield _Row(
                group=group,
                number=number,
                gene_set=set_names[column],
                overlap=overlap[column],
                expected=expected[column],
                p_value=p[k],
                q_value=q[k],
                genes=list(gene_ids[shared]),
                label=set_labels[column],
            )


def labels(enrichment: pd.DataFrame, group: str, numbers: pd.Series) -> Array:
    """The best gene set of each numbered module or hotspot, or "" if none is significant."""
    significant = enrichment[(enrichment.group == group) & (enrichment.q_value <= SIGNIFICANT)]
    best = significant.drop_duplicates("number")
    return look_up_text(numbers, best.number, best.label)

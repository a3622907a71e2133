"""What genes and modules are called in pictures."""

import pandas as pd

from cggm.tables.findings import Findings

_NAMED_HUBS = 2


def gene_labels(genes: pd.DataFrame) -> pd.Series:
    """Each gene's symbol, or else its ID."""
    return genes.symbol.where(genes.symbol != "", genes.gene)


def labelled_modules(findings: Findings) -> pd.DataFrame:
    """The modules by number. One without a gene set for its `label` is named after two genes.

    Those are its best connected, but a gene with a symbol goes before any without.
    """
    genes = findings.genes.assign(label=gene_labels(findings.genes))
    genes = genes.assign(has_symbol=genes.symbol != "")
    best_first = genes.sort_values(["has_symbol", "degree"], ascending=False, kind="stable")
    hubs = best_first.drop_duplicates(["module", "label"]).groupby("module").head(_NAMED_HUBS)
    names = hubs.groupby("module").label.agg(", ".join)
    modules = findings.modules.set_index("module")
    return modules.assign(label=[label or names[k] for k, label in modules.label.items()])

"""The traits' section of the report, and the data for their look-up and path diagrams."""

from typing import Any

import numpy as np
import pandas as pd

from cggm._util.frames import list_column
from cggm.export.labels import gene_labels
from cggm.tables.findings import Findings
from cggm.tables.traits import TraitFindings

_MAX_DIAGRAMS = 8
_MAX_GENES = 4  # that are named for each trait
_MAX_RIVALS = 2  # that are named for each of those genes
_MAX_TOTALS = 300  # SNPs for each trait; snp_traits.tsv has the rest
# In a diagram:
_MAX_MODULES = 4
_MAX_MODULE_GENES = 2
_MIN_FLOW = 0.05  # as a share of the trait's largest
_MIN_CREDIBLE_SHARE = 0.5  # a flow is drawn faint if credible edges carry less of it


def describe_traits(traits: TraitFindings) -> dict[str, Any]:
    """The variables of traits.html: lists of traits, with the best explained first.

    Those that are `pictured` have a path from a locus, and get a diagram.
    """
    fitted = traits.traits[traits.traits.skipped == ""].assign(t=lambda table: table.index)
    fitted = fitted.sort_values("explained", ascending=False, kind="stable")
    edges = traits.trait_edges
    edges = edges.assign(rival_genes=list_column(genes[:_MAX_RIVALS] for genes in edges.rivals))
    strongest = {t: list(rows.head(_MAX_GENES).itertuples()) for t, rows in edges.groupby("t")}
    rows = fitted.astype(object).where(fitted.notna(), None)
    has_path = fitted.t.isin(traits.flows.t) & (fitted.genes > 0)
    return {
        "with_edges": list(rows[fitted.genes > 0].itertuples()),
        "without": list(fitted.trait[fitted.genes == 0]),
        "skipped": list(traits.traits[traits.traits.skipped != ""].itertuples()),
        "pictured": list(rows[has_path].head(_MAX_DIAGRAMS).itertuples()),
        "edges": strongest,
    }


def trait_tables(findings: Findings, traits: TraitFindings) -> dict[str, tuple[pd.DataFrame, str]]:
    """The traits' tables for the page's scripts, each with the names of the columns to embed."""
    totals = traits.snp_traits.sort_values("signal_total", key=lambda by: -by.abs(), kind="stable")
    totals = totals.groupby("t").head(_MAX_TOTALS)
    return {
        "traits": (
            traits.traits[traits.traits.skipped == ""],
            "trait samples higher_level explained",
        ),
        "traitEdges": (
            traits.trait_edges,
            "j t effect slope slope_se p_value joint_p_value q_value probability rivals",
        ),
        "traitNetwork": (traits.trait_network, "a b partial_correlation"),
        "totals": (totals, "row t total credible_total signal_total genes modules"),
        "flows": (_drawn_flows(findings, traits), "t row name detail flow faint"),
    }


def _drawn_flows(findings: Findings, traits: TraitFindings) -> pd.DataFrame:
    """The largest flows: the effects of a locus on a trait through one module.

    This adds `name`, the trait's genes that carry the flow; `detail`, the module with its label;
    and `faint`, which is true if the flow rests mostly on doubtful edges.
    """
    flows = traits.flows.assign(size=traits.flows.flow.abs())
    flows = flows[flows["size"] >= _MIN_FLOW * flows.groupby("t")["size"].transform("max")]
    module_flow = flows.groupby(["t", "module"])["size"].transform("sum")
    flows = flows[
        module_flow.groupby(flows.t).rank(method="dense", ascending=False) <= _MAX_MODULES
    ]

    genes = findings.genes
    labels = dict(zip(genes.module, genes.module_label, strict=True))
    carriers = flows.sort_values("size", ascending=False).merge(traits.trait_edges, on=["t", "j"])
    symbols = gene_labels(carriers)
    by_module = symbols.groupby([carriers.t, carriers.module])
    carrier_names = {key: ", ".join(names.unique()[:_MAX_MODULE_GENES]) for key, names in by_module}

    def detail(module: int) -> str:
        name = f"module {module}" if module else "no module"
        return f"{name}: {labels[module]}" if labels[module] else name

    names = [
        carrier_names.get(key, "via other traits")
        for key in zip(flows.t, flows.module, strict=True)
    ]
    return flows.assign(
        name=np.array(names, object),
        detail=np.array(list(map(detail, flows.module)), object),
        faint=flows.credible_flow / flows.flow < _MIN_CREDIBLE_SHARE,
    )

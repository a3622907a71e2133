"""What the report says of the traits."""

from typing import Any

import numpy as np
import pandas as pd

from cggm.findings.frames import Findings
from cggm.traits.frames import TraitFindings

_PICTURES, _GENES = 8, 4
_MODULES, _VISIBLE = 4, 0.05  # in a picture; and the least flow drawn, as a share of the largest
_LISTED_TOTALS = 300  # of each trait; the table has the rest


def describe_traits(found: TraitFindings) -> dict[str, Any]:
    """The best explained first. Those with a path from a locus get a picture."""
    fitted = found.traits[found.traits.skipped == ""].assign(t=lambda table: table.index)
    fitted = fitted.sort_values("explained", ascending=False, kind="stable")
    genes = {t: list(group[:_GENES]) for t, group in found.trait_edges.groupby("t").gene}
    rows = fitted.astype(object).where(fitted.notna(), None)
    has_path = fitted.t.isin(found.flows.t) & (fitted.genes > 0)
    return {
        "with_edges": list(rows[fitted.genes > 0].itertuples()),
        "without": list(fitted.trait[fitted.genes == 0]),
        "skipped": list(found.traits[found.traits.skipped != ""].itertuples()),
        "pictured": list(rows[has_path].head(_PICTURES).itertuples()),
        "genes": genes,
    }


def trait_tables(findings: Findings, found: TraitFindings) -> dict[str, tuple[pd.DataFrame, str]]:
    """For the look-up and the pictures, with the columns that they use."""
    totals = found.snp_traits.groupby("t").head(_LISTED_TOTALS)
    return {
        "traits": (
            found.traits[found.traits.skipped == ""],
            "trait samples higher_level explained",
        ),
        "traitLinks": (
            found.trait_edges,
            "j t effect slope slope_se p_value joint_p_value q_value",
        ),
        "traitPairs": (found.trait_network, "a b partial_correlation"),
        "totals": (totals, "row t total credible_total genes modules"),
        "flows": (_drawn_flows(findings, found), "t row name detail flow faint"),
    }


def _drawn_flows(findings: Findings, found: TraitFindings) -> pd.DataFrame:
    """The main ones, with the trait's genes that carry them as `name`, the module as `detail`."""
    flows = found.flows.assign(size=found.flows.flow.abs())
    flows = flows[flows["size"] >= _VISIBLE * flows.groupby("t")["size"].transform("max")]
    carried = flows.groupby(["t", "module"])["size"].transform("sum")
    flows = flows[carried.groupby(flows.t).rank(method="dense", ascending=False) <= _MODULES]

    genes = findings.genes
    labels = dict(zip(genes.module, genes.module_label, strict=True))
    chiefs = flows.sort_values("size", ascending=False).merge(found.trait_edges, on=["t", "j"])
    shown = chiefs.symbol.where(chiefs.symbol != "", chiefs.gene).groupby([chiefs.t, chiefs.module])
    own = {key: ", ".join(names.unique()[:2]) for key, names in shown}

    def detail(module: int) -> str:
        name = f"module {module}" if module else "no module"
        return f"{name}: {labels[module]}" if labels[module] else name

    names = [own.get(key, "via other traits") for key in zip(flows.t, flows.module, strict=True)]
    judged = findings.snp_edges.q_value.notna().any()
    return flows.assign(
        name=np.array(names, object),
        detail=np.array(list(map(detail, flows.module)), object),
        faint=judged & (flows.credible_flow / flows.flow < 0.5),
    )

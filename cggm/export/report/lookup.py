"""The data behind the report's look-up."""

import json
from typing import Any

import pandas as pd

from cggm._util.text import printable
from cggm.export.report.traits import trait_tables
from cggm.findings.frames import Findings
from cggm.traits.frames import TraitFindings

_INDIRECT = 50_000  # the largest are embedded; the table has the rest


def lookup_data(findings: Findings, traits: TraitFindings | None) -> str:
    """As JSON, by column. Edges refer to genes and SNPs by row."""
    row = pd.Series(range(len(findings.snps)), findings.snps.i)
    indirect = findings.total_effects[findings.total_effects.direct == 0]
    indirect = indirect.loc[indirect.total.abs().nlargest(_INDIRECT).index]
    tables = {
        "genes": (findings.genes, "gene symbol chrom start end module module_label"),
        "snps": (
            findings.snps,
            "snp chrom position effect_allele other_allele frequency hotspot hotspot_label proxies",
        ),
        "pairs": (findings.network_edges, "a b partial_correlation q_value stability"),
        "links": (
            findings.snp_edges.assign(i=findings.snp_edges.i.map(row)),
            "i j slope slope_se p_value effect total kind q_value stability",
        ),
        "indirect": (indirect.assign(i=indirect.i.map(row)), "i j total"),
    }
    if traits:
        tables |= trait_tables(findings, traits)
    data = {
        name: {c: _plain(table[c]) for c in columns.split()}
        for name, (table, columns) in tables.items()
    }
    # With no "<" left, nothing in the data can close its script element.
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _plain(column: pd.Series) -> list[Any]:
    values = column.astype(object).where(column.notna(), None).tolist()
    return [
        float(f"{v:.3g}") if isinstance(v, float) else printable(v) if isinstance(v, str) else v
        for v in values
    ]

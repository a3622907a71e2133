"""The data that the report embeds for its look-up of genes, SNPs and traits."""

import json
from typing import Any

import numpy as np
import pandas as pd

from cggm._util.text import printable
from cggm.export.layers import VERDICTS
from cggm.export.regions import FAINT_P_VALUE, LEAD_COLOUR, LINKAGE_COLOURS, LINKAGE_LIMITS
from cggm.export.report.regions import FEWEST_IN_BOX
from cggm.export.report.traits import trait_tables
from cggm.tables.findings import Findings
from cggm.tables.traits import TraitFindings
from cggm.thresholds import CREDIBLE, GENOME_WIDE

_MAX_INDIRECT = 50_000  # effects without an edge, largest first; total_effects.tsv has the rest
_MAX_SET_VARIANTS = 30  # of each credible set, likeliest first


def lookup_data(
    findings: Findings, traits: TraitFindings | None, regions: dict[str, pd.DataFrame]
) -> str:
    """The `tables` as JSON, each a list of values for each column, and the scripts' constants.

    `i` is a row of the `snps` table here, not an index in the study.
    """
    snps = findings.named_snps
    snp_row = pd.Series(range(len(snps)), snps.i)
    totals = findings.total_effects
    indirect = totals[(totals.direct == 0) & (totals.q_value <= CREDIBLE)]
    indirect = indirect.loc[indirect.total.abs().nlargest(_MAX_INDIRECT).index]
    tables = {
        "genes": (findings.genes, "gene symbol chrom start end module module_label membership"),
        "snps": (
            snps,
            "snp chrom position effect_allele other_allele frequency hotspot hotspot_label proxies",
        ),
        "networkEdges": (
            findings.network_edges,
            "a b partial_correlation q_value stability distance s direction_q_value",
        ),
        "snpEdges": (
            findings.snp_edges.assign(i=findings.snp_edges.i.map(snp_row)),
            "i j slope slope_se p_value effect total kind q_value stability signal path m",
        ),
        "signals": (
            findings.signals.assign(i=findings.signals.i.map(snp_row)),
            "signal i j kind lead_probability variants chrom effect_allele joint_slope"
            " joint_slope_se joint_p_value slope slope_se p_value q_value few_samples path m",
        ),
        "cisGenes": (findings.cis_genes, "j q_value"),
        "variants": (
            findings.signal_variants.groupby("signal").head(_MAX_SET_VARIANTS),
            "signal snp chrom position probability",
        ),
        "indirect": (indirect.assign(i=indirect.i.map(snp_row)), "i j total q_value"),
    }
    if traits:
        tables |= trait_tables(findings, traits)
    tables |= {name: (table, " ".join(table)) for name, table in regions.items()}
    data = {
        "tables": {
            name: {c: _json_column(table[c]) for c in (*columns.split(), *table.filter(VERDICTS))}
            for name, (table, columns) in tables.items()
        },
        "credible": CREDIBLE,
        "regionStyle": {
            "limits": LINKAGE_LIMITS,
            "colours": [*LINKAGE_COLOURS, LEAD_COLOUR],
            "genomeWide": -np.log10(GENOME_WIDE),
            "faint": FAINT_P_VALUE,
            "fewestInBox": FEWEST_IN_BOX,
        },
    }
    # With no "<" left, nothing in the data can close its script element.
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _json_column(column: pd.Series) -> Any:
    """A list of plain values, with None where missing and floats to three significant figures.

    A column that is mostly missing has its `length`, and its other `values` by their row.
    """
    known = column.notna().to_numpy()
    if 2 * known.sum() < len(column):
        values = map(_json_value, column[known].astype(object).tolist())
        return {
            "length": len(column),
            "values": dict(zip(np.flatnonzero(known).tolist(), values, strict=True)),
        }
    return list(map(_json_value, column.astype(object).where(known, None).tolist()))


def _json_value(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.3g}")
    if isinstance(value, list | np.ndarray):
        return list(map(_json_value, value))
    return printable(value) if isinstance(value, str) else value

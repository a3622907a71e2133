"""The result tables. Their columns are public: add to them, but never rename or remove one."""

from pathlib import Path

import pandas as pd
from pandas.api.types import is_string_dtype

from cggm.export.text import inert
from cggm.files import replacing
from cggm.findings.collect import Findings

COLUMNS = {
    "network_edges": "gene_a gene_b partial_correlation precision stability",
    "snp_edges": "snp gene effect theta effect_allele other_allele chrom position kind distance"
    " q_value stability",
    "genes": "gene symbol chrom start end variance degree snps module hub",
    "snps": "snp chrom position effect_allele other_allele frequency targets reached hotspot"
    " proxies",
    "total_effects": "snp gene direct total",
    "hotspots": "chrom start end lead_snp trans_genes reached_genes snps hotspot q_value",
    "modules": "module genes hubs loci loci_genes",
}


def write_tables(findings: Findings, dropped: pd.DataFrame, folder: Path) -> None:
    tables = {name: getattr(findings, name)[columns.split()] for name, columns in COLUMNS.items()}
    for name, table in (
        tables | {"dropped": dropped, "search": findings.search, "samples": findings.samples}
    ).items():
        # The dtype is asked, not the values, so that a gap does not hide a column of text.
        worded = [c for c in table if is_string_dtype(table[c].dtype)]
        text = {c: table[c].map(inert, na_action="ignore") for c in worded}
        with replacing(folder / f"{name}.tsv") as temporary, temporary.open("wb") as file:
            table.assign(**text).to_csv(
                file, sep="\t", index=False, float_format="%.10g", lineterminator="\n"
            )

"""The tables of the fine-mapping."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cggm.tables.fields import Frames, integer, number, table, text

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(kw_only=True)
class SignalTables(Frames):
    folder = "work/gene_layer"

    signals: DataFrame = table(
        """
        One row for each [signal](interpreting.md#signals-and-credible-sets), which is an
        independent effect on a gene. Only genes with a credible SNP edge are fine-mapped.
        """,
        integer("signal", "The signal's number. A gene's strongest signal comes first."),
        text("gene", "Its gene."),
        text("kind", "`cis`, `trans` or `unknown`, as for an edge from the lead SNP."),
        text("lead_snp", "The likeliest variant."),
        integer("variants", "The number of variants in the 95% credible set, including proxies."),
        text("chrom", "The lead SNP's chromosome."),
        integer("start end", "The first and last positions of the set's variants on it."),
        number(
            "lead_probability",
            "The probability that the lead SNP is the causal one. Any proxies have the same "
            "probability each.",
        ),
        text("effect_allele", "The lead SNP's counted allele."),
        number(
            "slope slope_se p_value",
            "As in `snp_edges.tsv`, for the lead SNP. The gene's other signals are not held fixed.",
        ),
        number(
            "purity",
            "The smallest absolute correlation between two variants of the set; a large set is "
            "judged on up to 100 of them. Below 0.5, the effect is supported but the data cannot "
            "place it.",
        ),
    )
    signal_variants: DataFrame = table(
        """
        One row for each variant of each credible set, likeliest first. SNPs with identical
        genotypes are all listed, with equal probabilities.
        """,
        integer("signal", "The signal's number."),
        text("gene snp", "Its gene, and the variant."),
        number("probability", "The chance that this variant is the signal's cause."),
        text("chrom", "The variant's chromosome."),
        integer("position", "The variant's position."),
    )
    edge_signals: DataFrame  # each SNP edge's `signal`, if it has one

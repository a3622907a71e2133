"""The tables of the tests of every gene, and of the fine-mapping."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cggm.tables.fields import Frames, boolean, integer, number, symbols, table, text

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(kw_only=True)
class SignalTables(Frames):
    """The `tables` job adds the signals' paths."""

    folder = "work/gene_layer"

    cis_genes: DataFrame = table(
        """
        One row for each gene that has a SNP within `cis_window`, whether or not
        [the test](methods.md#the-cis-test) finds an effect. Keep the rows whose `q_value` is 0.1
        or less.
        """,
        text("gene symbol", "The gene's ID, and its symbol."),
        integer("variants", "The number of variants in its window, including proxies."),
        text("lead_snp", "The likeliest of them, by its evidence and its distance together."),
        integer("distance", "Base pairs from it, or its nearest proxy, to the gene: 0 inside."),
        text("effect_allele other_allele", "That SNP's counted allele, and the other."),
        number(
            "slope slope_se p_value",
            "From the plain regression of the gene on that SNP and the covariates, as in "
            "`snp_edges.tsv`.",
        ),
        number(
            "q_value",
            "The estimated share of genes without a cis effect, among those at least as sure. The "
            "test takes out the noise that the gene shares with others, so it need not follow "
            "`p_value`.",
        ),
    )
    signals: DataFrame = table(
        """
        One row for each credible [signal](interpreting.md#signals), which is an
        independent effect on a gene, cis or distant. The model need not have an edge for it.
        """,
        integer("signal", "The signal's number. A gene's surest signal comes first."),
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
        text("symbol other_allele", "The gene's symbol, and the lead SNP's other allele."),
        number(
            "q_value",
            "The [estimated share of false signals](methods.md#signals) among those at least as "
            "sure. Cis and distant signals each have their own rate.",
        ),
        number(
            "joint_slope joint_slope_se joint_p_value",
            "From one regression of the gene on the lead SNPs of all its signals, and the "
            "covariates. Quote these for a gene with several signals.",
        ),
        boolean(
            "few_samples",
            "Whether it [rests on a few samples](methods.md#few-samples).",
        ),
        text(
            "path",
            "[How a distant signal reaches its gene](interpreting.md#direct-or-mediated): "
            "`direct`, `mediated` or `unresolved`. It is empty in cis.",
        ),
        text("mediator", "For a `mediated` signal, the ID of a gene that carries it."),
        symbols("mediator_symbol", of="mediator"),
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
        text("effect_allele other_allele", "The variant's counted allele, and the other."),
        symbols("symbol", of="gene"),
    )
    distant_null: DataFrame  # the `evidence` of shuffled genes, and how many `shuffles` they make

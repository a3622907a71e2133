"""The tables of network edges, SNP edges and total effects."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cggm.tables.fields import Frames, integer, number, symbols, table, text

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(kw_only=True)
class EdgeTables(Frames):
    """The `tables` job adds the edges' `stability`, paths and arrows."""

    folder = "work/gene_layer"

    network_edges: DataFrame = table(
        "One row for each [network edge](interpreting.md#network-edges), strongest first.",
        text("gene_a gene_b", "The two genes. Their order means nothing."),
        number(
            "partial_correlation",
            "Their correlation given the SNPs and all other genes: −Λᵢⱼ/√(ΛᵢᵢΛⱼⱼ). The penalty "
            "shrinks it towards 0.",
        ),
        number(
            "precision", "Λᵢⱼ as fitted. Its sign is opposite to that of the partial correlation."
        ),
        number(
            "stability",
            "The share of subsamples in which the edge recurs with this sign. It is empty unless "
            "`confidence.subsamples` is set.",
        ),
        number(
            "p_value q_value",
            "From [the test](methods.md#network-edges) of whether the two genes depend on each "
            "other, given the other genes and the SNPs. The q-value is corrected for all pairs of "
            "genes.",
        ),
        text("symbol_a symbol_b", "The two genes' symbols."),
        integer(
            "distance",
            "Base pairs between the two genes: 0 if they overlap, empty on different chromosomes.",
        ),
        text("source", "The ID of [the upstream gene](methods.md#arrows), if one was shown to be."),
        number(
            "direction_q_value",
            "The estimated share of false arrows among those at least as sure. It is empty unless "
            "the edge is credible, and one gene has a cis SNP that lies far from the other.",
        ),
    )
    snp_edges: DataFrame = table(
        "One row for each [SNP edge](interpreting.md#snp-edges), strongest first on a standardised "
        "scale.",
        text("snp gene", "The SNP and the gene. For whether the effect is direct, see `path`."),
        number(
            "effect",
            "The change in adjusted expression per copy of the effect allele, with the other genes "
            "and SNPs held fixed: −Θᵢⱼ/Λⱼⱼ, in unstandardised units. The penalty shrinks it, and "
            "linked SNPs may share it, so quote `slope` instead.",
        ),
        number("theta", "Θᵢⱼ as fitted. Its sign is opposite to that of `effect`."),
        text(
            "effect_allele other_allele",
            "The allele counted (column 5 of the `.bim`, or ALT), and the other.",
        ),
        text("chrom", "The SNP's chromosome."),
        integer("position", "The SNP's position."),
        text(
            "kind",
            "`cis` within `cis_window` of the gene, `trans` beyond it, `unknown` if a position is "
            "missing.",
        ),
        integer(
            "distance",
            "Base pairs from the SNP, or its nearest proxy, to the nearer end of the gene: 0 "
            "inside it, empty on another chromosome.",
        ),
        number(
            "q_value",
            "The [estimated share of false edges](methods.md#snp-edges) among those of its kind "
            "that are at least as strong. It is 1 for a cancelling edge, and empty without "
            "permutations.",
        ),
        number(
            "stability",
            "The share of subsamples in which the edge recurs in the same direction, from this SNP "
            "or one with r² ≥ 0.8.",
        ),
        number(
            "slope slope_se p_value",
            "From the plain regression of this gene on this SNP and the covariates, per copy of "
            "the effect allele, under the mixed model if that is on.",
        ),
        integer(
            "signal",
            "The number of the [signal](#signalstsv) that the edge stands for. Of this gene's "
            "signals, it is the one whose lead SNP is most linked to this SNP. It is empty if none "
            "has r² ≥ 0.1.",
        ),
        text("symbol", "The gene's symbol."),
        text(
            "path mediator",
            "As in `signals.tsv`, for a distant edge's signal; `unresolved` if it has none; or "
            "[`cancelling`](methods.md#cancelling-edges).",
        ),
        symbols("mediator_symbol", of="mediator"),
    )
    total_effects: DataFrame = table(
        """
        What the model has a SNP do to a gene, by their edge and through the network. Keep the rows
        whose `q_value` is 0.1 or less.

        Every SNP edge is listed. Another pair is if its standardised total is at least 0.005, and
        5% of that SNP's largest. Of those, 100,000 are kept, or ten for each edge if that is more.
        """,
        text("snp gene", "The SNP, and a gene that the model has it reach."),
        number("direct", "The pair's `effect`, or 0 if it has no edge."),
        number(
            "total",
            "The change per copy of the effect allele when all genes are free to respond, in the "
            "units of `effect`.",
        ),
        number("p_value", "From the plain regression of the gene on the SNP and the covariates."),
        number(
            "q_value",
            "The [estimated share of rows without an effect](methods.md#total-effects) among those "
            "at least as sure. It is 1 if the plain slope and `total` have opposite signs.",
        ),
        symbols("symbol", of="gene"),
    )
    network_test: DataFrame  # one row: genomic control's `inflation`, and `HiddenFactors`
    null_edges: DataFrame  # the SNP edges of the permutations

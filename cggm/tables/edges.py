"""The tables of network edges, SNP edges and total effects."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cggm.tables.fields import Frames, integer, number, table, text

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(kw_only=True)
class EdgeTables(Frames):
    """The `tables` job adds the edges' `stability` and `signal`."""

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
            "From [the test](confidence.md#network-edges) of whether the two genes depend on each "
            "other, given the other genes and the SNPs. The q-value is corrected for all pairs of "
            "genes.",
        ),
    )
    snp_edges: DataFrame = table(
        "One row for each [SNP edge](interpreting.md#snp-edges), strongest first on a standardised "
        "scale.",
        text("snp gene", "The SNP, and the gene that it acts on directly."),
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
            "Base pairs to the nearer end of the gene: 0 inside it, empty on another chromosome.",
        ),
        number(
            "q_value",
            "The [estimated share of false edges](confidence.md#false-discoveries) among those of "
            "its kind that are at least as strong. For a distant edge, it is never below the "
            "q-value of the plain regression of the gene on the SNP. It is empty without "
            "permutations.",
        ),
        number(
            "stability",
            "The share of subsamples in which the edge recurs in the same direction, from this SNP "
            "or one with r² ≥ 0.8.",
        ),
        number(
            "slope slope_se p_value",
            "The slope per copy of the effect allele, its standard error and its p-value, from the "
            "plain regression of this gene on this SNP and the covariates. The mixed model is used "
            "if it is on. See [which figure to quote](interpreting.md#which-figure-to-quote).",
        ),
        integer(
            "signal",
            "The number of the [signal](#signalstsv) that the edge stands for. Of this gene's "
            "signals, it is the one whose lead SNP is most linked to this SNP. It is empty if none "
            "has r² ≥ 0.1.",
        ),
    )
    total_effects: DataFrame = table(
        """
        A SNP's effect on one gene spreads to that gene's neighbours in the network. The total
        effect is the direct effect plus what arrives that way: B = −ΘΛ⁻¹. The penalties shrink
        both effects, and the total is not tested.

        Every SNP edge is listed. A pair without an edge is listed if its total passes two
        thresholds. It must be at least 0.005 standard deviations of the gene per standard
        deviation of the SNP, and at least 5% of that SNP's largest total. Only the largest 100,000
        such pairs are kept, or ten for each edge if that is more.
        """,
        text("snp gene", "The SNP, and a gene that it reaches."),
        number("direct", "The pair's `effect`, or 0 if it has no edge."),
        number(
            "total",
            "The change per copy of the effect allele when all genes are free to respond, in the "
            "units of `effect`.",
        ),
    )
    network_test: DataFrame  # one row: genomic control's `inflation`, and `HiddenFactors`
    null_edges: DataFrame  # the SNP edges of the permutations

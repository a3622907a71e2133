"""The tables of a second study."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cggm.tables.fields import Frames, boolean, integer, number, symbols, table, text

if TYPE_CHECKING:
    from pandas import DataFrame

_VERDICT = (
    number(
        "p_value q_value",
        "One-sided, in the first study's direction.",
    ),
    boolean("replicated", "Whether `q_value` is 0.1 or less."),
)
_SLOPE_AND_VERDICTS = (
    number("slope slope_se", "From the plain regression in the second study."),
    *_VERDICT,
    number("difference_q_value", "For the two slopes' being unequal."),
)
_FIRST_SLOPE = number("first_slope", "The slope in the first study.")
_FIRST_Q_VALUE = number("first_q_value", "Its `q_value` in the first study.")


@dataclass(kw_only=True)
class ReplicationFindings(Frames):
    """The frames of tested results also have each one's `row` in the first study's table."""

    folder = "work/replication"

    replication_signals: DataFrame = table(
        """
        One row for each signal that could be tested. `q_value`, `replicated` and
        `difference_q_value` are given the gene's other signals, where it has any.
        """,
        integer("signal", "The signal's number."),
        text("gene snp", "Its gene, and its lead SNP."),
        *_SLOPE_AND_VERDICTS,
        text("kind", "As in `signals.tsv`."),
        _FIRST_SLOPE,
        _FIRST_Q_VALUE,
        integer("hotspot", "The hotspot of its SNP, if any."),
        number(
            "joint_slope joint_p_value",
            "In the second study, given the gene's other signals. The p-value is one-sided.",
        ),
        symbols("symbol", of="gene"),
    )
    replication_snp_edges: DataFrame = table(
        "One row for each SNP edge that could be tested, in the first study's order.",
        text("snp gene", "The edge."),
        *_SLOPE_AND_VERDICTS,
        text("kind", "As in `snp_edges.tsv`."),
        _FIRST_SLOPE,
        _FIRST_Q_VALUE,
        integer("hotspot", "The hotspot of its SNP, if any."),
        symbols("symbol", of="gene"),
    )
    replication_module_loci: DataFrame = table(
        """
        Likewise for the module loci. Both studies are scored by the genes that they share,
        weighted by their memberships in the first. Genes in cis to the SNP are left out, so
        `first_slope` may not be that of `module_loci.tsv`. For a locus of the `joint` test, the
        weights are the pattern that best showed it in the first study. Its `first_slope` is then
        too large, so it has no `difference_q_value`.
        """,
        integer("module", "The module's number."),
        text("snp", "The locus's SNP."),
        *_SLOPE_AND_VERDICTS,
        _FIRST_SLOPE,
        _FIRST_Q_VALUE,
        integer("locus", "As in `module_loci.tsv`."),
        text("test", "Likewise."),
    )
    replication_network_edges: DataFrame = table(
        "Likewise for the network edges.",
        text("gene_a gene_b", "The edge."),
        number(
            "partial_correlation",
            "In the second study. Unlike that of `network_edges.tsv`, it is not shrunk.",
        ),
        *_VERDICT,
        _FIRST_Q_VALUE,
        symbols("symbol_a symbol_b", of="gene_a gene_b"),
    )
    replication_modules: DataFrame = table(
        "One row for each module that has five of its genes, and half of them, in the second "
        "study.",
        integer("module genes", "Its number, and how many of its genes are there."),
        number(
            "z_score",
            "Of their mean correlation, [against random sets](methods.md#a-second-study).",
        ),
        boolean("preserved", "The verdict, which rests mainly on the `z_score`."),
        number("mean_correlation", "That of its genes in the second study."),
        _FIRST_Q_VALUE,
    )
    replication_untested: DataFrame = table(
        "One row for each result that could not be tested.",
        text("kind", "`signal`, `snp_edge`, `module_locus`, `network_edge` or `module`."),
        text("source target", "Its two ends."),
        text("reason", "Why it could not be tested."),
    )
    shared_samples: DataFrame  # each `sample` of an `individual` who is in both, and its `study`
    matched_genes: DataFrame  # each gene `j` that both have, and its `second_j`

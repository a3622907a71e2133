"""The tables of the trait layer.

In their frames, `t`, `a` and `b` are traits' indices, and `row` is a SNP's row in `snps`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cggm.tables.fields import Frames, integer, list_of, number, symbols, table, text

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(kw_only=True)
class TraitEdges(Frames):
    """The results of the trait layer alone, which do not depend on the gene layer's fit."""

    folder = "work/traits"

    traits: DataFrame  # the fitted ones in order, and then the skipped
    adjusted: DataFrame  # the study's samples × the fitted traits, with NaN where missing
    trait_edges: DataFrame  # gene → trait, strongest first
    trait_network: DataFrame  # the edges between traits
    held_out: DataFrame  # individuals without expression: `genotyped`, and a column for each `t`
    held_out_basis: DataFrame  # those individuals × their orthonormal covariates


@dataclass(kw_only=True)
class TraitFindings(Frames):
    """The results of joining the trait layer to the gene layer."""

    folder = "work/paths"

    trait_edges: DataFrame = table(
        "One row for each gene → trait edge, strongest first.",
        text("gene trait", "The gene's ID, and the trait."),
        number(
            "effect",
            "The change in the trait per unit of adjusted expression, with the other genes and "
            "traits held fixed. The penalty shrinks it.",
        ),
        number(
            "slope slope_se p_value",
            "From the plain regression of the trait on this gene and the covariates, among those "
            "who have the trait. The mixed model is used if it is on. The gene was chosen for "
            "being strong, so these flatter it.",
        ),
        number(
            "q_value",
            "The estimated share of edges that are chance or [name the wrong gene](traits.md#which-"
            "gene-it-is), among those at least as probable.",
        ),
        text("symbol", "The gene's symbol."),
        number(
            "joint_p_value", "As `p_value`, but with the trait's other genes in the regression too."
        ),
        number(
            "probability", "The probability that this gene, and no rival, carries the association."
        ),
        list_of("rivals", "Up to five genes that could take its place, likeliest first."),
        symbols("rival_symbols", of="rivals", kind=list_of),
    )
    trait_network: DataFrame = table(
        """
        One row for each edge between two traits. By default there are as many edges as traits,
        whether or not they are real. These edges have no q-value, so `credible.cx2` and
        `credible.graphml` leave them out.
        """,
        text("trait_a trait_b", "The two traits."),
        number(
            "partial_correlation",
            "Their correlation given the genes and the other traits. The penalty shrinks it, and "
            "so do missing values.",
        ),
    )
    module_traits: DataFrame = table(
        "One row for each module of five or more genes and each trait, with the smallest p-value "
        "first.",
        integer("module", "The module's number."),
        text("trait", "The trait."),
        number(
            "correlation",
            "That of [the module's score with the trait](traits.md#modules-and-traits), given the "
            "covariates, among those who have the trait. The mixed model is used if it is on.",
        ),
        number(
            "p_value q_value",
            "The p-value is two-sided. The q-value is by the Benjamini–Hochberg procedure over the "
            "whole table.",
        ),
    )
    snp_traits: DataFrame = table(
        """
        One row for each SNP and trait that a [path](traits.md#paths) joins, sorted by trait and
        then strongest first. A total is listed if it is at least 10⁻⁶ standard deviations of the
        trait per standard deviation of the SNP, or if there is a `signal_total`. At most a million
        rows are kept.
        """,
        text("snp trait", "The SNP, and the trait that it is predicted to move."),
        number(
            "total",
            "The change in the trait per copy of the effect allele, through all the genes. The "
            "penalties of both fits shrink it, and linked SNPs may share it.",
        ),
        list_of(
            "genes modules",
            "The genes, and the modules, that carry most of the total, largest first. Up to five "
            "are named, until they make up four fifths of all that acts in the total's direction. "
            "Module 0 stands for the genes without a module.",
        ),
        number(
            "credible_total",
            "The part of `total` that starts along a credible SNP edge, and ends along a credible "
            "edge to this trait. It is empty without permutations.",
        ),
        number(
            "signal_total",
            "The change in the trait through the signals that this SNP leads, and their genes' "
            "credible edges to the trait. It takes the joint slopes, so only the second step is "
            "shrunk. If `total` is 0, `genes` and `modules` are for this figure.",
        ),
        symbols("symbols", of="genes", kind=list_of),
    )
    traits: DataFrame = table(
        "One row for each column of the traits' table.",
        text("trait", "Its name."),
        integer("samples", "How many fitted individuals have it."),
        text(
            "higher_level",
            "For a trait whose values are two words, such as case and control, the one that a "
            "positive effect makes likelier.",
        ),
        integer("genes", "The number of genes with an edge to it, credible or not."),
        number(
            "explained",
            "The share of its adjusted variance that the fit explains, in the fitted individuals.",
        ),
        integer(
            "check_samples",
            "How many took part in [the independent check](traits.md#the-independent-check).",
        ),
        number(
            "check_correlation check_p_value",
            "The correlation of predicted and observed there, and its one-sided p-value.",
        ),
        text("skipped", "If it was not fitted, the reason."),
    )
    flows: DataFrame  # each trait's strongest loci, by the module that carries their effect

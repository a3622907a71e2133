"""The tables of hotspots and modules, and of the genes and SNPs in them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cggm.tables.fields import Frames, boolean, integer, list_of, number, symbols, table, text
from cggm.thresholds import CREDIBLE

if TYPE_CHECKING:
    from pandas import DataFrame

_FEW = "methods.md#few-samples"


@dataclass(kw_only=True)
class LocusTables(Frames):
    """The `tables` job adds each `label`, since only those depend on the gene sets."""

    folder = "work/gene_layer"

    hotspots: DataFrame = table(
        """
        One row for each [locus](methods.md#hotspots) with signals or edges on two or more
        distant genes. The one with edges to most comes first. Keep the rows whose `credible` is
        `True`.
        """,
        text("chrom", "The lead SNP's chromosome."),
        integer(
            "start end",
            "The span of the locus's SNPs that have edges and its lead SNP, with their proxies. "
            "To look for the cause, use the interval below.",
        ),
        text(
            "lead_snp",
            "The SNP with most distant targets. It is one with an edge, unless the locus has none "
            "at its centre.",
        ),
        integer(
            "trans_genes",
            "The number of distant genes with an edge from the locus, credible or not.",
        ),
        integer(
            "reached_genes",
            "The number of genes, cis or distant, with a credible row in `total_effects.tsv` for "
            "one of the locus's SNPs.",
        ),
        integer("snps", "The number of SNPs that have edges, with the lead SNP."),
        integer(
            "hotspot", "The hotspot's number, which is its rank. Other tables refer to it by this."
        ),
        number(
            "q_value",
            "The lowest q-value of its distant edges, if it has any. It does not say whether the "
            "hotspot is credible.",
        ),
        text(
            "label",
            "The best gene set of its distant targets, if that has a `q_value` of 0.05 or less.",
        ),
        integer(
            "credible_genes",
            "The number of distant genes with a credible edge from the locus. It is empty without "
            "permutations.",
        ),
        number(
            "size_q_value",
            "The q-value of the hotspot itself, from [its test](methods.md#hotspots).",
        ),
        integer(
            "indirect_genes",
            "The number of further distant genes that it reaches without an edge, each confirmed "
            "by a signal.",
        ),
        boolean("credible", "`True` if `size_q_value` is 0.1 or less."),
        integer(
            "interval_start interval_end",
            "[Where its cause may lie](methods.md#hotspots), if it has a position. "
            "Only the first 200 credible hotspots get an interval.",
        ),
        list_of("modules", "The modules for which it is a credible module locus."),
        integer(
            "signal_genes",
            "The number of distant genes with a signal at the locus. Quote this as its size.",
        ),
        boolean("few_samples", f"Whether most of those signals [rest on a few samples]({_FEW})."),
        integer("locus", "If it is credible, the number of its file in `loci/`."),
    )
    mediators: DataFrame = table(
        """
        One row for each gene that a hotspot regulates in cis, as a
        [candidate](interpreting.md#mediators) for carrying its effect. Each hotspot's best
        candidate comes first. Hotspots that are not credible are included if they have a credible
        signal or edge.
        """,
        integer("hotspot", "The hotspot's number."),
        text("gene", "The candidate's ID."),
        number(
            "score",
            "Ranks the candidates, from −1 to 1. At 0 or below, nothing suggests that it carries "
            "the effect.",
        ),
        text("symbol", "The candidate's symbol."),
        number(
            "p_value",
            "From [the test](methods.md#mediation) of whether it is the targets' source, "
            "and not merely co-expressed with them. It allows for the number of candidates. The "
            "report names genes at 0.05 or less.",
        ),
        number(
            "cis_slope cis_p_value",
            "From the plain regression of the candidate on the hotspot's lead SNP.",
        ),
        integer(
            "interval_distance",
            "How many base pairs it lies outside the hotspot's interval, if there is one. A gene "
            "far outside probably follows another, linked variant.",
        ),
    )
    modules: DataFrame = table(
        "One row for each [module](interpreting.md#modules). They are numbered from the largest.",
        integer("module genes", "Its number, and how many genes it has."),
        list_of(
            "hubs", "Up to five of its genes, those with most neighbours. Each has at least two."
        ),
        list_of(
            "loci",
            "The lead SNPs of up to five hotspots with edges to two or more of its genes. Hotspots "
            "with a `q_value` above 0.2 are left out, but the rest need not be credible. For "
            "tested loci, see `score_loci`.",
        ),
        list_of(
            "loci_genes",
            "For each of those hotspots, how many of the module's genes it has edges to.",
        ),
        text("label", "Its best gene set, if that has a `q_value` of 0.05 or less."),
        number(
            "q_value",
            "From [the test](methods.md#modules) of whether its "
            "genes move together more than noise would give. It is a Bonferroni bound, which is "
            "stricter than a false-discovery rate.",
        ),
        number(
            "variance_explained",
            "The share of the variance of its standardised genes that its score explains.",
        ),
        list_of("score_loci", "The SNPs of its credible rows in `module_loci.tsv`."),
        symbols("hub_symbols", of="hubs", kind=list_of),
    )
    module_scores: DataFrame = table(
        "One row for each sample, and a column for each module.",
        text("sample", "As in `samples.tsv`."),
        number(
            "module_1 module_2",
            "And so on: each module's [eigengene](interpreting.md#modules). It has mean 0 and "
            "variance 1, and rises with the mean of the module's genes. The covariates have "
            "already been regressed out of it.",
        ),
        columns_vary=True,
    )
    module_loci: DataFrame = table(
        """
        One row for each module and [locus](interpreting.md#module-loci) that may move
        it, surest first. Rows are listed up to a `q_value` of 0.5, so filter them. Only credible
        rows have a `locus`, a `hotspot` or `mediators`.
        """,
        integer("module", "The module's number."),
        text("snp chrom", "The locus's best SNP for this module, and its chromosome."),
        integer("position", "That SNP's position."),
        number(
            "slope slope_se p_value",
            "From the plain regression of the score on that SNP and the covariates, under the "
            "mixed model if it is on. The slope is in standard deviations of the score per copy of "
            "the effect allele.",
        ),
        number(
            "q_value",
            "The estimated share of false rows among those at least as sure. It is corrected for "
            "all SNPs and modules. It comes from tests given the module's stronger loci and "
            "without cis effects, so it need not follow `p_value`.",
        ),
        text("effect_allele other_allele", "The SNP's counted allele, and the other."),
        integer(
            "locus", "The number of its file in `loci/`. Rows share it if one cause explains them."
        ),
        integer(
            "hotspot",
            "The number of the credible hotspot that is the same locus, if there is one.",
        ),
        text("label", "The module's label."),
        list_of(
            "mediators",
            "The cis genes that pass the [test of mediation](methods.md#mediation). "
            "If the locus is a hotspot, they are that hotspot's. Otherwise they are "
            "tested on the modules' genes, and are not in `mediators.tsv`.",
        ),
        text(
            "test",
            "`score` if the locus shifts the module's score. `joint` if it moves the genes in some "
            "other pattern, and then `slope` may be near 0.",
        ),
        boolean("few_samples", f"Whether it [rests on a few samples]({_FEW})."),
        symbols("mediator_symbols", of="mediators", kind=list_of),
    )
    genes: DataFrame = table(
        "One row for each fitted gene.",
        text("gene symbol", "Its ID in the expression table, and its symbol in the annotation."),
        text("chrom", "Its chromosome, spelt as in the genotypes."),
        integer("start end", "Its position, counted from 1."),
        number(
            "variance",
            "The variance of its expression before the covariates are taken out, but after `tmm` "
            "and `log2` if those were asked for.",
        ),
        integer("degree snps", "The numbers of its network edges and SNP edges, credible or not."),
        integer("module", "Its module, or 0 if it has no neighbour."),
        boolean("hub", "Whether it is one of its module's hubs."),
        number("membership", "Its correlation with its module's score: WGCNA's kME."),
    )
    snps: DataFrame = table(
        "One row for each SNP that has an edge.",
        text("snp chrom", "Its ID and chromosome, as in the genotypes."),
        integer("position", "Its position."),
        text("effect_allele other_allele", "Its counted allele, and the other."),
        number("frequency", "The frequency of the effect allele in the matched samples."),
        integer("targets", "The number of its edges, credible or not."),
        integer("reached", "The number of its credible rows in `total_effects.tsv`."),
        integer("hotspot", "The number of the hotspot that it belongs to, if any."),
        list_of(
            "proxies",
            "SNPs with the same genotypes, which are equally good candidates. Their alleles may be "
            "the other way round.",
        ),
    )
    other_leads: DataFrame  # like `snps`, for the SNPs that lead a signal but have no edge
    signal_paths: DataFrame  # each signal's `path`, and its `mediator` with that gene's index `m`
    edge_paths: DataFrame  # the same for each SNP edge
    arrows: DataFrame  # each network edge's `source`, its index `s`, and `direction_q_value`
    targets: DataFrame  # each `hotspot`'s credible targets `j`, strongest first

    @property
    def named_snps(self) -> DataFrame:
        """The rows of `snps`, and then those of `other_leads`."""
        import pandas as pd

        parts = [part for part in (self.snps, self.other_leads) if len(part)]
        return pd.concat(parts, ignore_index=True) if parts else self.snps

    @property
    def credible_module_loci(self) -> DataFrame:
        """Those that shift a score come first, since they say more: the module moves as one."""
        loci = self.module_loci[self.module_loci.q_value <= CREDIBLE]
        return loci.sort_values("test", key=lambda test: test != "score", kind="stable")

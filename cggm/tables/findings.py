"""All the tables of the gene layer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cggm.tables.edges import EdgeTables
from cggm.tables.fields import Table, boolean, integer, list_of, number, symbols, table, text
from cggm.tables.loci import LocusTables
from cggm.tables.signals import SignalTables

if TYPE_CHECKING:
    from pandas import DataFrame

SAMPLE_COLUMNS = (
    text(
        "sample",
        "Its genotype ID, or its expression ID if it shares its genotypes with other samples.",
    ),
    list_of("flags", "Any of `duplicate`, `relative`, `mixup`, `outlier` and `sex`."),
    text(
        "best_match",
        "The individual whose genotypes best explain this expression. If that is someone else but "
        "there is no `mixup` flag, the difference is within chance.",
    ),
    number(
        "own_score best_other_score",
        "How well its own genotypes explain its expression, and how well the best of the others' "
        "do. Each is a log likelihood ratio against a model without genotypes.",
    ),
    text("closest", "The most closely related sample."),
    number("kinship", "Their kinship."),
    number(
        "spread",
        "The root mean square of its standardised expression, as a multiple of the median "
        "sample's.",
    ),
    text("sex", "Its sex, as the genotype files state it."),
    number("x_heterozygosity", "Its share of heterozygous calls on X."),
    number(
        "expression_pc1 expression_pc2 genotype_pc1 genotype_pc2",
        "Its values on the first two principal components of the adjusted expression, and of the "
        "genotypes.",
    ),
)

# This one is no data frame: it may list millions of variants, so it passes in batches.
DROPPED = Table(
    "One row for each thing that was left out of the fit.",
    (
        text("kind", "`sample`, `snp` or `gene`."),
        text("id reason", "Its name, and why it was left out."),
    ),
)


@dataclass(kw_only=True)
class GeneLayer(LocusTables, SignalTables, EdgeTables):
    """What the fit means, whatever the gene sets. The other stages build on this."""


@dataclass(kw_only=True)
class Findings(GeneLayer):
    """The gene layer as users get it, with its labels, a layout, and the records of the run."""

    folder = "work/findings"

    enrichment: DataFrame = table(
        """
        One row for each [gene set](interpreting.md#labels) that is over-represented in a module,
        or among a hotspot's distant targets. A set is listed if it shares two or more genes, and
        has a `p_value` of 0.05 or less. The best set of each module or hotspot comes first.
        """,
        text("group", "Whether the row is about a `module` or a `hotspot`."),
        integer("number", "That module's or hotspot's number."),
        text("gene_set", "The set's ID: its first field in the file of gene sets."),
        integer("overlap", "The number of genes in both the set and the group."),
        number("expected", "The number that chance would give."),
        number(
            "p_value q_value",
            "From the hypergeometric test. The q-value is corrected for all the sets, within this "
            "module or hotspot.",
        ),
        list_of("genes", "The genes in both."),
        text(
            "label",
            "The set's name if `gene_set` is only an accession, and otherwise the same as "
            "`gene_set`. This is what modules and hotspots are labelled with.",
        ),
        symbols("symbols", of="genes", kind=list_of),
    )
    samples: DataFrame = table(
        "One row for each fitted sample. [Methods](methods.md#checks-on-samples) gives the rules.",
        *SAMPLE_COLUMNS,
    )
    search: DataFrame = table(
        """
        One row for each fit of the [search for penalties](solver.md#the-search). The last row is
        the final model. `lambda_cis` and `cis_edges` are there only if cis pairs had their own
        penalty.
        """,
        integer("step", "The fit's number."),
        number("lambda_network lambda_snp lambda_cis", "The penalties tried."),
        integer(
            "network_edges snp_edges cis_edges",
            "The number of edges under each penalty. With a cis penalty, `snp_edges` here leaves "
            "out the cis edges.",
        ),
        integer("iterations", "The solver's iterations."),
        boolean(
            "certified",
            "Whether it met the whole [stopping rule](solver.md#stopping). Only the last fit needs "
            "to.",
        ),
        number(
            "seconds", "The time that it took; nearly 0 if a resumed search had it from before."
        ),
        number(
            "bic",
            "Only with `network: {by: bic}`: [the criterion](methods.md#bic). Only its "
            "differences mean anything.",
        ),
        columns_vary=True,
    )
    history: DataFrame  # a row for each iteration of the solver
    chromosomes: DataFrame  # the spans of the SNPs and of the genes, in genome order
    variances: DataFrame  # each gene's `variance`, before the filter on it
    kinships: DataFrame  # a histogram: the number of `pairs` of samples at each `kinship`

"""The table of colocalisation with a GWAS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cggm.tables.fields import Frames, integer, list_of, number, symbols, table, text

if TYPE_CHECKING:
    from pandas import DataFrame

MATCHED = "work/gwas/matched_{index}.parquet"  # the variants that a GWAS shares with the study


@dataclass(kw_only=True)
class GwasFindings(Frames):
    folder = "work/gwas"

    colocalisation: DataFrame = table(
        """
        One row for each GWAS and each signal or credible module locus, likeliest first. Keep the
        rows whose `pp_shared` is 0.8 or more. Those with one `gwas_snp` make up
        [a chain](gwas.md#reading-the-results).
        """,
        text("gwas", "Its name in the settings."),
        integer("signal", "The signal's number; empty for a module locus."),
        text("gene symbol", "The signal's gene, and its symbol."),
        integer("module", "For a module locus, the module's number."),
        text("lead_snp", "That of the signal or the locus."),
        text("gwas_snp", "The GWAS's best variant among those shared, by its name in the study."),
        integer("variants", "The number of variants in the region that both have."),
        number(
            "pp_distinct pp_shared",
            "The probability that the two have different causes, and that they have the same: "
            "coloc's H3 and H4. If both are low, one of the two associations is weak.",
        ),
        integer(
            "direction",
            "1 if the allele that raises the gene, or the module's score, raises the trait; −1 if "
            "it lowers it. It is empty below a `pp_shared` of 0.5, and for a `joint` locus.",
        ),
        text("kind", "As in `signals.tsv`, or `module`."),
        integer("locus", "As in `module_loci.tsv`."),
        list_of("mediators", "The genes that carry a distant signal or a module locus."),
        number("q_value", "That of the signal or the locus itself."),
        number("gwas_p_value", "That of `gwas_snp`, down to 1e-300."),
        text("problem", "Why there are no probabilities, if there are none."),
        symbols("mediator_symbols", of="mediators", kind=list_of),
    )

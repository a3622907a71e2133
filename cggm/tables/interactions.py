"""The table of effects that vary with a covariate, or between two conditions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cggm.tables.fields import Frames, integer, number, table, text

if TYPE_CHECKING:
    from pandas import DataFrame

CONDITIONS = "replication"  # the `covariate` of the scan of two conditions


@dataclass(kw_only=True)
class InteractionFindings(Frames):
    folder = "work/interactions"

    interactions: DataFrame = table(
        """
        One row for each named covariate and each signal or credible module locus, surest first.
        The [scan of two conditions](interactions.md#two-conditions) adds its credible effects. Keep
        the rows whose `q_value` is 0.1 or less.
        """,
        text("covariate", "Its name, or `replication` for that scan."),
        integer("signal", "The signal's number. In that scan, a linked signal's, if there is one."),
        text("gene", "The signal's gene."),
        integer("module", "For a module locus, the module's number."),
        text("snp", "The lead SNP."),
        number(
            "slope slope_se p_value",
            "Of the interaction: by how much the slope per copy of the effect allele is greater in "
            "`level` than in the other samples, or with each unit of a quantity, or in the second "
            "condition. They are empty where a group has too few carriers to tell.",
        ),
        number("q_value", "The estimated false-discovery rate, among the rows of this covariate."),
        text("level", "For a category, the level. With over two, each has a row."),
        text("symbol effect_allele", "The gene's symbol, and the SNP's counted allele."),
        text("kind", "As in `signals.tsv`, or `module`."),
    )

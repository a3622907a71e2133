"""The settings that the second study takes over from the first, made to suit its own data."""

from dataclasses import replace

from cggm._util.account import already_reported
from cggm.readers.tables.table import read_table
from cggm.settings.for_jobs import StudySettings

_AMPLE_GENES_PER_COMPONENT = 100  # then a component takes about 1% of a gene's own effect


def with_inherited(second: StudySettings, first: StudySettings, first_genes: int) -> StudySettings:
    """`first` are the first study's settings as its preparation left them."""
    if second.genotypes == first.genotypes:
        second = replace(second, excluded_individuals=first.excluded_individuals)
    if "expression_pcs" not in second.own_adjustments and first.adjust.expression_pcs:
        half_as_many = first_genes / first.adjust.expression_pcs / 2
        second = replace(second, genes_per_component=min(half_as_many, _AMPLE_GENES_PER_COMPONENT))
    return second if "categorical" in second.own_adjustments else _with_own_categories(second)


def _with_own_categories(second: StudySettings) -> StudySettings:
    """The second study's settings, less the names in `adjust.categorical` that its table lacks.

    Such a name is no mistake here: it is the first study's, which has checked it.
    """
    if not (second.covariates and second.adjust.categorical):
        return second
    with already_reported():  # preparation reads the table again, and reports on it
        table = read_table(second.covariates)
    labels = {*table.header, *table.text(0), *table.text(1)}  # it may lie either way round
    own = [name for name in second.adjust.categorical if name in labels]
    return replace(second, adjust=replace(second.adjust, categorical=own))

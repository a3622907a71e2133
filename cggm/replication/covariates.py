"""The first study's categorical covariates, as far as the second study has them."""

from dataclasses import replace

from cggm._util.account import already_reported
from cggm.readers.tables.table import read_table
from cggm.settings.for_jobs import StudySettings


def with_own_categories(second: StudySettings) -> StudySettings:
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

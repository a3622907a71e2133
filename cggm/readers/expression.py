"""Expression tables, with genes in rows or in columns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.files import PathLike
from cggm.readers import limits
from cggm.readers.orientation import Oriented, orient
from cggm.readers.table import read_table


@dataclass
class Expression:
    """The numbers are parsed only once the samples are matched."""

    layout: Oriented
    genes: list[str]
    features: list[int]  # each gene's row or column
    annotation: pd.DataFrame | None = None

    def values(self, samples: list[int]) -> NDArray[np.float64]:
        """Genes × these samples."""
        return self.layout.values(self.features, samples)


def read_expression(path: PathLike, recognise: Callable[[list[str]], int]) -> Expression:
    """`recognise` counts the sample IDs among some labels."""
    layout = orient(read_table(path), recognise, "expression")
    table = layout.table
    if layout.samples_in_rows:
        features = layout.other_columns()
        genes = [table.header[k] for k in features]
    else:
        features, genes = list(range(len(table.lines))), table.text(0)
    limits.refuse_above(len(genes), limits.GENES, "genes", path)
    return Expression(layout, genes, features)

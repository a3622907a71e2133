"""The table that gives each expression sample's genotype ID."""

from collections.abc import Callable

from cggm.errors import InputError
from cggm.files import PathLike
from cggm.readers.orientation import NoSamples, few
from cggm.readers.table import read_table

_GENOTYPE = ("genotypeid", "genotype", "iid")
_EXPRESSION = ("expressionid", "expression", "phenotypeid", "sampleid", "sample")


def read_sample_map(path: PathLike, recognise: Callable[[list[str]], int]) -> dict[str, str]:
    """Genotype IDs by expression ID: from the columns so named, or else from the first two."""
    table = read_table(path, short_rows=True)
    genotype, expression = table.find(*_GENOTYPE), table.find(*_EXPRESSION)
    if len(table.header) == 2 and (
        genotype == 1 or (genotype is None and table.find(*_EXPRESSION[:2]) == 0)
    ):
        genotype, expression = 1, 0
    elif genotype is None or expression is None:
        genotype, expression = 0, 1
    if recognise([table.header[genotype]]):
        table = table.without_header()
    sources = table.text(genotype)
    if not recognise(sources):
        swapped = " Its columns seem to be swapped." if recognise(table.text(expression)) else ""
        raise NoSamples(
            f"{path}: column {genotype + 1} must hold genotype IDs, but has "
            f"{few(sources)}.{swapped}"
        )
    mapping: dict[str, str] = {}
    for row, (source, label) in enumerate(zip(sources, table.text(expression), strict=True)):
        if source and label and mapping.setdefault(label, source) != source:
            raise InputError(
                f"{table.where(row)}: {label!r} is also mapped to {mapping[label]!r}. Keep one."
            )
    return mapping

"""The table that gives each expression sample's genotype ID."""

from collections.abc import Callable

from cggm._util.files import PathLike
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers.tables.orientation import NoSamples, is_row_number
from cggm.readers.tables.table import Table, name_key, read_table

_GENOTYPE = ("genotypeid", "genotype", "iid")
_DONOR = ("participantid", "subjid", "subjectid", "donorid", "individualid")
_EXPRESSION = ("expressionid", "expression", "phenotypeid", "sampleid", "sampid", "sample")


def read_sample_map(path: PathLike, recognise: Callable[[list[str]], int]) -> dict[str, str]:
    """Genotype IDs by expression ID."""
    table = read_table(path, short_rows=True)
    genotype = _genotype_column(table, recognise)
    if recognise([table.header[genotype]]):
        table = table.without_header()
    sources, expression = table.text(genotype), _expression_column(table, genotype)
    mapping: dict[str, str] = {}
    for row, (source, label) in enumerate(zip(sources, table.text(expression), strict=True)):
        if source and label and mapping.setdefault(label, source) != source:
            raise InputError(
                f"{table.where(row)}: {label!r} is also mapped to {mapping[label]!r}. Keep one."
            )
    return mapping


def _genotype_column(table: Table, recognise: Callable[[list[str]], int]) -> int:
    """Where the genotype IDs are. Names, then order, decide among columns that all hold them."""
    counts = [recognise([name, *table.text(k)]) for k, name in enumerate(table.header)]
    if not any(counts):
        shown = (
            f"column {k + 1} has {first_few(table.text(k))}" for k in range(min(len(counts), 3))
        )
        raise NoSamples(f"{table.path}: no column holds genotype IDs: {'; '.join(shown)}.")
    named = table.find(*_GENOTYPE)
    if named is not None and counts[named]:
        return named
    # Row numbers and expression IDs can pass for genotype IDs, so they come last.
    keys = [name_key(name) for name in table.header]
    holding = [k for k, count in enumerate(counts) if count]
    holding = [
        k for k in holding if keys[k] not in _EXPRESSION[:2] and not is_row_number(table, k)
    ] or holding
    most = max(counts[k] for k in holding)
    return min((k for k in holding if 2 * counts[k] > most), key=lambda k: keys[k] not in _DONOR)


def _expression_column(table: Table, genotype: int) -> int:
    """The column so named, or else the first other whose values tell the rows apart."""
    for name in _EXPRESSION:
        if (named := table.find(name)) is not None and named != genotype:
            return named
    others = [k for k in range(len(table.header)) if k != genotype]
    others = [
        k for k in others if name_key(table.header[k]) != "fid" and not is_row_number(table, k)
    ] or others
    distinct = {k: len(set(table.text(k))) for k in others}
    telling = [k for k in others if 2 * distinct[k] > max(distinct.values())]
    # A copy of the genotype IDs is usually the family ID.
    return min(telling, key=lambda k: table.text(k) == table.text(genotype))

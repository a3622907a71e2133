"""Reading the sample map, the table that gives each expression sample's genotype ID."""

from cggm._util.account import understood
from cggm._util.files import PathLike
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers.tables.orientation import NoSamplesError
from cggm.readers.tables.sample_labels import SampleCounter, is_row_number
from cggm.readers.tables.table import Table, name_key, read_table

# The headings that each column may have, as `name_key` gives them, in order of preference.
_GENOTYPE_HEADINGS = ("genotypeid", "genotype", "iid")
_DONOR_HEADINGS = ("participantid", "subjid", "subjectid", "donorid", "individualid")
_EXPRESSION_ONLY_HEADINGS = ("expressionid", "expression")
_EXPRESSION_HEADINGS = (*_EXPRESSION_ONLY_HEADINGS, "phenotypeid", "sampleid", "sampid", "sample")
_SHOWN_COLUMNS = 3  # in an error message


def read_sample_map(path: PathLike, count_samples: SampleCounter) -> dict[str, str]:
    """Return a mapping from expression ID to genotype ID. The header is optional."""
    table = read_table(path, short_rows=True)
    genotype = _genotype_column(table, count_samples)
    if count_samples([table.header[genotype]]):
        table = table.without_header()
    genotype_ids, expression = table.text(genotype), _expression_column(table, genotype)
    columns = f"genotype IDs in column {genotype + 1}, expression IDs in column {expression + 1}"
    understood("Layout", f"{table.form}, {'no header, ' if table.is_headless else ''}{columns}")
    mapping: dict[str, str] = {}
    for row, (genotype_id, expression_id) in enumerate(
        zip(genotype_ids, table.text(expression), strict=True)
    ):
        if (
            genotype_id
            and expression_id
            and mapping.setdefault(expression_id, genotype_id) != genotype_id
            and count_samples([genotype_id, mapping[expression_id]])
        ):
            raise InputError(
                f"{table.where(row)}: {expression_id!r} is also mapped to "
                f"{mapping[expression_id]!r}. Keep one."
            )
    understood("Samples", f"{len(mapping):,}, of {len(set(mapping.values())):,} genotypes")
    return mapping


def _genotype_column(table: Table, count_samples: SampleCounter) -> int:
    """Return the column of genotype IDs. If several hold them, headings and then order decide."""
    counts = [count_samples([name, *table.text(k)]) for k, name in enumerate(table.header)]
    if not any(counts):
        shown = (
            f"column {k + 1} has {first_few(table.text(k))}"
            for k in range(min(len(counts), _SHOWN_COLUMNS))
        )
        raise NoSamplesError(f"{table.path}: no column holds genotype IDs: {'; '.join(shown)}.")
    named = table.find(*_GENOTYPE_HEADINGS)
    if named is not None and counts[named]:
        return named
    # Row numbers and expression IDs can pass for genotype IDs, so they come last.
    keys = [name_key(name) for name in table.header]
    candidates = [k for k, count in enumerate(counts) if count]
    candidates = [
        k
        for k in candidates
        if keys[k] not in _EXPRESSION_ONLY_HEADINGS and not is_row_number(table, k)
    ] or candidates
    most = max(counts[k] for k in candidates)
    return min(
        (k for k in candidates if 2 * counts[k] > most),
        key=lambda k: keys[k] not in _DONOR_HEADINGS,
    )


def _expression_column(table: Table, genotype: int) -> int:
    """Return the column of expression IDs: by heading, or else the first with varied values."""
    for name in _EXPRESSION_HEADINGS:
        if (named := table.find(name)) is not None and named != genotype:
            return named
    others = [k for k in range(len(table.header)) if k != genotype]
    others = [
        k for k in others if name_key(table.header[k]) != "fid" and not is_row_number(table, k)
    ] or others
    distinct = {k: len(set(table.text(k))) for k in others}
    candidates = [k for k in others if 2 * distinct[k] > max(distinct.values())]
    # A copy of the genotype IDs is usually the family ID.
    return min(candidates, key=lambda k: table.text(k) == table.text(genotype))

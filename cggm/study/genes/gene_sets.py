"""Matching the members of gene sets, such as pathways in a GMT file, to the fitted genes."""

import logging
from collections.abc import Callable, Sequence
from unicodedata import normalize

import pandas as pd

from cggm._util.text import first_few
from cggm.readers.tables.annotation import normalize_gene_id
from cggm.readers.tables.gene_sets import GeneSet, read_gene_sets

log = logging.getLogger(__name__)

# Warn if fewer than this share match, of the file's genes or the fitted ones, whichever are fewer.
_MIN_COVERAGE = 0.1
_MIN_SET_SIZE = 2


def match_gene_sets(paths: Sequence[str], genes: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each fitted member of each set: `gene_set`, and the gene's index `j`.

    Sets with fewer than two fitted genes are left out. Different sets of the same name are
    numbered, as in "name (2)".
    """
    matched: dict[str, list[int]] = {}
    for path in paths:
        for name, members in _match_file(read_gene_sets(path), genes, path):
            unique, number = name, 1
            while len(members) >= _MIN_SET_SIZE and matched.setdefault(unique, members) != members:
                number += 1
                unique = f"{name} ({number})"
    rows = [(name, j) for name, members in matched.items() for j in members]
    return pd.DataFrame(rows, columns=["gene_set", "j"]).astype({"j": int})


def _match_file(sets: list[GeneSet], genes: pd.DataFrame, path: str) -> list[tuple[str, list[int]]]:
    """Return the name and the members' indices of each set in one file. Warn if few match."""
    listed = list(dict.fromkeys(name for gene_set in sets for name in gene_set.genes))
    descriptions = [gene_set.description for gene_set in sets]
    exact, caseless = (
        _gene_indices(listed + descriptions, genes, canonical) for canonical in (_nfc, _caseless)
    )
    # In some species case tells genes apart, so ignore it only if that doubles the matches.
    index = caseless if len(caseless) > 2 * len(exact) else exact
    if _lacks_descriptions(sets, listed, index):
        sets = [
            gene_set._replace(genes=[gene_set.description, *gene_set.genes]) for gene_set in sets
        ]

    covered = len({index[name] for name in listed if name in index})
    log.info("%s: %d sets hold %d of the %d fitted genes", path, len(sets), covered, len(genes))
    if covered < _MIN_COVERAGE * min(len(listed), len(genes)):
        remedy = "" if (genes.symbol != "").any() else ", or give symbols in `annotation`"
        unmatched = [name for name in listed if name not in index]
        log.warning(
            f"{path}: only {covered:,} of the {len(genes):,} fitted genes are in its sets, so it "
            f"can give few labels. It has {first_few(unmatched)}; "
            f"the expression has {first_few(genes.gene.tolist())}. Use sets for this species, with "
            f"these IDs{remedy}."
        )
    return [
        (gene_set.name, sorted({index[name] for name in gene_set.genes if name in index}))
        for gene_set in sets
    ]


def _lacks_descriptions(sets: list[GeneSet], listed: list[str], index: dict[str, int]) -> bool:
    """Return whether the file's second field holds a member rather than a description.

    It does if it names a fitted gene more than half as often as the later fields do.
    """
    descriptions = {
        gene_set.description for gene_set in sets if gene_set.description != gene_set.name
    }
    matches = sum(name in index for name in descriptions)
    member_match_rate = sum(name in index for name in listed) / len(listed)
    return len(descriptions) > 1 and matches > member_match_rate * len(descriptions) / 2


def _nfc(name: str) -> str:
    return normalize("NFC", name)


def _caseless(name: str) -> str:
    return _nfc(name).casefold()


def _gene_indices(
    names: list[str], genes: pd.DataFrame, canonical: Callable[[str], str]
) -> dict[str, int]:
    """Map each name that matches a fitted gene to its index: by ID, else plain ID, else symbol.

    Names are compared in their `canonical` form. If several genes share a name, as probes do, only
    the most variable is matched. Otherwise they would fall in one module, and count as independent
    evidence.
    """
    ordered = genes.sort_values("variance", kind="stable")
    known: dict[str, int] = {}
    for column in (ordered.symbol, ordered.gene.map(normalize_gene_id), ordered.gene):
        known |= {canonical(name): j for j, name in column.items() if name}
    found = {
        name: known.get(canonical(name), known.get(canonical(normalize_gene_id(name))))
        for name in names
    }
    return {name: j for name, j in found.items() if j is not None}

"""Matching the members of gene sets, such as pathways in a GMT file, to the fitted genes."""

import logging
import re
from collections.abc import Callable, Sequence
from functools import cache
from unicodedata import normalize

import pandas as pd

from cggm._util.account import Account, account_of, understood
from cggm._util.text import first_few
from cggm.readers.tables.annotation import normalize_gene_id
from cggm.readers.tables.gene_sets import GeneSet, read_gene_sets, set_labels

log = logging.getLogger(__name__)

# Warn if fewer than this share match, of the file's genes or the fitted ones, whichever are fewer.
_MIN_COVERAGE = 0.1
_MIN_FITTED_GENES_PER_SET = 2
# What IDs of each kind look like, to tell the user why they do not match.
_ID_KINDS = {
    "Entrez IDs": r"\d+",
    "Ensembl gene IDs": r"ENS[A-Z]*G\d+.*",
    "Ensembl transcript or protein IDs": r"(\d+\.)?ENS[A-Z]*[TP]\d+.*",
    "UniProt IDs": r"([OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d([A-Z][A-Z\d]{2}\d){1,2})(-\d+)?",
    "RefSeq IDs": r"[NX][MRP]_\d+.*",
}


def match_gene_sets(
    paths: Sequence[str], genes: pd.DataFrame, account: Account | None = None
) -> pd.DataFrame:
    """Return a row for each fitted member of each set: `gene_set`, `label` and its index `j`.

    Sets with fewer than two fitted genes are left out. Different sets of the same name are
    numbered, as in "name (2)".
    """
    matched: dict[str, list[int]] = {}
    labels: dict[str, str] = {}
    any_case = _gene_lookup(genes, _caseless)

    def count_genes(cells: list[str]) -> int:
        return sum(any_case(cell) is not None for cell in cells)

    for path in paths:
        with account_of({} if account is None else account, "gene_sets", path):
            found = _match_file(read_gene_sets(path, count_genes), genes, path)
        for name, label, members in found:
            unique, number = name, 1
            while (
                len(members) >= _MIN_FITTED_GENES_PER_SET
                and matched.setdefault(unique, members) != members
            ):
                number += 1
                unique = f"{name} ({number})"
            labels.setdefault(unique, unique if label == name else label)
    rows = [(name, labels[name], j) for name, members in matched.items() for j in members]
    return pd.DataFrame(rows, columns=["gene_set", "label", "j"]).astype({"j": int})


def _match_file(
    sets: list[GeneSet], genes: pd.DataFrame, path: str
) -> list[tuple[str, str, list[int]]]:
    """Return the name, the label and the members' indices of each set. Warn if few match."""
    listed = list(dict.fromkeys(name for gene_set in sets for name in gene_set.genes))
    descriptions = [gene_set.description for gene_set in sets]
    exact, caseless = (
        _gene_indices(listed + descriptions, genes, canonical) for canonical in (_nfc, _caseless)
    )
    # In some species case tells genes apart, so ignore it only if that doubles the matches.
    index = caseless if len(caseless) > 2 * len(exact) else exact
    if _lacks_descriptions(sets, listed, index):
        sets = [GeneSet(name, "", [first, *others]) for name, first, others in sets]

    members = [sorted({index[name] for name in s.genes if name in index}) for s in sets]
    covered, usable = (
        len(set().union(*members)),
        sum(len(m) >= _MIN_FITTED_GENES_PER_SET for m in members),
    )
    labels = set_labels(sets)
    understood(
        "Sets", f"{len(sets):,}, of which {usable:,} have two fitted genes: {first_few(labels)}"
    )
    understood(
        "Genes", f"{_kind_of(listed)}; {covered:,} of the {len(genes):,} fitted are in a set"
    )
    if covered < _MIN_COVERAGE * min(len(listed), len(genes)):
        unmatched = [name for name in listed if name not in index]
        log.warning(
            f"{path}: only {covered:,} of the {len(genes):,} fitted genes are in its sets, so it "
            f"can give few labels. It has {_kind_of(unmatched)}, such as {first_few(unmatched)}; "
            f"the expression has {first_few(genes.gene.tolist())}. Use sets for this species, with "
            f"these IDs{_other_remedy(_kind_of(unmatched), genes)}."
        )
    elif not usable:
        log.warning(
            f"{path}: none of its {len(sets):,} sets, such as {first_few(labels)}, has two fitted "
            "genes, so it can give no label. Give a GMT file, with a line for each set."
        )
    return list(zip([s.name for s in sets], labels, members, strict=True))


def _kind_of(ids: list[str]) -> str:
    """Say what kind of ID most of these are."""
    sample = ids[:: len(ids) // 200 + 1]
    for kind, pattern in _ID_KINDS.items():
        if 2 * sum(bool(re.fullmatch(pattern, name)) for name in sample) > len(sample):
            return kind
    return "symbols or names"


def _other_remedy(kind: str, genes: pd.DataFrame) -> str:
    """What the annotation could add, to match IDs of this kind."""
    if kind == "Entrez IDs" and not any(genes.get("entrez", ())):
        return ", or give `annotation` a column called entrez_id"
    if kind not in _ID_KINDS and not any(genes.symbol):
        return ", or give symbols in `annotation`"
    return ""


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
    """Map each name that matches a fitted gene to its index."""
    found = zip(names, map(_gene_lookup(genes, canonical), names), strict=True)
    return {name: j for name, j in found if j is not None}


def _gene_lookup(
    genes: pd.DataFrame, canonical: Callable[[str], str]
) -> Callable[[str], int | None]:
    """Return a function that finds a fitted gene: by ID, else plain ID, symbol or Entrez ID.

    Names are compared in their `canonical` form. If several genes share a name, as probes do, only
    the most variable is matched. Otherwise they would fall in one module, and count as independent
    evidence.
    """
    ordered = genes.sort_values("variance", kind="stable")
    columns = [ordered.symbol, ordered.gene.map(normalize_gene_id), ordered.gene]
    known: dict[str, int] = {}
    for column in [ordered.entrez, *columns] if "entrez" in ordered else columns:
        known |= {canonical(name): j for j, name in column.items() if name}

    @cache
    def find(name: str) -> int | None:
        return known.get(canonical(name), known.get(canonical(normalize_gene_id(name))))

    return find

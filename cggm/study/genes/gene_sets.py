"""Gene sets in terms of the fitted genes."""

import logging
from collections.abc import Callable, Sequence
from unicodedata import normalize

import pandas as pd

from cggm._util.text import first_few
from cggm.readers.tables.annotation import plain_id
from cggm.readers.tables.gene_sets import GeneSet, read_gene_sets

log = logging.getLogger(__name__)

_FEW = 0.1  # of the file's genes and of the fitted ones: either may cover much more than the other


def match_gene_sets(paths: Sequence[str], genes: pd.DataFrame) -> pd.DataFrame:
    """`gene_set` and `j`, a member's index, for each set with two or more fitted genes."""
    matched: dict[str, list[int]] = {}
    for path in paths:
        for name, members in _match(read_gene_sets(path), genes, path):
            unique, copy = name, 1
            while len(members) >= 2 and matched.setdefault(unique, members) != members:
                copy += 1
                unique = f"{name} ({copy})"
    rows = [(name, j) for name, members in matched.items() for j in members]
    return pd.DataFrame(rows, columns=["gene_set", "j"]).astype({"j": int})


def _match(sets: list[GeneSet], genes: pd.DataFrame, path: str) -> list[tuple[str, list[int]]]:
    listed = list(dict.fromkeys(name for found in sets for name in found.genes))
    second = [found.description for found in sets]
    exact, caseless = (_indices(listed + second, genes, fold) for fold in (_composed, _caseless))
    # In some species case tells genes apart, so it is ignored only where it plainly differs.
    index = caseless if len(caseless) > 2 * len(exact) else exact
    if _lacks_descriptions(sets, listed, index):
        sets = [found._replace(genes=[found.description, *found.genes]) for found in sets]

    covered = len({index[name] for name in listed if name in index})
    log.info("%s: %d sets hold %d of the %d fitted genes", path, len(sets), covered, len(genes))
    if covered < _FEW * min(len(listed), len(genes)):
        remedy = "" if (genes.symbol != "").any() else ", or give symbols in `annotation`"
        log.warning(
            f"{path}: only {covered:,} of the {len(genes):,} fitted genes are in its sets, so it "
            f"can give few labels. It has {first_few([name for name in listed if name not in index])}; "
            f"the expression has {first_few(genes.gene.tolist())}. Use sets for this species, with "
            f"these IDs{remedy}."
        )
    return [(s.name, sorted({index[name] for name in s.genes if name in index})) for s in sets]


def _lacks_descriptions(sets: list[GeneSet], listed: list[str], index: dict[str, int]) -> bool:
    """Whether the second field is a fitted gene about as often as the later ones are."""
    second = {found.description for found in sets if found.description != found.name}
    matches = sum(name in index for name in second)
    usual = sum(name in index for name in listed) / len(listed)
    return len(second) > 1 and matches > usual * len(second) / 2


def _composed(name: str) -> str:
    return normalize("NFC", name)


def _caseless(name: str) -> str:
    return _composed(name).casefold()


def _indices(names: list[str], genes: pd.DataFrame, fold: Callable[[str], str]) -> dict[str, int]:
    """By ID, then by plain ID, then by symbol.

    Of genes that share a name, such as probes, the most variable takes it: they would fall in one
    module, and count as independent evidence.
    """
    ordered = genes.sort_values("variance", kind="stable")
    known: dict[str, int] = {}
    for column in (ordered.symbol, ordered.gene.map(plain_id), ordered.gene):
        known |= {fold(name): j for j, name in column.items() if name}
    found = {name: known.get(fold(name), known.get(fold(plain_id(name)))) for name in names}
    return {name: j for name, j in found.items() if j is not None}

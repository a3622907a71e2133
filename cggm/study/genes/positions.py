"""Placing genes on the SNPs' chromosomes, and which SNPs are cis to each."""

import logging

import numpy as np
import pandas as pd

from cggm._util.files import PathLike
from cggm._util.text import first_few
from cggm.readers import chromosomes
from cggm.readers.tables.annotation import plain_id
from cggm.study.variants import contigs

log = logging.getLogger(__name__)

_RENAME = "Rename the chromosomes in that file as the genotypes name them."


def annotate(
    genes: pd.DataFrame, annotation: pd.DataFrame | None, variants: pd.DataFrame, path: PathLike
) -> pd.DataFrame:
    """Add symbol, chrom (as the genotypes spell it), key, start and end; "" or NaN if unknown.

    Only an annotation can show that 20 is X, so `variants` are classified again, in place.
    """
    if annotation is None:
        return genes.assign(symbol="", chrom="", key="", start=np.nan, end=np.nan)
    genotyped = list(variants.chrom.unique())
    if "alias" in annotation:  # an accession stays if the genotypes use it too
        stays = annotation.chrom.isin(genotyped) | (annotation.alias == "")
        annotation = annotation.assign(chrom=annotation.chrom.where(stays, annotation.alias))
    annotated = contigs.counts(annotation.chrom[annotation.end > 0])
    contigs.classify(variants, annotated)
    genome = contigs.genome_of(variants)
    keys = contigs.keys_of([*annotation.chrom.unique(), *genotyped], genome, genotyped)
    spelling = {keys[name]: name for name in contigs.spellings(genome, genotyped).values()}
    with_snps = {keys[name] for name in genotyped}
    annotation = annotation.assign(
        key=annotation.chrom.map(keys).where(annotation.end > 0, ""),
        role=annotation.chrom.map({name: genome.whole(name) for name in keys}),
    )
    found = _look_up(genes.gene.tolist(), annotation, with_snps, path)
    found = found.astype({"start": float, "end": float})
    for text in ("symbol", "chrom", "key"):
        found[text] = [value if isinstance(value, str) else "" for value in found[text]]
    placed = found.key != ""
    found.loc[~placed, ["start", "end"]] = np.nan
    found["chrom"] = [
        spelling.get(key, name) if key else ""
        for key, name in zip(found.key, found.chrom, strict=True)
    ]

    if with_snps == {""}:
        log.info("The SNPs have no chromosomes, so no edge is called cis or trans")
    elif not (annotation.key != "").any():
        log.info("%s gives no positions, so no edge is called cis or trans", path)
    elif placed.any() and not found.key[placed].isin(with_snps).any():
        log.warning(
            f"{path} shares no chromosome with the SNPs, so every edge is trans. It has "
            f"{first_few(sorted(set(found.chrom[placed])))}, and the genotypes "
            f"{first_few(genotyped)}. {_RENAME}"
        )
    elif placed.mean() < 0.5:
        log.warning(
            f"{path} gives positions for only {placed.sum():,} of {len(genes):,} genes, so the "
            f"rest are neither cis nor trans. It has {first_few(annotation.gene.tolist())}; "
            f"the expression has {first_few(genes.gene[~placed].tolist())}."
        )
    if found.key[placed].isin(with_snps).any():
        _warn_of_unmatched(genotyped, list(annotated), set(found.role[placed]), genome, path)
    return pd.concat([genes, found[["symbol", "chrom", "key", "start", "end"]]], axis=1)


def _warn_of_unmatched(
    genotyped: list[str],
    annotated: list[str],
    studied: set[str],
    genome: chromosomes.Genome,
    path: PathLike,
) -> None:
    snps, genes = ({genome.whole(name): name for name in side} for side in (genotyped, annotated))
    no_genes, no_snps = chromosomes.unmatched(set(snps), set(genes))
    if no_genes and (no_snps := no_snps & studied):
        first, second = (
            first_few([names[key] for key in sorted(keys, key=chromosomes.sort_key)])
            for names, keys in ((snps, no_genes), (genes, no_snps))
        )
        log.warning(
            f"{path}: chromosome {first} has SNPs but no genes, and {second} has genes but no "
            f"SNPs. If they are the same, their cis edges are called trans. {_RENAME}"
        )


def _look_up(
    genes: list[str], annotation: pd.DataFrame, genotyped: set[str], path: PathLike
) -> pd.DataFrame:
    """Each gene's row: by its ID as written, else by its plain ID, else by a symbol."""
    plain = annotation.assign(gene=[plain_id(gene) for gene in annotation.gene])
    left, rows = dict(enumerate(genes)), []
    for way in ("written", "gene", "symbol", "name"):
        if way == "gene":
            left = {k: plain_id(gene) for k, gene in left.items()}
        if way == "written":
            places = _one_place_each(annotation[annotation.gene.isin(genes)], genotyped)
        elif not left or way not in plain:
            continue
        elif way == "gene":
            places = _one_place_each(plain[plain.gene.isin(left.values())], genotyped)
        else:
            places = _by_symbol(plain, way, set(left.values()), genotyped, path)
        listed = set(places.index)
        hits = {k: left.pop(k) for k in list(left) if left[k] in listed}
        if hits:
            rows.append(places.loc[list(hits.values())].set_axis(list(hits)))
    found = pd.concat(rows) if rows else annotation.iloc[:0]
    return found.reindex(range(len(genes)))


def _by_symbol(
    annotation: pd.DataFrame, column: str, wanted: set[str], genotyped: set[str], path: PathLike
) -> pd.DataFrame:
    """A symbol of several genes has no position, but copies on scaffolds and Y do not count."""
    rows = annotation.assign(label=[plain_id(name) for name in annotation[column]])
    rows = rows[rows.label.isin(wanted - {""})]
    scaffolds = [key for key in rows.key.unique() if not key or chromosomes.is_scaffold(key)]
    copy = rows.key.isin(set(scaffolds) - (genotyped - {""}))
    copy |= (rows.role == "Y") & rows.label.isin(rows.label[rows.role == "X"])
    rows = rows[~copy | ~rows.label.isin(rows.label[~copy])]
    owners = rows.drop_duplicates(["label", "gene"]).label
    shared = sorted(set(owners[owners.duplicated()]))
    if shared:
        log.warning(
            f"{path}: several genes share the symbol {first_few(shared)} ({len(shared):,} in all), "
            "so it has no position. Use gene IDs in the expression to place them."
        )
    rows = rows.assign(gene=rows.label, key=rows.key.mask(rows.label.isin(shared), ""))
    return _one_place_each(rows, genotyped)


def _one_place_each(annotation: pd.DataFrame, genotyped: set[str]) -> pd.DataFrame:
    """A gene's rows on one chromosome are spanned. On several, it has no position.

    But a genotyped chromosome beats a scaffold or patch, and X beats its copy on Y.
    """
    spans = annotation.groupby(["gene", "key"], as_index=False, sort=False).agg(
        chrom=("chrom", "first"),
        role=("role", "first"),
        start=("start", "min"),
        end=("end", "max"),
        symbol=("symbol", "first"),
    )
    rank = 2 * spans.key.isin(genotyped) + 1 - (spans.role == "Y") - 4 * (spans.key == "")
    best = spans[rank == rank.groupby(spans.gene).transform("max")]
    best = best.assign(key=best.key.mask(best.gene.duplicated(keep=False), ""))
    return best.drop_duplicates("gene").set_index("gene")

"""Gene annotation: looking up each gene's symbol, chromosome and position."""

import logging

import numpy as np
import pandas as pd

from cggm._util.files import PathLike
from cggm._util.text import first_few
from cggm.readers import chromosomes
from cggm.readers.tables.annotation import normalize_gene_id
from cggm.study.variants import contigs

log = logging.getLogger(__name__)

_RENAME_ADVICE = "Rename the chromosomes in that file as the genotypes name them."
# No gene has a gap this large: a share of the longest chromosome, within limits in base pairs.
_GAP_SHARE, _GAP_LIMITS = 0.01, (50_000, 2_500_000)
_COLUMNS = ["symbol", "entrez", "parent", "chrom", "key", "start", "end"]
_MIN_PLACED_SHARE = 0.5  # warn if a smaller share of the genes have a position


def annotate(
    genes: pd.DataFrame, annotation: pd.DataFrame | None, variants: pd.DataFrame, path: PathLike
) -> pd.DataFrame:
    """Return `genes` with the `_COLUMNS`, which hold "" or NaN if unknown.

    `chrom` is spelt as in the genotypes, and `key` is the name by which chromosomes are compared.
    The chromosomes of `variants` are classified again, in place, because only an annotation can
    show that a code such as 20 means X.
    """
    if annotation is None:
        return genes.assign(**dict.fromkeys(_COLUMNS[:-2], ""), start=np.nan, end=np.nan)
    genotyped = list(variants.chrom.unique())
    if "alias" in annotation:  # use an accession's alias, unless the genotypes use the accession
        stays = annotation.chrom.isin(genotyped) | (annotation.alias == "")
        annotation = annotation.assign(chrom=annotation.chrom.where(stays, annotation.alias))
    annotated = contigs.count_by_name(annotation.chrom[annotation.end > 0])
    contigs.classify(variants, annotated)
    genome = contigs.genome_of(variants)
    keys = contigs.keys_of([*annotation.chrom.unique(), *genotyped], genome, genotyped)
    spelling = {keys[name]: name for name in contigs.spellings(genome, genotyped).values()}
    snp_keys = {keys[name] for name in genotyped}
    annotation = annotation.assign(
        key=annotation.chrom.map(keys).where(annotation.end > 0, ""),
        role=annotation.chrom.map({name: genome.whole(name) for name in keys}),
        parent=annotation.get("parent", ""),
    )
    longest = np.fmax(annotation.end.max(), variants.position.max())
    annotation["longest_gap"] = np.clip(_GAP_SHARE * longest, *_GAP_LIMITS)
    found = _look_up(genes.gene.tolist(), annotation, snp_keys, path)
    found = found.astype({"start": float, "end": float})
    for column in _COLUMNS[:-2]:
        found[column] = [value if isinstance(value, str) else "" for value in found[column]]
    placed = found.key != ""
    found.loc[~placed, ["start", "end"]] = np.nan
    found["chrom"] = [
        spelling.get(key, name) if key else ""
        for key, name in zip(found.key, found.chrom, strict=True)
    ]

    if scattered := genes.gene[found.is_scattered.eq(True)].tolist():
        log.warning(
            f"{path} lists {first_few(scattered)} ({len(scattered):,} in all) at places far apart, "
            "so their effects are neither cis nor trans. Keep the rows of one place for each."
        )
    if snp_keys == {""}:
        log.info("The SNPs have no chromosomes, so no edge is called cis or trans")
    elif not (annotation.key != "").any():
        log.info("%s gives no positions, so no edge is called cis or trans", path)
    elif placed.any() and not found.key[placed].isin(snp_keys).any():
        log.warning(
            f"{path} shares no chromosome with the SNPs, so every edge is trans. It has "
            f"{first_few(sorted(set(found.chrom[placed])))}, and the genotypes "
            f"{first_few(genotyped)}. {_RENAME_ADVICE}"
        )
    elif placed.mean() < _MIN_PLACED_SHARE:
        log.warning(
            f"{path} gives positions for only {placed.sum():,} of {len(genes):,} genes, so the "
            f"rest are neither cis nor trans. It has {first_few(annotation.gene.tolist())}; "
            f"the expression has {first_few(genes.gene[~placed].tolist())}."
        )
    if found.key[placed].isin(snp_keys).any():
        _warn_of_unmatched(genotyped, list(annotated), set(found.role[placed]), genome, path)
    return pd.concat([genes, found[_COLUMNS]], axis=1)


def _warn_of_unmatched(
    genotyped: list[str],
    annotated: list[str],
    with_fitted_genes: set[str],
    genome: chromosomes.Genome,
    path: PathLike,
) -> None:
    """Warn if a chromosome with only SNPs and one with only genes may be the same one."""
    snps, genes = ({genome.whole(name): name for name in side} for side in (genotyped, annotated))
    no_genes, no_snps = chromosomes.unmatched(set(snps), set(genes))
    if no_genes and (no_snps := no_snps & with_fitted_genes):
        snps_only, genes_only = (
            first_few([names[key] for key in sorted(keys, key=chromosomes.sort_key)])
            for names, keys in ((snps, no_genes), (genes, no_snps))
        )
        log.warning(
            f"{path}: chromosome {snps_only} has SNPs but no genes, and {genes_only} has genes "
            f"but no SNPs. If they are the same, their cis edges are called trans. {_RENAME_ADVICE}"
        )


def _look_up(
    genes: list[str], annotation: pd.DataFrame, snp_keys: set[str], path: PathLike
) -> pd.DataFrame:
    """Return a row of annotation for each gene, which is all NaN if the gene is not found.

    A gene is sought by its ID as written, then by its `normalize_gene_id`, and then by symbol or
    name. `snp_keys` are the keys of the chromosomes that have SNPs.
    """
    plain = annotation.assign(gene=[normalize_gene_id(gene) for gene in annotation.gene])
    remaining, rows = dict(enumerate(genes)), []
    for match_by in ("written", "gene", "symbol", "name"):
        if match_by == "gene":
            remaining = {k: normalize_gene_id(gene) for k, gene in remaining.items()}
        if match_by == "written":
            positions = _one_position_each(annotation[annotation.gene.isin(genes)], snp_keys)
        elif not remaining or match_by not in plain:
            continue
        elif match_by == "gene":
            positions = _one_position_each(plain[plain.gene.isin(remaining.values())], snp_keys)
        else:
            positions = _positions_by_symbol(
                plain, match_by, set(remaining.values()), snp_keys, path
            )
        listed = set(positions.index)
        hits = {k: remaining.pop(k) for k in list(remaining) if remaining[k] in listed}
        if hits:
            rows.append(positions.loc[list(hits.values())].set_axis(list(hits)))
    found = pd.concat(rows) if rows else annotation.iloc[:0].assign(is_scattered=False)
    return found.reindex(range(len(genes)))


def _positions_by_symbol(
    annotation: pd.DataFrame, column: str, wanted: set[str], snp_keys: set[str], path: PathLike
) -> pd.DataFrame:
    """Return the positions of the `wanted` symbols in `column`, indexed by symbol.

    A symbol that several genes share gets no position. Copies on scaffolds, and copies on Y of a
    gene on X, are ignored.
    """
    rows = annotation.assign(label=[normalize_gene_id(name) for name in annotation[column]])
    rows = rows[rows.label.isin(wanted - {""})]
    scaffolds = [key for key in rows.key.unique() if not key or chromosomes.is_scaffold(key)]
    is_copy = rows.key.isin(set(scaffolds) - (snp_keys - {""}))
    is_copy |= (rows.role == "Y") & rows.label.isin(rows.label[rows.role == "X"])
    rows = rows[~is_copy | ~rows.label.isin(rows.label[~is_copy])]
    owners = rows.drop_duplicates(["label", "gene"]).label
    ambiguous = sorted(set(owners[owners.duplicated()]))
    if ambiguous:
        log.warning(
            f"{path}: several genes share the symbol {first_few(ambiguous)} "
            f"({len(ambiguous):,} in all), so it has no position. Use gene IDs in the expression "
            "to place them."
        )
    rows = rows.assign(gene=rows.label, key=rows.key.mask(rows.label.isin(ambiguous), ""))
    return _one_position_each(rows, snp_keys)


def _one_position_each(annotation: pd.DataFrame, snp_keys: set[str]) -> pd.DataFrame:
    """Reduce the annotation to one row for each gene, indexed by gene.

    A gene's rows that lie together are merged into their whole span. Among such places, a genotyped
    chromosome is preferred to a scaffold or patch, and X to Y. If several still tie, the gene
    `is_scattered`, and gets no position.
    """
    rows = annotation.reset_index(drop=True)
    in_order = rows.sort_values(["gene", "key", "start"])
    reached = in_order.groupby(["gene", "key"]).end.cummax().shift()
    is_apart = (in_order.start - reached > in_order.longest_gap) & (in_order.key != "")
    rows["place"] = is_apart.cumsum()
    spans = rows.groupby(["gene", "key", "place"], as_index=False, sort=False).agg(
        chrom=("chrom", "first"),
        role=("role", "first"),
        start=("start", "min"),
        end=("end", "max"),
        symbol=("symbol", "first"),
        entrez=("entrez", "first"),
        parent=("parent", "first"),
    )
    # From best to worst: genotyped, genotyped Y, not genotyped, Y not genotyped, unplaced.
    priority = 2 * spans.key.isin(snp_keys) + 1 - (spans.role == "Y") - 4 * (spans.key == "")
    best = spans[priority == priority.groupby(spans.gene).transform("max")]
    is_scattered = best.gene.duplicated(keep=False)
    best = best.assign(key=best.key.mask(is_scattered, ""), is_scattered=is_scattered)
    return best.drop_duplicates("gene").set_index("gene")

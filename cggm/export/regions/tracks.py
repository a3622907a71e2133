"""A region's variants, each with its p-value for the gene or for a GWAS, and its linkage."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from cggm._util.arrays import Array, thinned
from cggm._util.frames import load_frame
from cggm._util.index_sets import ROW_STRIDE
from cggm.export.layers import Layers
from cggm.export.regions.choice import Region
from cggm.findings.slopes import UnitVectors
from cggm.gwas.regions import bounds_within
from cggm.stats.p_values import correlation_log_p_values
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import project_out
from cggm.tables.gwas import MATCHED

_MAX_GWAS = 3  # in one region; those likeliest to colocalise
_LEAST_LEFT = 1e-4  # of a SNP's variance; with less, it is one of those that are given
_BATCH_REGIONS = 64
_BATCH_SPREAD = 2  # neighbours are tested together while that at most doubles the variants of each


class Track(NamedTuple):
    """The arrays have an item for each variant that is kept, in order of position."""

    gwas: str  # or "" for the gene's expression
    is_denoised: bool
    pp_shared: float | None  # with the region's signal, if that was tested
    has_stronger_hits: bool  # which that test conditioned out
    variants: int  # how many there were
    position: Array
    score: Array  # −log₁₀ p
    r2: Array  # with the lead SNP, in the genotypes as they were read
    credible_set: Array  # 1 for that of the gene's first signal, and so on; 0 for none
    is_lead: Array  # it, or one of its proxies
    is_hit: Array  # the GWAS's best variant in that test


class _Variants(NamedTuple):
    """In order of their places, which have the contig and the position in one number."""

    places: Array
    snps: Array  # the SNP that stands for each
    z: Array | None = None

    def within(self, region: Any) -> slice:
        return slice(*bounds_within(self.places, region))


class Tracks:
    """The gene's p-values are those of the tables' regressions."""

    def __init__(self, layers: Layers, data: UnitVectors, gwas: list[str], outdir: Path) -> None:
        self._study, self._data, self._genotypes = layers.study, data, layers.study.genotypes()
        contig, position, snps = layers.study.places.variants()
        self._variants = _Variants(contig * ROW_STRIDE + position, snps)
        members = layers.genes.signal_variants
        self._set_snps, self._set_rows = members.i.to_numpy(), members.groupby("signal").indices
        self._gwas = {}
        for index, name in enumerate(gwas, 1):
            rows = load_frame(
                outdir / MATCHED.format(index=index), ["contig", "position", "i", "z"]
            )
            places = rows.contig.to_numpy(np.int64) * ROW_STRIDE + rows.position.to_numpy()
            self._gwas[name] = _Variants(places, rows.i.to_numpy(), rows.z.to_numpy())
        self._tests: dict[tuple[str, int | None], Any] = {}
        if layers.gwas:
            tested = layers.gwas.colocalisation.dropna(subset=["signal", "pp_shared"])
            self._tests = {(row.gwas, row.signal): row for row in tested.itertuples()}

    def count(self, regions: list[Region]) -> int:
        """The most tracks that these regions can have."""
        denoised = sum(region.denoised is not None for region in regions)
        return len(regions) * (1 + min(len(self._gwas), _MAX_GWAS)) + denoised

    def batches(self, regions: list[Region]) -> Iterator[list[int]]:
        """Yield the indices of regions that share enough variants to be tested together."""
        spans = [self._variants.within(region) for region in regions]
        batch: list[int] = []
        for k in sorted(range(len(spans)), key=lambda k: spans[k].start):
            spread = spans[k].stop - spans[batch[0] if batch else k].start
            too_far = spread > _BATCH_SPREAD * (spans[k].stop - spans[k].start)
            if batch and (too_far or len(batch) == _BATCH_REGIONS):
                yield batch
                batch = []
            batch.append(k)
        yield from [batch] if batch else []

    def of(self, regions: list[Region], most: int | None = None) -> list[list[Track]]:
        """Each region's tracks for its gene, and then any GWAS's, of at `most` so many variants."""
        own = [self._variants.snps[self._variants.within(region)] for region in regions]
        snps = np.unique(np.concatenate(own))
        forms = [(k, self._data.genes[region.lead.j]) for k, region in enumerate(regions)]
        forms += [(k, r.denoised) for k, r in enumerate(regions) if r.denoised is not None]
        owners, genes = map(np.array, zip(*forms, strict=True))
        r, r2 = self._products([regions[k] for k in owners], genes, snps)
        return [
            self._of_region(region, snps, r[owners == k], r2[k], most)
            for k, region in enumerate(regions)
        ]

    def _products(self, regions: list[Region], genes: Array, snps: Array) -> tuple[Array, Array]:
        """The SNPs' correlations with each region's row of `genes`, and their r² with its lead."""
        store, data, count = self._study.store, self._data, len(regions)
        leads = np.array([region.lead.i for region in regions])
        bases = [region.given_basis(data) for region in regions]
        responses = to_unit_length(np.array(list(map(project_out, genes, bases))))
        # These take on the SNPs' adjustment, which is quicker.
        rows = self._genotypes.for_scan(np.vstack([responses, *bases]).astype(np.float32))[0]
        rows = np.vstack([store.unit_vectors(leads, np.float32), rows])
        products, squares = np.zeros((len(rows), len(snps)), np.float32), np.zeros(len(snps))
        for batch in data.batches(len(snps)):
            x = store.centred(snps[batch], dtype=np.float32)
            products[:, batch], squares[batch] = rows @ x.T, np.einsum("ij,ij->i", x, x)

        with_lead, with_gene, with_given = np.split(products, [count, 2 * count])
        # What is left of each SNP's sum of squares, given the covariates and then the other SNPs.
        adjusted = self._study.snp_sd[snps] ** 2 * self._study.info.samples
        parts = np.split(with_given**2, np.cumsum([len(basis) for basis in bases])[:-1])
        left = np.array([adjusted - part.sum(0) for part in parts])
        lengths = np.sqrt(np.where(left > _LEAST_LEFT * adjusted, left, np.inf))
        return with_gene / lengths, with_lead**2 / squares

    def _of_region(
        self, region: Region, snps: Array, r: Array, r2: Array, most: int | None
    ) -> list[Track]:
        """`r2` is for the `snps`, which include the region's. So is `r`, for each form of gene."""
        sets = np.zeros(len(snps), int)
        for number, signal in reversed(list(enumerate(region.sets, 1))):
            members = self._set_snps[self._set_rows[signal]]
            at = np.searchsorted(snps, members).clip(max=len(snps) - 1)
            sets[at[snps[at] == members]] = number

        def track(variants: _Variants, gwas: str = "", form: int = 0) -> Track:
            span, test = variants.within(region), self._tests.get((gwas, region.signal))
            at = np.searchsorted(snps, variants.snps[span])
            size = np.abs(r[form, at] if variants.z is None else variants.z[span]).astype(float)
            is_lead = snps[at] == region.lead.i
            is_hit = np.arange(span.start, span.stop) == (test.peak if test else -1)
            kept = _thinned(size, (is_lead | is_hit) * 2 + (sets[at] > 0), most)
            if variants.z is None:
                log_p = correlation_log_p_values(size[kept], self._data.dof - 1 - len(region.given))
            else:
                log_p = np.log(2) + log_ndtr(-size[kept])
            return Track(
                gwas=gwas,
                is_denoised=form > 0,
                pp_shared=test.pp_shared if test else None,
                has_stronger_hits=bool(test) and _has_stronger_hits(variants, test),
                variants=len(at),
                position=variants.places[span][kept] % ROW_STRIDE,
                score=-log_p / np.log(10),
                r2=r2[at[kept]],
                credible_set=sets[at[kept]],
                is_lead=is_lead[kept],
                is_hit=is_hit[kept],
            )

        spans = {name: variants.within(region) for name, variants in self._gwas.items()}
        names = [name for name, span in spans.items() if span.stop > span.start]
        of_gwas = [track(self._gwas[name], name) for name in names]
        of_gwas.sort(key=lambda track: -(track.pp_shared or 0))
        return [*(track(self._variants, form=k) for k in range(len(r))), *of_gwas[:_MAX_GWAS]]


def _has_stronger_hits(gwas: _Variants, test: Any) -> bool:
    """Whether the hit of this test of colocalisation is not the best in the test's region."""
    assert gwas.z is not None
    return bool(np.abs(gwas.z[gwas.within(test)]).max() > abs(gwas.z[test.peak]))


def _thinned(size: Array, priority: Array, most: int | None) -> Array:
    """The indices of the variants to keep. Half go by priority and size, and half lie evenly."""
    if most is None or len(size) <= most:
        return np.arange(len(size))
    ranks = size + priority * (size.max() + 1)
    is_kept = np.zeros(len(size), bool)
    is_kept[np.argpartition(-ranks, most // 2)[: most // 2]] = True
    is_kept[thinned(np.flatnonzero(~is_kept), most - most // 2)] = True
    return np.flatnonzero(is_kept)

"""Which stretches of the genome a gene's figures show: one for each of its signals."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.export.layers import Layers
from cggm.findings.slopes import UnitVectors, snp_slopes
from cggm.stats.residuals import row_space
from cggm.study.cis import UNPLACED_NEIGHBOURS
from cggm.study.places import UNPLACED
from cggm.study.prepared_study import Study


class Region(NamedTuple):
    """Among SNPs without a position, `start` and `end` count the SNPs in the order of their file.

    A gene's surest signal is shown by the plain regression. A further one may not show so at all,
    so it is `given` the lead SNPs of the gene's others, as its joint slope is.
    """

    lead: Any  # a row of the signals, or one with their columns for a SNP and its regression
    signal: int | None
    contig: int
    chrom: str
    start: int
    end: int
    is_cis: bool
    sets: list[int]  # all the gene's signals
    given: list[int]
    denoised: Array | None = None  # the gene without its shared noise, if that is to be shown too

    def regression(self) -> tuple[float, float, float]:
        """The lead SNP's slope, with its standard error and p-value, as the tables have them."""
        lead = self.lead
        if self.given:
            return lead.joint_slope, lead.joint_slope_se, lead.joint_p_value
        return lead.slope, lead.slope_se, lead.p_value

    def given_basis(self, data: UnitVectors) -> Array:
        """Orthonormal rows that span the SNPs that it is given."""
        if not self.given:
            return np.zeros((0, data.genes.shape[1]))
        return row_space(data.snps(np.array(self.given)))


def signal_regions(study: Study, signals: pd.DataFrame, window: int) -> list[Region]:
    """In the order of the signals, which must be all of their genes'."""
    rows, of_gene = list(signals.itertuples()), signals.groupby("j").indices
    regions = []
    for signal in rows:
        own = [rows[k] for k in of_gene[signal.j]]
        region = _region(study, signal, signal.kind == "cis", window)._replace(
            signal=signal.signal,
            sets=[other.signal for other in own],
            given=[] if signal is own[0] else [other.i for other in own if other is not signal],
        )
        if study.places.place(signal.i)[0] == region.contig != UNPLACED:
            start, end = min(region.start, signal.start), max(region.end, signal.end)
            region = region._replace(start=start, end=end)  # to hold its credible set
        regions.append(region)
    return regions


def gene_regions(layers: Layers, data: UnitVectors, gene: int, window: int) -> list[Region]:
    """Those of its signals; or else its cis window; or else that of its best SNP."""
    study, signals, tested = layers.study, layers.genes.signals, layers.genes.cis_genes
    if regions := signal_regions(study, signals[signals.j == gene], window):
        return regions
    if (cis := next(tested[tested.j == gene].itertuples(), None)) is not None:
        return [_region(study, cis, is_cis=True, window=window)]
    return [_region(study, _best_snp(study, data, gene), is_cis=False, window=window)]


def _region(study: Study, lead: Any, is_cis: bool, window: int) -> Region:
    if is_cis:
        _, starts, ends = study.gene_places
        contig, start, end = study.places.gene_contig(lead.j), starts[lead.j], ends[lead.j]
        chrom = study.genes.chrom.iat[lead.j]
    else:
        contig, start = study.places.place(lead.i)
        chrom, end = lead.chrom, start
    flank = UNPLACED_NEIGHBOURS if contig == UNPLACED else window
    start, end = max(int(start) - flank, 1), int(end) + flank
    return Region(lead, None, contig, chrom, start, end, is_cis, sets=[], given=[])


def _best_snp(study: Study, data: UnitVectors, gene: int) -> Any:
    every = np.arange(study.info.snps)
    parts = [data.snps(every[tile], np.float32) @ data.genes[gene] for tile in study.store.tiles()]
    i, j = np.abs(np.concatenate(parts)).argmax(keepdims=True), np.array([gene])
    row = study.snps_at(i).join(snp_slopes(study, data, i, j)).assign(i=i, j=j)
    return next(row.rename(columns={"snp": "lead_snp"}).itertuples())

"""A gene's expression in each sample, beside its genotype at a region's lead SNP."""

import numpy as np

from cggm._util.arrays import Array
from cggm._util.text import shorten
from cggm.export.regions.choice import Region
from cggm.findings.slopes import UnitVectors
from cggm.stats.residuals import project_out
from cggm.study.prepared_study import Study

_ALLELE_LETTERS = 8


class ByGenotype:
    def __init__(self, study: Study, data: UnitVectors) -> None:
        self._study, self._data, mixed = study, data, study.mixed_model()
        self._unwhitening = mixed.unwhitening() if mixed else None

    def of(self, regions: list[Region]) -> tuple[Array, Array]:
        """The copies of the effect allele, and the expression: each regions × samples.

        The copies are −1 where either is missing, and dosages are rounded. The expression has lost
        the effects that the covariates and any given SNPs have beside this SNP, so its trend is the
        tables' slope.
        """
        study, data = self._study, self._data
        genes, snps = np.array([(region.lead.j, region.lead.i) for region in regions]).T
        slopes = np.array([region.regression()[0] for region in regions])[:, None]
        x = data.snps(snps) * study.snp_sd[snps, None]
        y = data.genes[genes] * study.genes.sd.to_numpy()[genes, None]
        bases = (region.given_basis(data) for region in regions)
        residuals = np.array(list(map(project_out, y - slopes * x, bases)))
        residuals *= np.sqrt(study.info.samples)
        if self._unwhitening is not None:
            residuals = residuals @ self._unwhitening
        centred = study.store.centred(snps)
        copies = np.rint(centred + study.store.means[snps, None]).astype(int)
        is_missing = study.store.gaps(snps) | study.gaps[genes]
        return np.where(is_missing, -1, copies), residuals + slopes * centred


def genotype_names(region: Region) -> list[str]:
    """For none, one and two copies of the effect allele, as in "A/G"."""
    lead = region.lead
    effect, other = (
        shorten(name, _ALLELE_LETTERS) for name in (lead.effect_allele, lead.other_allele)
    )
    return [f"{other}/{other}", f"{other}/{effect}", f"{effect}/{effect}"]

"""For a cis signal that the plain regression hides, the gene as the cis test saw it."""

from itertools import chain

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.export.regions import FAINT_P_VALUE
from cggm.export.regions.choice import Region
from cggm.findings.signals.blocks import block_of
from cggm.findings.signals.search import Search
from cggm.findings.slopes import UnitVectors
from cggm.solver.machinery.threads import thread_pool
from cggm.stats.shared_noise import SharedNoise
from cggm.study.prepared_study import Study


def with_denoised(
    study: Study, data: UnitVectors, regions: list[Region], window: int
) -> list[Region]:
    """The regions, with `denoised` set for the faint cis signals."""
    faint = [
        (k, region.lead.i, region.lead.j)
        for k, region in enumerate(regions)
        if region.signal and region.is_cis and region.regression()[2] > FAINT_P_VALUE
    ]
    if not faint:
        return regions

    def of_block(noise: SharedNoise, rows: pd.DataFrame) -> list[tuple[int, Array]]:
        return list(zip(rows.region, noise.residuals(rows.j.to_numpy())[0], strict=True))

    with thread_pool(1) as pool:
        search = Search(study, data, window, seed=0, pool=pool)
        rows = pd.DataFrame(faint, columns=["region", "i", "j"])
        rows["block"] = block_of(search.blocks, np.asarray(rows.i))
        models = search.noise_models(data.genes)
        residuals = dict(chain.from_iterable(search.by_block(of_block, models, rows)))
    return [region._replace(denoised=residuals.get(k)) for k, region in enumerate(regions)]

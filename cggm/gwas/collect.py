"""Testing every signal and credible module locus against every GWAS."""

from functools import partial
from itertools import chain
from pathlib import Path
from typing import get_type_hints

import numpy as np
import pandas as pd
import pyarrow as pa

from cggm._util.arrays import Array
from cggm._util.arrow import load_batches, take
from cggm._util.frames import list_column, load_frame
from cggm._util.progress import each
from cggm.findings.genome_scan import FilledSnps
from cggm.findings.signals.blocks import block_of
from cggm.findings.signals.collect import searching
from cggm.gwas.regions import Gwas, Verdict
from cggm.gwas.responses import Responses
from cggm.stats.shared_noise import SharedNoise
from cggm.study.linkage import USUAL_WINDOW
from cggm.study.prepared_study import Study
from cggm.summary import GwasSummary
from cggm.tables.findings import GeneLayer
from cggm.tables.gwas import GwasFindings
from cggm.thresholds import COLOCALISED

# A region reaches this share of the study's own cis window from the lead SNP: 300 kb in people.
# It is doubled while it has few of the study's SNPs, up to that window or the usual one.
_FLANK_SHARE = 0.3
_FEW_SNPS = 100


def colocalise_all(
    study: Study, findings: GeneLayer, matched: dict[str, Path], window: int, threads: int
) -> tuple[GwasFindings, dict[str, GwasSummary]]:
    """`matched` has the file of each GWAS's matched variants, by its name."""
    tables, counts = [], {}
    with searching(study, window, seed=0, threads=threads) as search:
        effects = _effects(study, findings)
        effects["block"] = block_of(search.blocks, effects.i.to_numpy())
        models = search.noise_models(search.data.genes)
        responses = Responses(search, findings.genes, effects)

        def test(gwas: Gwas, noise: SharedNoise, rows: pd.DataFrame) -> list[Verdict]:
            genotypes = FilledSnps(search.scan, noise.coordinates)
            return [gwas.test(responses.effect(row, noise), genotypes) for row in rows.itertuples()]

        for name, path in each(list(matched.items())):
            variants = load_frame(path, ["contig", "position", "i", "z"])
            parts = search.by_block(partial(test, Gwas(variants, search.data.dof)), models, effects)
            verdicts = list(chain.from_iterable(parts))
            table = pd.DataFrame(verdicts, columns=list(Verdict._fields))
            table = table.astype(get_type_hints(Verdict))
            table = effects.join([table, _peaks(path, variants, table.peak)]).assign(gwas=name)
            tables.append(table.sort_values("pp_shared", ascending=False, kind="stable"))
            counts[name] = _summary(table, len(variants))
    return GwasFindings(colocalisation=pd.concat(tables, ignore_index=True)), counts


def _effects(study: Study, findings: GeneLayer) -> pd.DataFrame:
    """The signals and the module loci in genome order, each with its region.

    Those with one `target` are on the same gene, or the same module.
    """
    signals, loci = findings.signals, findings.credible_module_loci
    mediators = list_column([name] if name else [] for name in findings.signal_paths.mediator)
    of_signals = signals[["signal", "gene", "symbol", "kind", "lead_snp", "i", "j", "q_value"]]
    of_loci = loci[["module", "locus", "test", "i", "q_value", "mediators"]].assign(
        gene="", symbol="", kind="module", lead_snp=loci.snp, target=-loci.module
    )
    parts = [of_signals.assign(target=signals.j, mediators=mediators), of_loci]
    effects = pd.concat([part.astype(object) for part in parts], ignore_index=True)
    numbers = dict.fromkeys(["signal", "j", "module", "locus"], "Int64")
    effects = effects.astype(numbers | {"i": int, "target": int, "q_value": float})

    effects = effects.join(_regions(study, effects.i.to_numpy()))
    return effects.sort_values("i", kind="stable", ignore_index=True)


def least_flank(study: Study) -> int:
    """How far a region reaches from its lead SNP, unless it has few SNPs there."""
    return max(int(_FLANK_SHARE * study.info.linkage.window), 1)


def _regions(study: Study, leads: Array) -> pd.DataFrame:
    """Each lead SNP's `contig` and `chrom`, and its region's `start`, `end` and `snps`."""
    spans, places = study.places.extents(leads), study.snp_positions.iloc[leads]
    flank, widest = least_flank(study), max(study.info.linkage.window, USUAL_WINDOW)
    flanks, snps = np.zeros((2, len(leads)), int)
    while (is_short := (snps < _FEW_SNPS) & (flanks < widest)).any():
        flanks[is_short] = min(flank, widest)
        snps[is_short] = study.places.snps_within(spans[is_short], min(flank, widest)).sizes()
        flank *= 2
    return spans.assign(
        contig=np.where(places.unplaced, -1, places.contig),
        chrom=places.chrom.to_numpy(object),
        start=spans.start - flanks,
        end=spans.end + flanks,
        snps=snps,
    )


def _peaks(path: Path, variants: pd.DataFrame, rows: pd.Series) -> pd.DataFrame:
    """The name and the position of the GWAS's peak in each region, where there is one."""
    found = rows[rows >= 0]
    names = pa.chunked_array([batch["snp"] for batch in load_batches(path, ["snp"])], pa.string())
    snps = pd.Series(take(names, found.to_numpy()).to_pylist(), found.index, object)
    positions = pd.Series(variants.position.to_numpy()[found], found.index, "Int64")
    columns = {"gwas_snp": snps.reindex(rows.index, fill_value=""), "gwas_position": positions}
    return pd.DataFrame(columns, rows.index)


def _summary(table: pd.DataFrame, variants: int) -> GwasSummary:
    shared = table[table.pp_shared >= COLOCALISED]
    return GwasSummary(
        variants=variants,
        tested=int(table.pp_shared.notna().sum()),
        untested=int(table.pp_shared.isna().sum()),
        hits=shared.gwas_snp.nunique(),
        cis_genes=shared.gene[shared.kind == "cis"].nunique(),
        distant_genes=shared.gene[shared.kind.isin(["trans", "unknown"])].nunique(),
        modules=shared.module.nunique(),
    )

"""The gene layer's part of summary.json: its counts, warnings and provenance."""

import platform
from dataclasses import replace
from importlib import metadata

import pandas as pd

import cggm
from cggm._util.frames import lists_hold
from cggm._util.records import as_plain
from cggm._util.text import locus_name, printable
from cggm.findings.caveats import find_caveats
from cggm.findings.choices import describe_choices
from cggm.findings.snp_edge_fdr import fdr_by_kind
from cggm.model import Model
from cggm.settings.for_jobs import SummarySettings
from cggm.study.prepared_study import Study
from cggm.study.qc.base import FLAGS
from cggm.study.qc.cis_signal import cis_signal_warnings
from cggm.summary import GeneLayerSummary, ModuleLoci, PathCounts, SignalCounts, SummaryPart
from cggm.tables.findings import Findings
from cggm.thresholds import CREDIBLE, MIN_TESTED_MODULE_GENES, NEIGHBOUR_DISTANCE
from cggm.tuning.null_edges import NullEdges
from cggm.tuning.record import SearchRecord

_NAMED_LOCI = 3
_PACKAGES = ("numpy", "scipy", "pandas", "numba", "pymetis", "networkx", "pandas-plink", "pgenlib")


def summarize(
    study: Study,
    model: Model,
    findings: Findings,
    search: SearchRecord,
    settings: SummarySettings,
    nulls: NullEdges,
    has_gene_sets: bool,
) -> SummaryPart:
    """The gene layer's part of the summary."""
    info, snp_edges, window = study.info, findings.snp_edges, study.cis_window(settings.cis_window)
    caveats = find_caveats(study, findings, settings)
    structure, permutations = caveats.get("structure"), nulls.permutations
    estimates = fdr_by_kind(snp_edges, findings.null_edges, permutations, nulls.share)
    fdr = {
        kind: replace(
            estimate, reliable=not (structure or (kind == "trans" and "linkage" in caveats))
        )
        for kind, estimate in estimates.items()
    }
    warnings = [
        *(caveat.warning for caveat in caveats.values()),
        *info.warnings,
        *search.warnings,
        *cis_signal_warnings(study, window),
    ]
    versions = {"cggm": cggm.__version__, "python": platform.python_version()}
    versions |= {name: _version(name) for name in _PACKAGES}
    figures = GeneLayerSummary(
        samples=info.samples,
        snps=info.snps,
        genes=info.genes,
        covariates=info.covariates,
        lambda_network=model.lambda_network,
        lambda_snp=model.lambda_snp,
        lambda_cis=model.lambda_cis,
        network_edges=len(findings.network_edges),
        snp_edges=len(snp_edges),
        cis_edges=int((snp_edges.kind == "cis").sum()),
        trans_edges=int((snp_edges.kind == "trans").sum()),
        snp_fdr=fdr["all"].rate if fdr else None,
        snp_fdr_caveat=structure.warning if structure else None,
        fdr=fdr,
        structure=info.structure,
        heritability=info.heritability,
        flagged=_count_flags(findings.samples, info.unchecked),
        unchecked=info.unchecked,
        targets=search.targets,
        modules=int(findings.genes.module.max()),
        hotspots=len(findings.hotspots),
        objective=model.objective,
        converged=model.converged,
        versions=versions,
        credible_network_edges=int((findings.network_edges.q_value <= CREDIBLE).sum()),
        credible_snp_edges=int((snp_edges.q_value <= CREDIBLE).sum()) if fdr else None,
        credible_hotspots=int(findings.hotspots.credible.sum()),
        labelled_modules=int((findings.modules.label != "").sum()) if has_gene_sets else None,
        network_inflation=float(findings.network_test.inflation.iloc[0]),
        ancestry_components=info.ancestry_components,
        chosen=describe_choices(info, settings, permutations, nulls.share),
        caveats={cause: caveat.mark for cause, caveat in caveats.items()},
        credible_modules=int((findings.modules.q_value <= CREDIBLE).sum()),
        module_loci=_count_module_loci(findings),
        signals=_count_signals(findings),
        paths=_count_paths(findings),
        permuted_share=float(nulls.share),
    )
    decided = {
        "cis_window": window,
        "adjust": {"relatedness": info.heritability is not None},
        "confidence": {"permutations": permutations},
    }
    return SummaryPart(as_plain(figures), warnings, info.inputs, info.account, decided)


def _count_module_loci(findings: Findings) -> ModuleLoci:
    credible = findings.credible_module_loci
    surest = [
        f"{locus_name(row.snp, row.chrom, row.position)} moves module {row.module}"
        + (f", {printable(row.label)}" if row.label else "")
        for row in credible.drop_duplicates("locus").head(_NAMED_LOCI).itertuples()
    ]
    return ModuleLoci(
        pairs=len(credible),
        loci=credible.locus.nunique(),
        modules=credible.module.nunique(),
        tested_modules=int((findings.modules.genes >= MIN_TESTED_MODULE_GENES).sum()),
        surest=surest,
    )


def _count_signals(findings: Findings) -> SignalCounts:
    signals, edges = findings.signals, findings.snp_edges
    distant = signals[signals.kind != "cis"]
    return SignalCounts(
        signals=len(signals),
        genes=signals.j.nunique(),
        unmapped_genes=len(set(edges.j[edges.q_value <= CREDIBLE]) - set(signals.j)),
        median_variants=float(signals.variants.median()) if len(signals) else None,
        cis_tested=len(findings.cis_genes),
        cis_genes=int((findings.cis_genes.q_value <= CREDIBLE).sum()),
        distant=len(distant),
        distant_genes=distant.j.nunique(),
        unplaced=int((signals.kind == "unknown").sum()),
        few_samples=int(signals.few_samples.sum()),
    )


def _count_paths(findings: Findings) -> PathCounts:
    paths, network = findings.signals.path, findings.network_edges
    distances = network.distance[network.q_value <= CREDIBLE]
    return PathCounts(
        direct=int((paths == "direct").sum()),
        mediated=int((paths == "mediated").sum()),
        unresolved=int((paths == "unresolved").sum()),
        cancelling_edges=int(findings.snp_edges.cancels.sum()),
        arrows=int((network.source != "").sum()),
        neighbour_edges=int((distances <= NEIGHBOUR_DISTANCE).sum()),
    )


def _count_flags(samples: pd.DataFrame, unchecked: dict[str, str]) -> dict[str, int]:
    """The number of samples with each quality-control flag that could be checked."""
    counts = {flag: int(lists_hold(samples["flags"], flag).sum()) for flag in FLAGS}
    return {flag: count for flag, count in counts.items() if flag not in unchecked}


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"

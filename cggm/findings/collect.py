"""All of a run's findings, and the folder that carries them to the jobs that draw and export."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cggm.findings import confidence, edges
from cggm.findings.effects import total_effects
from cggm.findings.hotspots import describe_modules, find_hotspots, mark_hubs
from cggm.findings.layout import lay_out
from cggm.findings.modules import assign_modules
from cggm.model import Model
from cggm.readers.chromosomes import sort_key
from cggm.settings.declared import Settings
from cggm.study.prepared import Study, load_frame, save_frame


@dataclass
class Findings:
    """The result tables, with extra columns for indices and layout that users do not get."""

    network_edges: pd.DataFrame
    snp_edges: pd.DataFrame
    genes: pd.DataFrame
    snps: pd.DataFrame
    total_effects: pd.DataFrame
    hotspots: pd.DataFrame
    modules: pd.DataFrame
    null_edges: pd.DataFrame
    search: pd.DataFrame
    history: pd.DataFrame
    chromosomes: pd.DataFrame  # in genome order
    variances: pd.DataFrame
    samples: pd.DataFrame
    kinships: pd.DataFrame  # a histogram of the pairs of samples

    def save(self, folder: Path) -> None:
        for field in fields(self):
            save_frame(getattr(self, field.name), folder / f"{field.name}.parquet")

    @classmethod
    def load(cls, folder: Path) -> "Findings":
        return cls(*(load_frame(folder / f"{field.name}.parquet") for field in fields(cls)))


def collect(
    study: Study,
    model: Model,
    trials: list[dict[str, Any]],
    shuffled: Iterable[Model],
    halves: Iterable[Model],
    settings: Settings,
) -> Findings:
    """The refits are gone through once, one at a time."""
    network = edges.network_edges(model)
    effects = edges.snp_edges(model, study, settings.cis_window)
    nulls = confidence.null_edges(shuffled, study, settings.cis_window)
    effects["q_value"] = confidence.edge_q_values(effects, nulls, settings.confidence.permutations)
    network["stability"], effects["stability"] = confidence.stability(
        network, effects, halves, study
    )
    totals = total_effects(model, study, effects)
    effects = effects.merge(totals[["i", "j", "total"]], how="left")
    hotspots, ranks = find_hotspots(study, effects, totals)

    genes = study.genes.astype({"start": "Int64", "end": "Int64"}).assign(
        degree=model.precision.getnnz(axis=0) - 1,
        snps=model.theta.getnnz(axis=0),
        module=assign_modules(len(model.genes), network, settings.seed),
    )
    genes["hub"] = mark_hubs(genes)
    modules = describe_modules(genes, effects, hotspots, ranks)
    genes["module_loci"] = (
        genes.module.map(modules.set_index("module").loci)
        .astype(object)
        .where(genes.module > 0, "")
    )
    targets = model.theta.getnnz(axis=1)
    acting = np.flatnonzero(targets)
    snps = (
        study.snps_at(acting)
        .set_axis(acting)
        .assign(
            i=acting,
            targets=targets[acting],
            reached=totals.groupby("i").size(),
            hotspot=ranks.reindex(acting).astype("Int64"),
        )
        .reset_index(drop=True)
    )
    genes[["x", "y"]], snps[["x", "y"]] = lay_out(genes, network, effects, settings.seed)
    return Findings(
        network_edges=network,
        snp_edges=effects,
        genes=genes,
        snps=snps,
        total_effects=totals,
        hotspots=hotspots,
        modules=modules,
        null_edges=nulls,
        search=pd.DataFrame(trials),
        history=pd.DataFrame(model.history),
        chromosomes=_chromosomes(study),
        variances=pd.DataFrame({"variance": study.array("variances")}),
        samples=study.frame("samples"),
        kinships=study.frame("kinships"),
    )


def _chromosomes(study: Study) -> pd.DataFrame:
    """The span of the SNPs, and that of the genes, on each chromosome."""
    by_name = (
        study.places.groupby(["unplaced", "key", "chrom"], observed=True)
        .position.agg(["size", "min", "max"])
        .reset_index()
        .astype({"key": str, "chrom": str})
    )
    commonest_first = by_name[~by_name.unplaced].sort_values(
        ["size", "chrom"], ascending=[False, True]
    )
    spans = [
        commonest_first.groupby("key")
        .agg(chrom=("chrom", "first"), start=("min", "min"), end=("max", "max"))
        .assign(of="snps"),
        study.genes[study.genes.key != ""]
        .groupby("key")
        .agg(chrom=("chrom", "first"), start=("start", "min"), end=("start", "max"))
        .assign(of="genes"),
    ]
    table = pd.concat([span.astype({"start": float, "end": float}) for span in spans]).reset_index()
    return table.iloc[sorted(range(len(table)), key=lambda k: sort_key(table.key[k]))]

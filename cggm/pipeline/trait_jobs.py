"""The jobs of the trait layer. Nothing in the gene layer depends on them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cggm.digests import checksums
from cggm.errors import collected_warnings
from cggm.files import read_json, write_json
from cggm.pipeline.budget import solver_budget
from cggm.records import as_plain, from_plain
from cggm.settings.declared import Settings
from cggm.summary import Reading, Summary, TraitAccount

ACCOUNT = "account.json"


def traits(
    params: dict[str, Any], study: Path, model: Path, folder: Path, threads: int, job_mb: Any = None
) -> None:
    """Fit them. This needs the prepared study, but not the gene layer's fit."""
    from cggm.findings.traits.edges import trait_edges
    from cggm.study.prepared import Study
    from cggm.study.trait_intake import take_in_traits
    from cggm.study.traits import adjust_traits
    from cggm.tuning.trait_layer import fit_traits

    settings, prepared = from_plain(Settings, params), Study(study)
    path = str(settings.traits)
    with collected_warnings() as warnings:
        given = take_in_traits(path, prepared)
        data = adjust_traits(given.fitted, prepared, path)
        budget = solver_budget(settings, job_mb)
        layer = fit_traits(data, prepared.genes.gene.tolist(), settings, budget, threads)
    layer.model.save(model)
    trait_edges(prepared, given, data, layer).save(folder)
    account = TraitAccount(layer.summary(data), Reading(warnings, checksums([path])))
    write_json(folder / ACCOUNT, as_plain(account))


def paths(
    params: dict[str, Any],
    study: Path,
    models: tuple[Path, Path],
    layers: tuple[Path, Path],
    folder: Path,
    summary: Path,
) -> None:
    """Join the layers. `models` and `layers`, their findings, are the genes' and the traits'."""
    from cggm.export.tables import write_trait_tables
    from cggm.findings.frames import Findings, TraitEdges, TraitFindings
    from cggm.findings.traits.check import check_totals
    from cggm.findings.traits.paths import Paths
    from cggm.model import load, load_unnamed
    from cggm.study.prepared import Study

    prepared, findings, layer = Study(study), Findings.load(layers[0]), TraitEdges.load(layers[1])
    genes = load_unnamed(models[0], prepared.about.snps)
    joined = Paths(prepared, genes, load(models[1]), findings, layer.trait_edges)
    each, check = check_totals(prepared, findings.snps, joined.totals, layer)
    found = TraitFindings(
        layer.traits.join(each),
        layer.trait_edges,
        layer.trait_network,
        joined.snp_traits(),
        joined.flows(),
    )
    found.save(folder)
    write_trait_tables(found, summary.parent / "tables")

    account = from_plain(TraitAccount, read_json(layers[1] / ACCOUNT))
    whole = Summary.load(layers[0] / "summary.json").after(account.reading)
    rate = replace(account.summary.fdr, reliable=not whole.snp_fdr_caveat)
    part = replace(account.summary, fdr=rate, check=check)
    replace(whole, traits=part, settings=from_plain(Settings, params)).save(summary)


def remove_earlier(work: Path, outdir: Path) -> None:
    """Results for traits that are no longer asked for would pass for those of this run."""
    from cggm.export.tables import TRAIT_COLUMNS

    if (account := work / "traits" / ACCOUNT).is_file():
        tables = [outdir / "tables" / f"{name}.tsv" for name in TRAIT_COLUMNS]
        for path in (*tables, outdir / "trait_model.npz", account):
            path.unlink(missing_ok=True)

"""The jobs of the trait layer. Nothing in the gene layer depends on them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cggm._util.checksums import checksums
from cggm._util.files import read_json, write_json
from cggm._util.records import as_plain, from_plain
from cggm.errors import collected_warnings
from cggm.export.columns import TRAIT_COLUMNS
from cggm.pipeline.solver_memory import solver_budget
from cggm.settings.definitions import Settings
from cggm.summary import InputRecord, Summary, TraitRecord

ACCOUNT = "account.json"


def traits(
    params: dict[str, Any], study: Path, model: Path, folder: Path, threads: int, job_mb: Any = None
) -> None:
    """Fit them. This needs the prepared study, but not the gene layer's fit."""
    from cggm.study.prepared import Study
    from cggm.traits.adjust import adjust_traits
    from cggm.traits.edges import trait_edges
    from cggm.traits.fit import fit_traits
    from cggm.traits.load import load_traits

    settings, prepared = from_plain(Settings, params), Study(study)
    path = str(settings.traits)
    with collected_warnings() as warnings:
        given = load_traits(path, prepared)
        data = adjust_traits(given.fitted, prepared, path)
        budget = solver_budget(settings, job_mb)
        layer = fit_traits(data, prepared.genes.gene.tolist(), settings, budget, threads)
    layer.model.save(model)
    trait_edges(prepared, given, data, layer).save(folder)
    account = TraitRecord(layer.summary(data), InputRecord(warnings, checksums([path])))
    write_json(folder / ACCOUNT, as_plain(account))


def held_out(study: Path, out: Path) -> None:
    """Prepare the genotypes of the individuals that the paths are validated on."""
    from cggm.study.held_out import prepare_held_out
    from cggm.study.prepared import Study

    prepare_held_out(Study(study), out)


def paths(
    params: dict[str, Any],
    *,
    study: Path,
    held_out: Path,
    gene_model: Path,
    gene_findings: Path,
    trait_model: Path,
    trait_edges: Path,
    folder: Path,
    summary: Path,
) -> None:
    """Join the two layers, and write the traits' tables and the final summary."""
    from cggm.export.tables import write_trait_tables
    from cggm.findings.frames import Findings
    from cggm.model import load, load_unnamed
    from cggm.study.prepared import Study
    from cggm.traits.frames import TraitEdges, TraitFindings
    from cggm.traits.paths import Paths
    from cggm.traits.validate import check_totals

    prepared, findings, layer = (
        Study(study),
        Findings.load(gene_findings),
        TraitEdges.load(trait_edges),
    )
    genes = load_unnamed(gene_model, prepared.info.snps)
    joined = Paths(prepared, genes, load(trait_model), findings, layer.trait_edges)
    each, check = check_totals(prepared, findings.snps, joined.totals, layer, held_out)
    found = TraitFindings(
        layer.traits.join(each),
        layer.trait_edges,
        layer.trait_network,
        joined.snp_traits(),
        joined.flows(),
    )
    found.save(folder)
    write_trait_tables(found, summary.parent / "tables")

    account = from_plain(TraitRecord, read_json(trait_edges / ACCOUNT))
    whole = Summary.load(gene_findings / "summary.json").after(account.reading)
    rate = replace(account.summary.fdr, reliable=not whole.snp_fdr_caveat)
    part = replace(account.summary, fdr=rate, check=check)
    replace(whole, traits=part, settings=from_plain(Settings, params)).save(summary)


def remove_earlier(work: Path, outdir: Path) -> None:
    """Results for traits that are no longer asked for would pass for those of this run."""
    if (account := work / "traits" / ACCOUNT).is_file():
        tables = [outdir / "tables" / f"{name}.tsv" for name in TRAIT_COLUMNS]
        for path in (*tables, outdir / "trait_model.npz", account):
            path.unlink(missing_ok=True)

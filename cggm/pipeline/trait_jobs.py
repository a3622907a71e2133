"""The jobs of the trait layer. Nothing in the gene layer depends on them.

`cggm.pipeline.jobs` explains the arguments that all jobs share.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cggm._util.account import Account, account_of
from cggm._util.checksums import checksums
from cggm._util.files import read_json, write_json
from cggm._util.records import as_plain, from_plain
from cggm.errors import collected_warnings
from cggm.export.columns import TRAIT_COLUMNS
from cggm.pipeline.solver_memory import budgeted
from cggm.pipeline.stale_results import TRAIT_RECORD, remove_stale_results
from cggm.settings.definitions import Settings
from cggm.summary import InputRecord, Summary, TraitRecord


def traits(
    params: dict[str, Any], study: Path, model: Path, folder: Path, threads: int, job_mb: Any = None
) -> None:
    """Fit the trait layer, and write its model to `model` and its edges and record to `folder`.

    This needs the prepared study, but not the gene layer's fit.
    """
    from cggm.readers.tables.orientation import TableSettings
    from cggm.study.prepared_study import Study
    from cggm.traits.adjust import adjust_traits
    from cggm.traits.edges import trait_edges
    from cggm.traits.fit import fit_traits
    from cggm.traits.load import load_traits

    settings, prepared = from_plain(Settings, params), Study(study)
    path = str(settings.traits)
    account: Account = {}
    with collected_warnings() as warnings:
        with account_of(account, "traits", path):
            loaded = load_traits(path, TableSettings.of(settings, "traits"), prepared)
            data = adjust_traits(loaded, prepared, path)
        with budgeted("traits", prepared, settings, job_mb) as budget:
            layer = fit_traits(data, prepared.genes.gene.tolist(), settings, budget, threads)
    layer.model.save(model)
    trait_edges(prepared, data, layer).save(folder)
    reading = InputRecord(warnings=warnings, inputs=checksums([path]), account=account)
    record = TraitRecord(summary=layer.summary(data), reading=reading)
    write_json(folder / TRAIT_RECORD, as_plain(record))


def held_out(study: Path, out: Path) -> None:
    """Prepare the genotypes of the individuals that the paths are validated on."""
    from cggm.study.held_out import prepare_held_out
    from cggm.study.prepared_study import Study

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
    summary: Path | None,
) -> None:
    """Join the two layers, validate the paths, and write the traits' tables and the summary.

    `gene_findings` and `trait_edges` are the folders that the `tables` and `traits` jobs wrote.
    This job's findings go to `folder`, and its tables beside `gene_model`. With a second
    study, `summary` is None: the `replicate` job writes it instead, from the copy in `folder`.
    """
    from cggm.export.tables import write_layer_tables
    from cggm.findings.frames import Findings
    from cggm.model import load, load_unnamed
    from cggm.study.prepared_study import Study
    from cggm.traits.frames import TraitEdges, TraitFindings
    from cggm.traits.modules import relate_modules
    from cggm.traits.paths import Paths
    from cggm.traits.validate import validate_totals

    prepared = Study(study)
    findings = Findings.load(gene_findings)
    layer = TraitEdges.load(trait_edges)
    record = from_plain(TraitRecord, read_json(trait_edges / TRAIT_RECORD))
    joined = Paths(
        prepared,
        gene_model=load_unnamed(gene_model, prepared.info.snps),
        trait_model=load(trait_model),
        findings=findings,
        trait_edges=layer.trait_edges,
    )
    by_trait, check = validate_totals(prepared, findings.snps, joined.totals, layer, held_out)
    trait_findings = TraitFindings(
        traits=layer.traits.join(by_trait),
        trait_edges=layer.trait_edges,
        trait_network=layer.trait_network,
        module_traits=relate_modules(prepared, findings, layer),
        snp_traits=joined.snp_traits(),
        flows=joined.flows(),
    )
    trait_findings.save(folder)
    write_layer_tables(trait_findings, TRAIT_COLUMNS, gene_model.parent / "tables")

    gene_summary = Summary.load(gene_findings / "summary.json").with_inputs(record.reading)
    # Whatever makes the SNP edges' FDR unreliable, such as relatives, does so for the traits' too.
    fdr = replace(record.summary.fdr, reliable=not gene_summary.snp_fdr_caveat)
    trait_summary = replace(record.summary, fdr=fdr, check=check)
    settings = from_plain(Settings, params).with_choices_of(gene_summary.settings)
    with_traits = replace(gene_summary, traits=trait_summary, settings=settings)
    with_traits.save(folder / "summary.json")
    if summary:
        with_traits.save(summary)
        remove_stale_results(settings, summary.parent)

"""The stage of the trait layer. Nothing in the gene layer depends on it."""

import shutil
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from cggm._util.account import Account, account_of, already_reported
from cggm._util.checksums import checksums
from cggm._util.files import atomic_write
from cggm._util.records import as_plain, from_plain
from cggm.errors import collected_warnings
from cggm.export.captions import TRAIT_CAPTIONS
from cggm.pipeline.job import Job, Stage, Workplace
from cggm.pipeline.solver_memory import budgeted
from cggm.settings.definitions import Settings
from cggm.settings.for_jobs import TraitSettings
from cggm.summary import SummaryPart, TraitSummary
from cggm.tables.findings import GeneLayer
from cggm.tables.traits import TraitEdges, TraitFindings

if TYPE_CHECKING:
    from cggm.study.trial import Trial

TRAIT_MODEL = "trait_model.npz"
# `paths` makes these two into results, so that a bad table of traits spoils no finished run.
FITTED_MODEL = f"{TraitEdges.folder}/model.npz"
FITTED_SUMMARY = f"{TraitEdges.folder}/summary.json"
HELD_OUT = "work/held_out.bin"

_SECONDS = 6
_SECONDS_PER_TRAIT_AND_GENE = 1e-4


@dataclass(frozen=True)
class PrepareHeldOut(Job):
    rule = "held_out"
    doing = "Preparing the individuals without expression"

    def run(self, place: Workplace) -> None:
        from cggm.study.held_out import prepare_held_out

        prepare_held_out(place.study(), place.outdir / HELD_OUT)


@dataclass(frozen=True)
class FitTraits(Job):
    """This needs the prepared study, but not the gene layer's fit."""

    rule = "traits"
    doing = "Fitting the traits"

    settings: TraitSettings

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(TraitSettings.of(settings))]

    def users_files(self) -> list[str]:
        return [self.settings.path]

    def run(self, place: Workplace) -> None:
        from cggm.traits.adjust import adjust_traits
        from cggm.traits.edges import trait_edges
        from cggm.traits.fit import fit_traits
        from cggm.traits.load import load_traits

        settings, path, study = self.settings, self.settings.path, place.study()
        account: Account = {}
        with collected_warnings() as warnings:
            with account_of(account, "traits", path):
                data = adjust_traits(load_traits(path, settings.table, study), study, path)
            with budgeted(self.rule, study, settings.memory_mb, place.job_mb) as budget:
                layer = fit_traits(data, study.genes.gene.tolist(), settings, budget, place.threads)
        layer.model.save(place.outdir / FITTED_MODEL)
        trait_edges(study, data, layer).save(place.outdir)
        fields = {TRAITS.name: as_plain(layer.summary(data))}
        part = SummaryPart(fields, warnings, checksums([path]), account)
        part.save(place.outdir / FITTED_SUMMARY)


@dataclass(frozen=True)
class FollowPaths(Job):
    """Joins the two layers, validates the paths, and writes the traits' results."""

    rule = "paths"
    doing = "Following the SNPs to the traits"
    replaces_results = True

    def run(self, place: Workplace) -> None:
        from cggm.export.tables import write_tables
        from cggm.model import load
        from cggm.study.qc.population_structure import relatives_warning
        from cggm.traits.modules import relate_modules
        from cggm.traits.paths import Paths
        from cggm.traits.validate import validate_totals

        outdir, study = place.outdir, place.study()
        genes, layer = GeneLayer.load(outdir), TraitEdges.load(outdir)
        paths = Paths(
            study, place.model(study), load(outdir / FITTED_MODEL), genes, layer.trait_edges
        )
        totals = paths.totals[: len(genes.snps)]  # the SNPs without an edge have none
        by_trait, check = validate_totals(study, genes.snps, totals, layer, outdir / HELD_OUT)
        found = TraitFindings(
            traits=layer.traits.join(by_trait),
            trait_edges=layer.trait_edges,
            trait_network=layer.trait_network,
            module_traits=relate_modules(study, genes, layer),
            snp_traits=paths.snp_traits(),
            flows=paths.flows(),
        )
        found.add_symbols(study.genes)
        found.save(outdir)
        write_tables(found, outdir)
        with atomic_write(outdir / TRAIT_MODEL) as temporary:
            shutil.copyfile(outdir / FITTED_MODEL, temporary)

        part = SummaryPart.load(outdir / FITTED_SUMMARY)
        figures = from_plain(TraitSummary, part.fields[TRAITS.name])
        # Relatives make the traits' FDR unreliable, as they do the SNP edges'.
        fdr = replace(figures.fdr, reliable=not relatives_warning(study.info))
        part.fields[TRAITS.name] = as_plain(replace(figures, fdr=fdr, check=check))
        part.save(outdir / TRAITS.summary_part)


def _check(settings: Settings, study: "Trial", account: Account) -> float:
    """Read the traits as their job would."""
    from cggm.study.samples.matching import sample_indexes
    from cggm.traits.adjust import usable_traits
    from cggm.traits.load import match_traits

    own, genotypes = TraitSettings.of(settings), study.inputs.genotypes
    with already_reported():
        _, index = sample_indexes(genotypes.samples, genotypes.path, study.settings)
    without_expression = set(study.dropped.names("sample", "no expression"))
    without_expression -= set(settings.filter.exclude_samples)
    others = [k for k, name in enumerate(index.names) if name in without_expression]
    with account_of(account, "traits", own.path):
        traits, _ = match_traits(own.path, own.table, index, study.inputs.samples.tolist(), others)
        usable, _ = usable_traits(traits, study.basis, own.path)
    return _SECONDS + _SECONDS_PER_TRAIT_AND_GENE * len(usable) * len(study.genes)


TRAITS = Stage(
    name="traits",
    jobs=(PrepareHeldOut, FitTraits, FollowPaths),
    is_wanted=lambda settings: settings.traits,
    check=_check,
    results=(TRAIT_MODEL, *TraitFindings.table_files()),
    drawn_from=tuple(TraitFindings.work_files().values()),
    plots=tuple(TRAIT_CAPTIONS),
)

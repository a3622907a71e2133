# The trait layer: gene → trait edges, and the paths from SNPs through genes to traits.

from cggm.pipeline.stages import traits
from cggm.tables.findings import GeneLayer
from cggm.tables.traits import TraitEdges, TraitFindings

if traits.TRAITS in plan.stages:

    rule held_out:
        """Prepare the genotypes of those without expression, to validate the paths to traits."""
        input:
            plan.study(),
            plan.inputs("prepare"),
        output:
            plan.out(traits.HELD_OUT),
        log:
            plan.log("held_out"),
        conda:
            ENVIRONMENT
        resources:
            **plan.resources.request("held_out"),
        params:
            job=plan.params("held_out"),
        script:
            "../scripts/job.py"

    rule traits:
        """Fit gene → trait edges, before the gene layer's fit can delay a mistake in the table."""
        input:
            plan.study(),
            plan.inputs("traits"),
        output:
            plan.frames(TraitEdges),
            plan.outs([traits.FITTED_MODEL, traits.FITTED_SUMMARY]),
        log:
            plan.log("traits"),
        priority: 1
        conda:
            ENVIRONMENT
        threads: plan.resources.threads
        resources:
            **plan.resources.request("traits"),
        params:
            job=plan.params("traits"),
        script:
            "../scripts/job.py"

    rule paths:
        """Follow each SNP's effect through the genes to the traits."""
        input:
            plan.study(),
            plan.out(MODEL),
            plan.frames(GeneLayer),
            plan.frames(TraitEdges),
            plan.outs([traits.FITTED_MODEL, traits.FITTED_SUMMARY, traits.HELD_OUT]),
        output:
            plan.frames(TraitFindings),
            plan.out(traits.TRAIT_MODEL),
            plan.out(traits.TRAITS.summary_part),
            tables=as_tables(TraitFindings.table_files()),
        log:
            plan.log("paths"),
        conda:
            ENVIRONMENT
        resources:
            **plan.resources.request("paths"),
        params:
            job=plan.params("paths"),
        script:
            "../scripts/job.py"

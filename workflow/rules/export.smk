# Joining the stages into the summary, and drawing them: networks, plots and the report.

from cggm.pipeline.closing_jobs import MODULE_ARCHIVE
from cggm.pipeline.module_delivery import store_modules


rule summary:
    """Join the stages' parts into summary.json, once all their tables are written."""
    input:
        plan.summary_parts(),
        plan.results(),
    output:
        plan.out(SUMMARY),
    log:
        plan.log("summary"),
    conda:
        ENVIRONMENT
    resources:
        **plan.resources.request("summary"),
    params:
        job=plan.params("summary"),
    script:
        "../scripts/job.py"


rule graphs:
    """Write the networks for Cytoscape."""
    input:
        plan.study(),
        plan.out(SUMMARY),
        plan.drawn_from(),
    output:
        graphs=plan.outs(GRAPHS),
        archive=plan.outs([MODULE_ARCHIVE] if plan.storage else []),
    log:
        plan.log("graphs"),
    conda:
        ENVIRONMENT
    threads: plan.resources.shared_threads("graphs", host.shared_cores)
    resources:
        **plan.resources.request("export"),
    params:
        job=plan.params("graphs"),
    script:
        "../scripts/job.py"


rule plots:
    """Draw the plots."""
    input:
        plan.study(),
        plan.out(SUMMARY),
        plan.drawn_from(),
    output:
        png=[report(path, category="Plots") for path in plan.plots("png")],
        pdf=plan.plots("pdf"),
    log:
        plan.log("plots"),
    conda:
        ENVIRONMENT
    threads: plan.resources.shared_threads("plots", host.shared_cores)
    resources:
        **plan.resources.request("export"),
    params:
        job=plan.params("plots"),
    script:
        "../scripts/job.py"


rule report:
    """Write the one-page report. It comes last, so that it shows the run to be finished."""
    input:
        plan.study(),
        plan.out(SUMMARY),
        plan.drawn_from(),
        MATCHED_GWAS,
        plan.plots("png"),
        plan.outs(GRAPHS),
    output:
        report(plan.out(REPORT), category="Report"),
    log:
        plan.log("report"),
    conda:
        ENVIRONMENT
    threads: plan.resources.threads
    resources:
        **plan.resources.request("report"),
    params:
        job=plan.params("report"),
    script:
        "../scripts/job.py"


if plan.storage:

    # This has no script, since only Snakemake's own processes can reach the storage.
    rule store_modules:
        """Put the files of modules/ and loci/ in the storage."""
        input:
            archive=plan.out(MODULE_ARCHIVE),
            statistics=STATISTICS_ARCHIVE,
            report=plan.out(REPORT),
        output:
            touch(MODULE_RECEIPT),
        log:
            plan.log("store_modules"),
        localrule: True
        run:
            store_modules(
                plan, archive=input.archive, statistics=list(input.statistics), log=log[0]
            )


# Snakemake deletes an output folder whole, so modules/ is a target only by this name.
if not host.is_module:

    rule:
        name:
            plan.out("modules")
        input:
            plan.outs(GRAPHS),
            MODULE_RECEIPT,

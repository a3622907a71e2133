# Writing the results: tables, networks for Cytoscape, plots and the report.


rule tables:
    """Turn the model into tables and the summary."""
    input:
        **rules.prepare.output,
        model=rules.fit.output.model,
        search=rules.fit.output.search,
        permutations=plan.permutations(),
        subsamples=plan.subsamples(),
        gene_sets=plan.gene_sets(),
    output:
        tables=[report(path, category="Tables") for path in plan.tables()],
        summary=plan.summary_from("tables"),
        findings=plan.findings(),
    log:
        plan.log("tables"),
    conda:
        ENVIRONMENT
    threads: plan.resources.threads
    resources:
        mem_mb=plan.resources.memory("export"),
        mem_mb_per_cpu=plan.resources.unset,
        runtime=plan.resources.minutes("export"),
    params:
        settings=plan.gene_layer_params(),
    script:
        "../scripts/tables.py"


rule graphs:
    """Write the networks for Cytoscape."""
    input:
        findings=plan.findings(),
        traits=plan.trait_findings(),
        replication=plan.replication_findings(),
    output:
        graphs=plan.graphs(),
        archive=plan.module_archive(),
    log:
        plan.log("graphs"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=plan.resources.memory("export"),
        mem_mb_per_cpu=plan.resources.unset,
        runtime=plan.resources.minutes("export"),
    script:
        "../scripts/graphs.py"


if plan.storage:

    # This has no script, since only Snakemake's own processes can reach the storage.
    rule store_modules:
        """Put the modules' files in the storage."""
        input:
            plan.module_archive(),
        output:
            touch(plan.module_receipt()),
        log:
            plan.log("store_modules"),
        localrule: True
        run:
            store_modules(plan, archive=input[0], log=log[0])


# Snakemake deletes an output folder whole, so modules/ is a target only by this name.
if not host.is_module:

    rule:
        name:
            plan.out("modules")
        input:
            plan.graphs(),
            plan.module_receipt(),


rule plots:
    """Draw the plots."""
    input:
        findings=plan.findings(),
        traits=plan.trait_findings(),
        replication=plan.replication_findings(),
    output:
        png=[report(path, category="Plots") for path in plan.plots("png")],
        pdf=plan.plots("pdf"),
    log:
        plan.log("plots"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=plan.resources.memory("export"),
        mem_mb_per_cpu=plan.resources.unset,
        runtime=plan.resources.minutes("export"),
    script:
        "../scripts/plots.py"


rule report:
    """Write the one-page report."""
    input:
        **rules.prepare.output,
        findings=plan.findings(),
        summary=plan.out("summary.json"),
        plots=plan.plots("png"),
        traits=plan.trait_findings(),
        replication=plan.replication_findings(),
    output:
        report(plan.out("report.html"), category="Report"),
    log:
        plan.log("report"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=plan.resources.memory("export"),
        mem_mb_per_cpu=plan.resources.unset,
        runtime=plan.resources.minutes("export"),
    script:
        "../scripts/report.py"

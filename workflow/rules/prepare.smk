# Reading the inputs: the prepared study, the gene sets, and the held-out individuals' genotypes.

if plan.is_example:

    rule simulate:
        """Simulate the example study."""
        output:
            plan.inputs(),
            plan.gene_set_files(),
            plan.out("example", "true_mediators.tsv"),
            plan.out("example", "true_network_edges.tsv"),
            plan.out("example", "true_snp_edges.tsv"),
        log:
            plan.log("simulate"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=plan.resources.memory("prepare"),
            mem_mb_per_cpu=plan.resources.unset,
            runtime=plan.resources.minutes("prepare"),
        params:
            settings=plan.params("simulate"),
        script:
            "../scripts/simulate.py"


rule prepare:
    """Read the inputs, match samples, filter and adjust."""
    input:
        plan.inputs(),
    output:
        study=plan.work("study", "study.json"),
        parts=plan.study_parts(),
    log:
        plan.log("prepare"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=plan.resources.memory("prepare"),
        mem_mb_per_cpu=plan.resources.unset,
        runtime=plan.resources.minutes("prepare"),
    params:
        settings=plan.params("prepare"),
        contents=lambda wildcards: plan.input_checksums,
    script:
        "../scripts/prepare.py"


if plan.settings.gene_sets:

    rule gene_sets:
        """Match the gene sets to the fitted genes, before the fit can delay a mistake in them."""
        input:
            **rules.prepare.output,
            sets=plan.gene_set_files(),
        output:
            plan.gene_sets(),
        log:
            plan.log("gene_sets"),
        priority: 1
        conda:
            ENVIRONMENT
        resources:
            mem_mb=plan.resources.memory("export"),
            mem_mb_per_cpu=plan.resources.unset,
            runtime=plan.resources.minutes("export"),
        params:
            settings=plan.params("gene_sets"),
            contents=lambda wildcards: plan.checksums(plan.gene_set_files()),
        script:
            "../scripts/gene_sets.py"


if plan.settings.traits:

    rule held_out:
        """Prepare the genotypes of those without expression, to validate the paths to traits."""
        input:
            **rules.prepare.output,
            files=plan.inputs(),
        output:
            genotypes=plan.work("held_out.bin"),
        log:
            plan.log("held_out"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=plan.resources.memory("held_out"),
            mem_mb_per_cpu=plan.resources.unset,
            runtime=plan.resources.minutes("held_out"),
        script:
            "../scripts/held_out.py"

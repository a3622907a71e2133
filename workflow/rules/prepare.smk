if plan.is_example:

    rule simulate:
        """Simulate the example study."""
        output:
            plan.inputs(),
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
        about=plan.work("study", "study.json"),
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
        contents=lambda wildcards: plan.input_digests,
    script:
        "../scripts/prepare.py"

# Reading the inputs, or first simulating them.

from cggm.pipeline.stages.fitting import EXAMPLE

if plan.is_example:

    rule simulate:
        """Simulate the example study."""
        output:
            plan.inputs("prepare"),
            plan.inputs("gene_sets"),
            plan.out(EXAMPLE, "true_mediators.tsv"),
            plan.out(EXAMPLE, "true_network_edges.tsv"),
            plan.out(EXAMPLE, "true_snp_edges.tsv"),
        log:
            plan.log("simulate"),
        priority: 1
        conda:
            ENVIRONMENT
        resources:
            **plan.resources.request("prepare"),
        params:
            job=plan.params("simulate"),
        script:
            "../scripts/job.py"


rule prepare:
    """Read the inputs, match samples, filter and adjust."""
    input:
        plan.inputs("prepare"),
    output:
        plan.study(),
    log:
        plan.log("prepare"),
    priority: 1  # before the compiling, since every other job waits for it
    conda:
        ENVIRONMENT
    threads: plan.resources.reading_threads
    resources:
        **plan.resources.request("prepare"),
    params:
        job=plan.params("prepare"),
    script:
        "../scripts/job.py"

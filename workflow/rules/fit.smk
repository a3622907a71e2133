# Fitting the gene layer: the gene network, and the edges from SNPs to genes.


rule fit:
    """Search for the penalties and fit the model."""
    input:
        **rules.prepare.output,
    output:
        model=plan.out("model.npz"),
        search=plan.work("search.json"),
        permutations=plan.searched_permutations(),
    log:
        plan.log("fit"),
    conda:
        ENVIRONMENT
    threads: plan.resources.threads
    resources:
        mem_mb=plan.resources.memory("fit"),
        mem_mb_per_cpu=plan.resources.unset,
        runtime=plan.resources.minutes("fit"),
    params:
        settings=plan.params("fit"),
    script:
        "../scripts/fit.py"

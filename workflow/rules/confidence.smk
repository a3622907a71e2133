# Refits that say how far edges can be believed: permutations for the FDR, subsamples for stability.


rule permutation:
    """Refit at the chosen penalties with the genotypes' samples shuffled, several times."""
    input:
        **rules.prepare.output,
        model=plan.out("model.npz"),
    output:
        plan.separate_permutations(),
    log:
        plan.log("permutation"),
        plan.permutation_logs(),
    conda:
        ENVIRONMENT
    threads: plan.resources.threads
    resources:
        mem_mb=plan.resources.memory("permutation"),
        mem_mb_per_cpu=plan.resources.unset,
        runtime=plan.resources.minutes("permutation"),
    params:
        settings=plan.permutation_params(),
    script:
        "../scripts/permutation.py"


rule subsample:
    """Refit on half of the samples."""
    input:
        **rules.prepare.output,
        model=plan.out("model.npz"),
    output:
        plan.work("refits", "subsample_{index}.npz"),
    log:
        plan.log("subsample_{index}"),
    wildcard_constraints:
        index=r"\d+",
    conda:
        ENVIRONMENT
    threads: plan.resources.threads
    resources:
        mem_mb=plan.resources.memory("refit"),
        mem_mb_per_cpu=plan.resources.unset,
        runtime=plan.resources.minutes("refit"),
    params:
        settings=plan.params("fit"),
    script:
        "../scripts/subsample.py"

# Refits that say how far edges can be believed: permutations for the FDR, subsamples for stability.


rule permutation:
    """Refit at the chosen penalties with the genotypes' samples shuffled."""
    input:
        **rules.prepare.output,
        model=plan.out("model.npz"),
    output:
        plan.work("refits", "permutation_{index}.npz"),
    log:
        plan.log("permutation_{index}"),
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
        kind="permutation",
    script:
        "../scripts/refit.py"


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
        kind="subsample",
    script:
        "../scripts/refit.py"

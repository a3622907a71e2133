# Fitting the gene layer, and the refits that say how far its edges can be believed.

from cggm.pipeline.stages import fitting

FIT_PERMUTES = plan.settings.penalty.uses_fdr


rule kernels:
    """Compile part of the solver, while the study is being read."""
    output:
        plan.out(fitting.KERNELS),
    log:
        plan.log("kernels_{part}"),
    conda:
        ENVIRONMENT
    resources:
        **plan.resources.request("kernels"),
    params:
        job=plan.params("kernels_{part}"),
    script:
        "../scripts/job.py"


rule fit:
    """Search for the penalties and fit the model."""
    input:
        plan.study(),
        plan.kernels(*fitting.SOLVER_KERNELS),
    output:
        model=plan.out(MODEL),
        search=plan.out(fitting.SEARCH_RECORD),
        permutations=plan.outs([fitting.SEARCHED_PERMUTATIONS] if FIT_PERMUTES else []),
    log:
        plan.log("fit"),
    conda:
        ENVIRONMENT
    threads: plan.resources.shared_threads("fit", host.shared_cores)
    resources:
        **plan.resources.request("fit"),
    params:
        job=plan.params("fit"),
    script:
        "../scripts/job.py"


rule permutation:
    """Refit at the chosen penalties with the genotypes' samples shuffled, several times."""
    input:
        plan.study(),
        plan.out(MODEL),
        PERMUTATION_SCANS,
    output:
        plan.out(fitting.SEPARATE_PERMUTATIONS),
    log:
        plan.log("permutation"),
        plan.outs(fitting.permutation_logs(plan.settings.confidence.permutations)),
    conda:
        ENVIRONMENT
    threads: plan.resources.shared_threads("permutation", host.shared_cores, plan.has_signals)
    resources:
        **plan.resources.request("permutation"),
    params:
        job=plan.params("permutation"),
    script:
        "../scripts/job.py"


rule subsample:
    """Refit on half of the samples."""
    input:
        plan.study(),
        plan.out(MODEL),
    output:
        plan.out(fitting.SUBSAMPLE),
    log:
        plan.log("subsample_{index}"),
    wildcard_constraints:
        index=r"\d+",
    conda:
        ENVIRONMENT
    threads: plan.resources.threads
    resources:
        **plan.resources.request("refit"),
    params:
        job=plan.params("subsample_{index}"),
    script:
        "../scripts/job.py"

rule fit:
    """Search for the penalties and fit the model."""
    input:
        **rules.prepare.output,
    output:
        model=plan.out("model.npz"),
        search=plan.work("search.json"),
    log:
        plan.log("fit"),
    conda:
        ENVIRONMENT
    threads: 64
    params:
        settings=plan.only("penalty", "solver", "seed"),
    script:
        "../scripts/fit.py"

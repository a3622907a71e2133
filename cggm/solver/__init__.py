"""Arrays in, sparse Λ and Θ out. The solver knows nothing of genetics or files.

With n samples, p inputs X (the SNPs), q outputs Y (the genes) and Σ = Λ⁻¹, it minimises

    −log|Λ| + tr(Syy Λ + 2 Sxyᵀ Θ + Σ Θᵀ Sxx Θ) + λ_Λ‖Λ‖₁ + λ_Θ‖Θ‖₁.

Callers use `base.py`, with the records in `problem.py` and `inputs.py`. There are three engines:

    newton/    Algorithms 1 and 2 of McCarter and Kim (2016), on the blocks of Σ in sigma/
    dual/      dual ascent, for one large network; hybrid.py chooses between it and newton/
    joint.py   the paper's dense baseline

The first two share Θ's `working_set.py`, one gene's lasso on its SNPs in `gene_lasso.py`, the
`scans/` that find new candidate edges, and the `workspace.py`. All three end by the rule in
`stopping.py`. `machinery/` has the compiler's settings, SIMD vectors, products of bytes, threads
and the memory budget. `small_regressions.py` uses it for the tests of network edges.
`warm_up.py` compiles the kernels ahead of a fit.

Terms used throughout:

    rows           X and Y are held transposed, as variables × samples, centred and divided by √n.
                   So a dot product of two rows is a covariance.
    x_theta        (XΘ)ᵀ, genes × samples.
    sigma_x_theta  R = Σ (XΘ)ᵀ, genes × samples. It is minus the fitted values, and Ψ = R Rᵀ.
    residual       Y + R. The gradient in Θ is 2 Xᵀ (Y + R), and that in Λ is Syy − Σ − Ψ.
    active set     The entries of Λ that an iteration may change. For Θ it is the *working set*.
    scan           One pass over every entry of a gradient.
    renew          Scan Θ, and rebuild its working set from what the scan finds.
    violator       A zero entry whose gradient exceeds its penalty, so that it should be an edge.
    certify        Check the stopping rule on every entry, and not only on the active ones.
    position       A gene's place in an engine's own order of the genes.
"""

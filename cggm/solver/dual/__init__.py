"""Dual ascent, which speeds up `method: block` on one large network whose factor fills in.

The dual of the objective is to maximise log|Σ| over Σ and the fitted values F = −XΘΣ, subject to

    |Syy − Σ − FᵀF| ≤ λ_Λ   and   |2Xᵀ(Y − F)| ≤ λ_Θ.

The best row of Σ and of F for one gene, the others held still, comes from a small lasso of that
gene on its neighbours and its SNPs, as in the graphical lasso. So a sweep needs no factor and no
line search. It holds Σ whole for the connected genes, and Λ is factored only to certify the end.

    ascent.py            the loop, and when to scan and to certify
    probe.py             a cheap estimate of what a certificate would find
    point.py             the variables, and a sweep, a scan and an inversion of them
    graph.py             the candidate pairs, in batches of genes that can move at once
    lassos.py            each gene's lasso
    psi.py               the fitted values' covariances, where it pays to hold them
    fixed_network.py     Θ alone, under a Λ that is held fixed
    catch_up.py          the same, to spare sweeps where F lags behind Λ
    covariance.py        Σ, and the operations on it
    over_relaxation.py   the length of the steps
    inversion.py         Λ⁻¹ and log|Λ| exactly, in Σ's memory
    dense_inverse.py     the dense part of that inversion
    elimination.py       the minimum-degree order of its sparse part
"""

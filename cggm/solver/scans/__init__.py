"""Scans of the whole gradient, which find new candidate edges and certify the optimum.

theta.py            which genes need a scan of Θ, and what comes of it
theta_products.py   that scan's inner loops
network.py          the scan of Λ
rough_products.py   every product from bytes alone, for the scans outside a fit
quantize.py         rounding to bytes, and the bound on its error
shortlist.py        each gene's best candidates
"""

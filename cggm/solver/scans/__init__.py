"""Scans of the whole gradient, which find new candidate edges and certify the optimum.

theta.py            which genes need a scan of Θ, and what comes of it
theta_products.py   that scan's inner loops
network.py          the scan of Λ
rough_products.py   products from bytes alone, for the scans outside a fit
plain_products.py   the same in floats, for small ones
spans.py            the SNPs, decoded a span at a time
links.py            products with linked SNPs, each from a neighbour's
quantize.py         rounding to bytes, and the bound on its error
shortlist.py        each gene's best candidates
"""

"""Choosing the genes to fit, and finding what is known of them.

- filtering: normalises, transforms and filters the expression.
- plausibility: warns of suspect gene names and of expression on the wrong scale.
- positions: looks up each gene's symbol and position in the annotation.
- gene_sets: matches the members of gene sets to the fitted genes.
"""

"""Signals: whether and where a locus moves a gene. Every gene is tested, without the model.

collect          runs the steps below in order; start here
blocks           cuts the genome into blocks, each with the genes that may not be its predictors
search           what the steps share
cis              tests each gene's window, with a prior on distance that the study itself gives
distant          tests all other pairs of a SNP and a gene
fine_mapping     a gene's independent effects in one region, with credible sets of variants
cis_signals      fine-maps the credible genes, and judges their further effects
distant_signals  likewise for the credible distant pairs
describe         the rows of the tables, with the slopes
"""

"""How effects travel: which are direct, which gene carries the others, and which gene is upstream.

mediation  puts the test of mediation to a SNP's effect on a gene, or on a group of genes
effects    the path of each distant signal and SNP edge
arrows     the direction of the credible network edges

The mediators of hotspots and module loci, in `loci.mediators`, rest on the same test.
"""

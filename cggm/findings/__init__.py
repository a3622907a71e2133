"""The results of a fitted model, as tables: edges, their q-values, modules and hotspots.

collect            runs the steps below in order; start here
frames             `Findings`, the tables that later jobs read
edges              network edges and SNP edges, from the model's matrices
snp_edge_fdr       q-values and false-discovery rates of SNP edges, from permutations
network_edge_p_values  p-values and q-values of network edges
stability          how often each edge recurs in subsamples
slopes             unpenalised regressions of a gene on a SNP
total_effects      a SNP's effects, direct and through the network
loci/              trans-eQTL hotspots and their candidate mediators
modules            gene modules and their hubs
enrichment         gene-set enrichment of modules and hotspots
layout             coordinates for drawing the network
summarize          the contents of summary.json

In every table, `i` is a SNP's index in the study and `j` is a gene's. `a` and `b` are the indices
of the two genes of a network edge. A *distant* edge is a SNP edge that is not known to be cis.
"""

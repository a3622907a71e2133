"""A study's results, as tables: signals, the model's edges, modules and hotspots.

collect                runs the steps below in order; start here
complete               adds what needs the gene sets or the subsamples
signals/               the tests of every gene, and the fine-mapping of those that pass
genome_scan            correlates genes or modules with every SNP, and shuffles them
influence              whether a finding rests on a few samples
edges                  the SNP edges, from the model's matrix
snp_edge_fdr           q-values and false-discovery rates of SNP edges, from permutations
sampled_null           the same in a large study, from a sample of the genome and a fitted tail
network_edge_p_values  p-values and q-values of network edges
hidden_factors         whether a few strong factors are behind the credible network
stability              how often each edge recurs in subsamples
slopes                 unpenalised regressions of a gene on a SNP
cis_pairs              those of every cis pair, for the summary statistics
total_effects          a SNP's effects, direct and through the network
paths/                 which effects are direct, and which gene is upstream
loci/                  trans-eQTL hotspots and their candidate mediators
modules/               gene modules, their scores, and the loci that move them
enrichment             gene-set enrichment of modules and hotspots
layout                 coordinates for drawing the network
caveats                warnings that a stated rate may not hold
choices                what each setting that was left at `auto` came to
summarize              the gene layer's part of summary.json

`cggm.tables` declares the tables. A *distant* signal or SNP edge is not known to be cis.
"""

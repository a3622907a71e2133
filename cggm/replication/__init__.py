"""A second study: which of the first one's results hold there, and which differ.

The second study is prepared as the first is, but never fitted. In the order that data flows:

covariates    keeps those of the first study's categories that it has
genes         matches the first study's genes to its own
variants      matches the first study's SNPs to its variants, by place and alleles
pairing       finds the individuals who are in both
studies       holds the two studies side by side, and compares one effect in both
differences   tests whether an effect differs between them
effects       tests the SNP edges and the module loci
network       tests the network edges
preservation  tests whether the modules are preserved
collect       runs those steps, and counts the results; start here

`cggm.pipeline.stages.replication` runs the steps.
"""

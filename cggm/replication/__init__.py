"""A second study: which of the first one's results hold there, and which differ.

The second study is prepared as the first is, but never fitted. In the order that data flows:

inherited     suits the first study's settings to it
genes         matches the first study's genes to its own
variants      reads the first study's SNPs in its genotype files
pairing       finds the individuals who are in both
studies       holds the two studies side by side, and compares one effect in both
differences   tests whether an effect differs between them
effects       tests the SNP edges and the module loci
network       tests the network edges
preservation  tests whether the modules are preserved
doubts        warns if most effects are reversed, or cannot be tested
trial         does the matching and that warning for `cggm check`
collect       runs those steps, and counts the results; start here

`cggm.pipeline.stages.replication` runs the steps.
"""

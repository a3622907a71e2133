"""Gene modules, and what can be said of each as a whole.

communities   finds the modules in the network, with their hubs and hotspots
significance  tests whether a module is more than noise would give
eigengenes    each module's score for each sample, and each gene's membership
score_test    asks whether a locus shifts a module's score
joint_test    asks whether it moves the module's genes in any pattern
scan          makes either test at every SNP, and on shuffled modules
loci          picks the loci that move a module, by both tests
shared_loci   joins those loci with each other, and with the hotspots and mediators
patterns      what a locus moves, for the stages that follow it up
"""

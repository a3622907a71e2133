"""Gene modules, and what can be said of each as a whole.

communities   finds the modules in the network, with their hubs and hotspots
significance  tests whether a module is more than noise would give
eigengenes    each module's score for each sample, and each gene's membership
scan          tests every score against every SNP, and against shuffled scores
loci          picks the loci that move a module
shared_loci   joins those loci with each other, and with the hotspots and mediators
"""

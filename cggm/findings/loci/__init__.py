"""Trans-eQTL hotspots: loci that act on many distant genes.

clumping   groups linked SNPs into loci
mapping    joins the loci that one cause explains, and says where it may lie
hotspots   finds and ranks the hotspots, and tests them against permutations
indirect   finds the targets that a locus reaches only through the gene network
mediators  scores the cis genes that may carry a hotspot's effect
"""

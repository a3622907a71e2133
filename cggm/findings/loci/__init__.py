"""Trans-eQTL hotspots: loci that act on many distant genes.

clumping      groups linked SNPs into loci
mapping       joins the loci that one cause explains, and says where it may lie
hotspots      finds and ranks the hotspots, from the distant signals and edges
hotspot_test  judges each, by the number and the strength of its targets
mediators     scores the cis genes that may carry a hotspot's effect
"""

"""The trait layer: gene → trait edges, and the paths from SNPs through genes to traits."""

"""What the trait layer found, and the paths from SNPs through genes to the traits."""

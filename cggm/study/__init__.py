"""From the files that were read to the matrices that are fitted: match, filter, adjust."""

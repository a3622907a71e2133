"""What the steps run on: compilation, vectors, threads and the memory budget."""

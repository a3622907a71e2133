"""The networks as GraphML and CX2, with a style."""

"""The search for the penalties that give stated numbers of edges."""

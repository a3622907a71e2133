"""What a fit means, as tables: edges, modules, hotspots and effects."""

"""The settings. `declared` is their one home; the rest follows from it. No numerical package."""

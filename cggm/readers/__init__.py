"""Users' files in, labelled values out."""

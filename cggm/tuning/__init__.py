"""Choosing the penalties, and judging the edges that they give."""

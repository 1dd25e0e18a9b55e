"""Composite scores, grades and book-value groups."""

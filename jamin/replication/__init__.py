"""The four papers' figures, recomputed by the production code."""

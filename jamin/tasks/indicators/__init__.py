"""Each bank's standing at each quarter end: figures, ratios and premium base."""

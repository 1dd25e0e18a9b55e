"""PDs and correlations from share prices."""

"""Build one record from every file's rows: each bank identified, and each figure said once."""

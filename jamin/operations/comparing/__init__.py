"""`jamin compare`: the question, the comparison, and what the user must know to read it."""

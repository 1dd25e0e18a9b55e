"""One pandera model a table: its grain, key, and each column's unit and meaning."""
